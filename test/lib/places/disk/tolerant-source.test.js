import t from 'tap'
import { ioError } from '#lib/errors'
import { tolerant } from '#lib/places/disk/tolerant-source'
import { bytesOf, noise } from '../../../fixtures/helpers.js'

t.test('a bad sector costs only itself, and is reported', async (t) => {
  const bytes = noise(3e6)
  const sector = 4096 * 300
  async function* read(start = 0, end = bytes.length) {
    if (start <= sector && sector < end) throw ioError('read', 'disk', Object.assign(new Error(), { code: 'EIO' }))
    yield bytes.subarray(start, end)
  }
  const bad = []
  const got = await bytesOf(tolerant({ label: 'disk', size: bytes.length, read }, (offset) => bad.push(offset)).read())
  t.same(bad, [sector])
  t.ok(got.equals(Buffer.from(bytes).fill(0, sector, sector + 4096)))
})
