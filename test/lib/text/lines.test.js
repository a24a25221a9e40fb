import { isUtf8 } from 'node:buffer'
import fc from 'fast-check'
import t from 'tap'
import { linesIn, stretchesOf } from '#lib/text/lines'
import { hasRawBytes, nameFromBytes, nameToBytes } from '#lib/text/names'

t.test('lines do not depend on where the stretches end', async (t) => {
  const stretches = fc.array(fc.stringOf(fc.constantFrom('a', '\r', '\n')))
  const holds = (parts) => String([...linesIn('x', parts)]) === String(parts.join('').split(/\r\n|\r|\n/))
  t.doesNotThrow(() => fc.assert(fc.property(stretches, holds), { seed: 1, numRuns: 300 }))
})

t.test('no character is cut between two stretches', async (t) => {
  const text = `a${'é€𝄞'.repeat(300_000)}`
  for (const encoding of ['utf-8', 'utf-16le'])
    t.ok([...stretchesOf(Buffer.from(text, encoding), encoding)].join('') === text)
})

t.test('only stray bytes are escaped, and any bytes come back', async (t) => {
  const edges = [0x41, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc1, 0xc2, 0xe0, 0xe1, 0xed, 0xf0, 0xf4, 0xf5]
  function holds(list) {
    const bytes = Buffer.from(list)
    const name = nameFromBytes(Buffer.from([0xff, ...list])).slice(1)
    return nameToBytes(name).equals(bytes) && hasRawBytes(name) !== isUtf8(bytes)
  }
  const lists = fc.array(fc.constantFrom(...edges), { maxLength: 4 })
  t.doesNotThrow(() => fc.assert(fc.property(lists, holds), { seed: 1, numRuns: 20_000 }))
})
