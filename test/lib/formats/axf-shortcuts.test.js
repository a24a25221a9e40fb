// The short cuts for what we usually write must give what the full reading does.
import * as fs from 'node:fs'
import t from 'tap'
import { parseValue } from '#lib/streams/cursor'
import { lastContainer } from '#lib/formats/axf/locate'
import { readContainer } from '#lib/formats/axf/read-container'
import { readObjectDocument } from '#lib/formats/axf/read-documents'
import { UsualFooters } from '#lib/formats/axf/usual-footers'
import { bytesAsSource } from '#lib/containers/zip/view'
import { mutate, randomFrom } from '../../../fuzz/mutate.js'
import * as h from '../../fixtures/helpers.js'

const at = h.scratch(t)
const source = h.makeTree(at('in'), { 'a long name.txt': 'a', 'd/b': 'bb', 'd/é': '' })
await h.must(h.convert(source, at('p.axf'), { checksums: ['SHA-256', 'MD5'] }))
const object = fs.readFileSync(at('p.axf'))

function read(payload) {
  try {
    return readObjectDocument('x', { kind: 'footer', payload })
  } catch ({ code }) {
    return code
  }
}

t.test('a File Tree', async (t) => {
  const xml = String(Buffer.concat((await lastContainer(bytesAsSource('x', object))).payload))
  const [, before, tree, after] = /^([^]*?)(<File [^]*<\/File>)([^]*)$/.exec(xml)
  // Fed a byte at a time, no element is ever at hand whole.
  const outcomes = Array.from({ length: 200 }, (_, number) => {
    const middle = number === 0 ? Buffer.from(tree) : mutate(Buffer.from(tree), randomFrom(number), true)
    const parts = (chunks) => [Buffer.from(before), ...chunks, Buffer.from(after)]
    return [read(parts([middle])), read(parts(Array.from(middle, (byte) => Buffer.of(byte))))]
  })
  t.strictSame(
    outcomes.map(([fast]) => fast),
    outcomes.map(([, slow]) => slow),
  )
  t.ok(outcomes.filter(([it]) => it.files).length > 20)
})

t.test('a File Footer, with each of its bytes changed', async (t) => {
  // Each has its kind at both of its ends.
  const [first, , second] = Array.from(object.toString('latin1').matchAll(/AXF_FILE_FOOTER/g), ({ index }) => index)
  const wrong = []
  let taken = 0
  for (let offset = 0; offset < 1536; offset++) {
    const bytes = Buffer.from(object)
    bytes[second + offset] ^= 0x10
    await parseValue(bytesAsSource('x', bytes), function* (cursor) {
      const usual = new UsualFooters()
      cursor.position = first
      usual.learn(cursor, yield* readContainer(cursor))
      cursor.position = second
      const fast = usual.read(cursor, Infinity)
      cursor.position = second
      if (fast) taken++
      if (fast && JSON.stringify(fast) !== JSON.stringify(yield* readContainer(cursor))) wrong.push(offset)
    })
  }
  t.same(wrong, [])
  t.ok(taken > 0 && taken < 1536)
})
