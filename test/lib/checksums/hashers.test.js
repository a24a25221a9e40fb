import t from 'tap'
import { algorithmName } from '#lib/checksums/algorithms'
import { createMultiHasher, matches } from '#lib/checksums/compare'
import { needs, noise, tool } from '../../fixtures/helpers.js'

t.test('every checksum agrees with rhash, several in one pass', needs('rhash'), async (t) => {
  const names = [
    'crc32',
    'md4',
    'md5',
    'sha1',
    'sha224',
    'sha256',
    'sha384',
    'sha512',
    'sha3-256',
    'sha3-512',
    'whirlpool',
  ].map((flag) => [flag, algorithmName(flag)])
  const [bytes, hashers] = [
    noise(100_000),
    await Promise.all([1, 2].map(() => createMultiHasher(names.map(([, name]) => name)))),
  ]
  for (let at = 0; at < bytes.length; at += 777)
    for (const hasher of hashers) hasher.update(bytes.subarray(at, at + 777))
  const [computed, twin] = hashers.map((hasher) => hasher.finish())
  for (const [flag, name] of names)
    t.equal(computed[name], tool('rhash', [`--${flag}`, '--simple', '-'], { input: bytes }).stdout.split(' ')[0], name)
  t.same(twin, computed, 'two hashers at once do not share their state')
})

t.test('CRC64 is ISO, and XZ is accepted in either byte order', async (t) => {
  const hasher = await createMultiHasher(['CRC64'])
  hasher.update(Buffer.from('123456789'))
  const computed = hasher.finish()
  t.equal(computed.CRC64, 'b90956c775a41001')
  t.same(
    ['995dc9bbdf1939fa', 'fa3919dfbbc95d99', 'ae8b14860a799888'].map((value) =>
      matches({ algorithm: 'CRC64', value }, computed),
    ),
    [true, true, false],
  )
})
