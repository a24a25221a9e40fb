import fc from 'fast-check'
import t from 'tap'
import { nameFromBytes, nameToBytes } from '#lib/text/names'
import { parseSize } from '#lib/sizes'
import { formatTime, parseTime } from '#lib/text/time'

t.test('sizes and times', async (t) => {
  t.same(['512', '64KiB', '18TB', '1.5 MiB', '64k'].map(parseSize), [512, 65536, 18e12, 1572864, 65536])
  for (const text of ['', '-1', '1.5', 'big', '1XB']) t.throws(() => parseSize(text), { code: 'USAGE' })
  t.equal(parseTime('1970-01-01T01:00:00.5+0100'), 500_000)
  t.doesNotThrow(() =>
    fc.assert(
      fc.property(fc.integer({ min: -9e15, max: 9e15 }), (time) => parseTime(formatTime(time)) === time),
      { seed: 1 },
    ),
  )
})

t.test('any bytes are a name', async (t) => {
  const bytes = fc.uint8Array({ maxLength: 12 }).map((array) => Buffer.from(array))
  t.doesNotThrow(() =>
    fc.assert(
      fc.property(bytes, (name) => nameToBytes(nameFromBytes(name)).equals(name)),
      { seed: 1, numRuns: 2000 },
    ),
  )
})
