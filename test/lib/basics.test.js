import fc from 'fast-check'
import t from 'tap'
import { algorithmName, parseDigest } from '#lib/checksums/algorithms'
import { createMultiHasher, matches } from '#lib/checksums/compare'
import { nameFromBytes, nameToBytes } from '#lib/text/names'
import { parseSize } from '#lib/sizes'
import { formatTime, parseTime } from '#lib/text/time'
import { parseXml } from '#lib/xml/parse'
import { textTag } from '#lib/xml/write'
import { needs, noise, tool } from '../fixtures/helpers.js'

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

t.test('XML: what sax lets through is refused', async (t) => {
  const entity = '<!DOCTYPE a [<!ENTITY e SYSTEM "file:///etc/passwd">]><a>&e;</a>'
  for (const xml of ['', '<a/><b/>', '<a b="1" b="2"/>', '<a>\x01</a>', '<a>&copy;</a>', '<a><b></a>', '<a>', entity]) {
    t.throws(() => parseXml('f', [Buffer.from(xml)]), { code: 'XML_MALFORMED', path: 'f' }, JSON.stringify(xml))
  }
})

t.test('XML: the result does not depend on how the bytes are cut', async (t) => {
  const long = 'é'.repeat(100_000)
  const bytes = Buffer.from(`<a b="${long}" c="1\r\n2&#10;3"><!--${long}-->${long}\r\n<![CDATA[<&]]></a>`)
  for (const size of [1e9, 16384, 1001]) {
    const root = parseXml(
      'f',
      Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) => bytes.subarray(at * size, (at + 1) * size)),
    )
    t.ok(root.attributes.b === long && root.rawText === `${long}\n<&`)
    t.equal(root.attributes.c, '1 2\n3')
  }
  const text = '</a>&"\r\n\t]]>'
  t.has(parseXml('f', [Buffer.from(textTag('a', text, { b: text }))]), { content: [text], attributes: { b: text } })
})
