import * as fs from 'node:fs'
import t from 'tap'
import { loadHashers } from '#lib/checksums/hashers'
import { Framer } from '#lib/formats/axf/framer'
import { readAxf } from '#pipelines/sources/read-axf'
import {
  arcpipe,
  axfCheck,
  codes,
  collect,
  contents,
  convert,
  digest,
  extract,
  flip,
  list,
} from '../../fixtures/helpers.js'
import { makeTree, must, needs, noise, pathsWith, SAMPLE, scratch, verify } from '../../fixtures/helpers.js'

const UUID = '00112233-4455-4677-8899-aabbccddeeff'
const CHUNK = 2048
const structure = (kind, text = '') => ({ kind, length: Buffer.byteLength(text), payload: [Buffer.from(text)] })
const framed = (part, options) =>
  Buffer.concat([...new Framer({ uuid: UUID, chunkSize: CHUNK, algorithm: 'MD5', ...options }).frame(part)])

/** An object as another writer might make it, with one file, `body`, in chunk 2. */
function foreign({ about = '<ChecksumType>MD5</ChecksumType>', attributes = '', inFileFooter = '', inFooter = '' }) {
  const file = (inside) => `<File name="f" index="2" size="4" position="2" ${attributes}>${inside}</File>`
  const document = (root, inside) =>
    `<${root}><FileTree><Folder name="n">${file(inside)}</Folder></FileTree><UUID>${UUID}</UUID>${about}</${root}>`
  return Buffer.concat([
    framed(structure('AXF_OBJECT_HEADER', document('Header', ''))),
    framed(structure('AXF_OBJECT_FILE_PAYLOAD_START')),
    Buffer.from('body'.padEnd(CHUNK, '\0')),
    framed(structure('AXF_FILE_FOOTER', `<F><FilePath>/f</FilePath>${file(inFileFooter)}</F>`)),
    framed(structure('AXF_OBJECT_FOOTER', document('Footer', inFooter))),
  ])
}
const checksum = (algorithm, value) => `<Checksums><Checksum algorithm="${algorithm}">${value}</Checksum></Checksums>`

async function bothWays(t, bytes) {
  const path = scratch(t)('o.axf')
  fs.writeFileSync(path, bytes)
  return [await verify(path), arcpipe(['verify', '--json', '-'], { input: bytes }).json]
}

t.test('a container has the fields of Table 2, and no padding on an exact fit', async (t) => {
  await loadHashers(['CRC64'])
  const bytes = framed(structure('AXF_FILE_FOOTER', '123456789'), { chunkSize: 235, algorithm: 'CRC64' })
  t.equal(bytes.length, 696 + 9)
  t.equal(bytes.toString('hex', 44, 60), 'ffeeddccbbaa99887746554433221100')
  t.equal(bytes.toString('latin1', 120, 134), '123456789CRC64')
  t.equal(bytes.toString('hex', 145, 154), 'b90956c775a4100100')
  t.equal(bytes.readBigUInt64LE(bytes.length - 8), 2n)
})

t.test('any chunk size and checksum passes the independent checker', needs('python3'), async (t) => {
  const at = scratch(t)
  makeTree(at('in'), {
    empty: '',
    'a/exact': noise(4096),
    'a/b/odd': noise(10_001),
    'none/': '',
    ...Object.fromEntries(Array.from({ length: 300 }, (_, n) => [`many/${n}`, `${n}`])),
  })
  const cases = [
    [1, 'md5'],
    [7, 'crc64'],
    [512, 'md4'],
    [697, 'sha3-256'],
    [4096, 'sha512'],
    [undefined, 'crc32'],
    [65536, 'sha224'],
  ]
  for (const [chunkSize, checksum] of cases) {
    await must(convert(at('in'), at('o.axf'), { chunkSize, checksums: [checksum], force: true }))
    const { stdout, stderr } = axfCheck(at('o.axf'))
    t.has(
      stderr || JSON.parse(stdout),
      [{ name: 'in', chunkSize: chunkSize ?? 512, files: { 'a/b/odd': { sha256: digest('sha256', noise(10_001)) } } }],
      `${chunkSize} ${checksum}`,
    )
  }
  const copy = arcpipe(['convert', '-', at('copy.axf'), '--chunk-size', '100'], { input: fs.readFileSync(at('o.axf')) })
  t.same(
    [copy.status, axfCheck(at('copy.axf')).stderr],
    [0, ''],
    'also from a pipe, where digests come after the layout',
  )
})

t.test('checksums may be in the File Footer alone, or in the Object Footer alone', async (t) => {
  for (const where of ['inFileFooter', 'inFooter']) {
    for (const report of await bothWays(t, foreign({ [where]: checksum('md5', digest('md5', 'body')) })))
      t.has(report, { ok: true, files: { verified: 1 } }, where)
    for (const report of await bothWays(t, foreign({ [where]: checksum('md5', digest('md5', 'other')) })))
      t.has(report, { ok: false, files: { mismatched: 1 } }, where)
  }
})

t.test('with no ChecksumType, a pipe fails a file whose algorithm it could not foresee', async (t) => {
  const sha1 = checksum('SHA-1', digest('sha1', 'body', 'base64'))
  const [file, pipe] = await bothWays(t, foreign({ about: '', inFileFooter: sha1, inFooter: sha1 }))
  t.equal(file.files.verified, 1)
  t.same([pipe.files.unchecked, codes(pipe)], [1, ['CHECKSUM_UNKNOWN']])
})

t.test('a spare chunk of padding and an inexact start position are read', async (t) => {
  const object = foreign({ inFooter: checksum('MD5', digest('md5', 'body')) })
  const xml = object
    .subarray(-CHUNK + 120, -576)
    .toString()
    .replace(/\0+$/, '')
  const exact = framed(structure('AXF_OBJECT_FOOTER', xml.padEnd(CHUNK - 696)))
  const spare = Buffer.concat([
    object.subarray(0, -CHUNK),
    exact.subarray(0, -576),
    Buffer.alloc(CHUNK),
    exact.subarray(-576),
  ])
  spare.writeBigInt64LE(-2n, spare.length - 8)
  for (const report of await bothWays(t, spare)) t.has(report, { ok: true, files: { verified: 1 } })
})

t.test('the whole XML model survives a trip through another format', async (t) => {
  const at = scratch(t)
  const parties =
    '<ContentOwner version="1.0"><EntityName>Studio</EntityName><Location version="1.0"><City>Oslo</City></Location></ContentOwner>'
  const identifiers = '<Identifiers><Identifier name="UMID" authority="SMPTE">060A</Identifier></Identifiers>'
  const about = `<CreationTime>2001-02-03T04:05:06Z</CreationTime>${identifiers}${parties}<ObjectDescription>Rushes</ObjectDescription>`
  const attributes = 'permission="rwxr-x---" owner="editor" byte_order="BE" creation_time="2000-01-01T00:00:00Z"'
  fs.writeFileSync(at('a.axf'), foreign({ about, attributes, inFooter: identifiers }))
  await must(convert(at('a.axf'), at('b.bag.zip')))
  await must(convert(at('b.bag.zip'), at('c.axf')))
  const xml = fs.readFileSync(at('c.axf'), 'latin1')
  for (const part of [
    `<UUID>${UUID}`,
    '<CreationTime>2001-02-03T04:05:06Z',
    parties,
    '>Rushes<',
    `>${identifiers}<Checksums>`,
    ...attributes.split(' '),
  ])
    t.match(xml, part)
})

t.test('a listing, or one file, reads little of an object', async (t) => {
  const at = scratch(t)
  makeTree(at('in'), { a: noise(3e6), b: 'wanted', c: noise(3e6) })
  await must(convert(at('in'), at('o.axf')))
  const bytes = fs.readFileSync(at('o.axf'))
  for (const selection of [{ bodies: false }, { paths: ['b'] }]) {
    let read = 0
    const source = {
      label: 'o.axf',
      size: bytes.length,
      async *read(start = 0, end = bytes.length) {
        for (let from = start; from < end; from += 4096, read += 4096)
          yield bytes.subarray(from, Math.min(end, from + 4096))
      },
    }
    const pieces = (await collect(readAxf(source, selection))).flatMap(({ pieces = [] }) => pieces)
    t.equal(pieces.map(({ bytes }) => bytes).join(''), selection.paths ? 'wanted' : '')
    t.ok(read < 100_000, `${read} bytes`)
  }
  flip(at('o.axf'), 1e6)
  await must(extract(at('o.axf'), at('out'), { paths: ['b'] }))
  t.same(Object.keys(contents(at('out'))), ['b'])
})

t.test('damage to the structures', async (t) => {
  const at = scratch(t)
  await must(convert(SAMPLE, at('o.axf')))
  const bytes = fs.readFileSync(at('o.axf'))
  const changed = (where, offset = 0) =>
    Buffer.from(bytes).fill('?', bytes.indexOf(where) + offset, bytes.indexOf(where) + offset + 1)
  for (const report of await bothWays(t, changed('<FilePath>/data/day-1')))
    t.same(pathsWith(report, 'CONTAINER_DAMAGED'), ['data/day-1.csv'])
  for (const report of await bothWays(t, changed('AXF_FILE_FOOTER', 32)))
    t.has(report, { ok: false, files: { verified: 4 } })
  for (const report of await bothWays(t, changed('<ObjectName>'))) t.same(codes(report), ['CONTAINER_DAMAGED'])
  for (const report of await bothWays(t, bytes.subarray(0, -1))) t.same(codes(report), ['TRUNCATED'])
  for (const report of await bothWays(t, Buffer.concat([bytes, bytes]))) t.same(codes(report), ['CONTAINER_DAMAGED'])
  for (const report of await bothWays(t, Buffer.concat([bytes, Buffer.alloc(999)]))) t.ok(report.ok, 'zeros may follow')
  fs.writeFileSync(at('cut.axf'), bytes.subarray(0, -3000))
  t.notOk((await list(at('cut.axf'))).ok)
})
