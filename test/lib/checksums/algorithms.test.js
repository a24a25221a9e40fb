import t from 'tap'
import { algorithmName, parseDigest } from '#lib/checksums/algorithms'

t.test('spellings of algorithms and digests', async (t) => {
  for (const name of ['sha256', 'SHA_256', 'Sha-256', 'SHA2-256', 'sha256sum']) t.equal(algorithmName(name), 'SHA-256')
  t.same(['sha3_256', 'SHA-512/256', 'crc-32', 'HAVAL'].map(algorithmName), [
    'SHA3-256',
    'SHA-512/256',
    'CRC32',
    'HAVAL',
  ])
  for (const text of ['00ABCDEF', 'abcdef', '0x00abcdef', 'AKvN7w==', ' 00:ab:cd:ef '])
    t.equal(parseDigest('crc32', text).value, '00abcdef', text)
  t.equal(parseDigest('md5', 'todo').value, 'todo')
})
