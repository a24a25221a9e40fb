import * as fs from 'node:fs'
import { deflateRawSync, deflateSync, gzipSync } from 'node:zlib'
import iconv from 'iconv-lite'
import t from 'tap'
import {
  codes,
  contents,
  convert,
  digest,
  extract,
  list,
  makeTree,
  must,
  noise,
  pathsWith,
  scratch,
  verify,
} from '../../fixtures/helpers.js'

const checksum = (bytes) => `<checksum checksumName="MD5">${digest('md5', bytes)}</checksum>`
const at = (href) => `<fileLocation locatorType="URL" href="${href}"/>`
const inline = (bytes) => `<fileContent><binaryData>${Buffer.from(bytes).toString('base64')}</binaryData></fileContent>`
const stream = (where, bytes) => `<byteStream>${where}${bytes === undefined ? '' : checksum(bytes)}</byteStream>`
const transform = (type, algorithm) =>
  `<transformObject transformType="${type}"><algorithm>${algorithm}</algorithm></transformObject>`
const manifest = (object, more = '') => `<x:XFDU xmlns:x="urn:ccsds:schema:xfdu:1">
<informationPackageMap><x:contentUnit><dataObjectPointer dataObjectID="one"/></x:contentUnit></informationPackageMap>${more}
<dataObjectSection><dataObject ID="one">${object}</dataObject></dataObjectSection></x:XFDU>`

const packageOf = (t, object, files = {}) =>
  makeTree(scratch(t)('p'), { 'xfdumanifest.xml': manifest(object), ...files })

t.test('byte streams joined by concat are checked as a whole, in any order on disk', async (t) => {
  for (const [first, second] of ['ab', 'ba']) {
    const object = (whole) =>
      stream(at(first), 'head ') + stream(inline('middle ')) + stream(at(second), 'tail') + checksum(whole)
    const files = { [first]: 'head ', [second]: 'tail' }
    t.has(await verify(packageOf(t, object('head middle tail'), files)), { ok: true, files: { verified: 3 } })
    const wrong = packageOf(t, object('something else'), files)
    t.same(pathsWith(await verify(wrong), 'CHECKSUM_MISMATCH'), [first])
    for (const suffix of ['axf', 'mets']) {
      await convert(wrong, `${wrong}.${suffix}`, { keepGoing: true })
      t.has(await verify(`${wrong}.${suffix}`), { ok: false, files: { mismatched: 1 } }, 'the target records it')
    }
  }
})

t.test("compression is reversed to check the original's digest", async (t) => {
  const original = Buffer.concat([noise(5000), Buffer.alloc(300_000)])
  for (const [algorithm, compress] of [
    ['GZIP', gzipSync],
    ['deflate', deflateRawSync],
    ['deflate', deflateSync],
  ]) {
    const stored = compress(original)
    const object = (whole) => stream(at('f'), stored) + checksum(whole) + transform('COMPRESSION', algorithm)
    t.same((await verify(packageOf(t, object(original), { f: stored }))).findings, [], algorithm)
    t.same(codes(await verify(packageOf(t, object('other'), { f: stored }))), ['CHECKSUM_MISMATCH'])
  }
  const garbage = packageOf(t, stream(at('f')) + checksum('x') + transform('COMPRESSION', 'gzip'), { f: noise(9e6) })
  t.match((await verify(garbage)).findings, [{ code: 'CHECKSUM_MISMATCH', message: /cannot be decompressed/ }])
})

t.test('an encrypted object is checked as stored, and said to be', async (t) => {
  const report = await verify(
    packageOf(t, stream(at('f'), 'secret') + checksum('clear') + transform('ENCRYPTION', 'aes'), { f: 'secret' }),
  )
  t.has(report, { ok: true, files: { verified: 1 }, findings: [{ code: 'TRANSFORM_KEPT', path: 'f' }] })
})

t.test('locations', async (t) => {
  t.same(
    (await verify(packageOf(t, stream(at('http://127.0.0.1:9/f') + at('gone') + at('f'), 'x'), { f: 'x' }))).findings,
    [],
    'a later one serves',
  )
  t.same(pathsWith(await verify(packageOf(t, stream(at('http://127.0.0.1:9/f'), 'x'))), 'REMOTE_REFERENCE'), [
    'http://127.0.0.1:9/f',
  ])
  for (const href of ['../outside', '/etc/hostname', 'a/../../outside', '..%2Foutside']) {
    t.same(codes(await verify(packageOf(t, stream(at(href), 'x'), { '../outside': 'x' }))), ['UNSAFE_PATH'], href)
  }
  for (const href of [
    './d/caf\u00e9 1',
    'file:d/caf%C3%A9%201',
    'file://d/caf\u00e9+1',
    'd\\caf\u00e9 1',
    ' d/cafe\u0301 1\n',
    'd%2Fcaf%E9%201',
  ]) {
    t.same((await verify(packageOf(t, stream(at(href), 'x'), { 'd/caf\u00e9 1': 'x' }))).findings, [], href)
  }
})

t.test('inline data', async (t) => {
  t.has(await verify(packageOf(t, stream(inline('right'), 'right'))), { ok: true, files: { total: 1, verified: 1 } })
  t.same(pathsWith(await verify(packageOf(t, stream(inline('wrong'), 'right'))), 'CHECKSUM_MISMATCH'), [
    'xfdumanifest.xml',
  ])
  const xml = '<fileContent><xmlData><a b="1"/></xmlData></fileContent>'
  t.same((await verify(packageOf(t, stream(xml, '<a b="1"/>')))).findings, [])
  t.has(await verify(packageOf(t, stream(xml, "<a b='1'></a>"))), {
    ok: true,
    findings: [{ code: 'CHECKSUM_UNKNOWN' }],
  })
})

t.test('a single document gives up its inline files, and is restored as it was', async (t) => {
  const own = scratch(t)
  // Too large to be kept from the first pass.
  const body = noise(34 * 2 ** 20)
  fs.writeFileSync(own('doc'), manifest(stream(inline(body), body)))
  await must(extract(own('doc'), own('out')))
  t.equal(contents(own('out')).one, digest('sha256', body))
  await must(convert(own('doc'), own('a.axf')))
  await must(convert(own('a.axf'), own('back.xfdu.xml')))
  t.ok(fs.readFileSync(own('back.xfdu.xml')).equals(fs.readFileSync(own('doc'))))
})

t.test('a manifest as people save it', async (t) => {
  const clean = manifest(stream(at('caf\u00e9'), 'x'))
  const declared = (encoding) => `<?xml version="1.0" encoding="${encoding}"?>\n${clean}`
  const forms = {
    'a byte-order mark': `\ufeff${clean}`,
    'UTF-16': iconv.encode(declared('UTF-16'), 'utf-16'),
    'UTF-16BE with no mark': iconv.encode(declared('UTF-16'), 'utf-16be'),
    'declared Latin-1': iconv.encode(declared('ISO-8859-1'), 'latin1'),
    'Windows-1252 under a UTF-8 declaration': iconv.encode(declared('UTF-8'), 'win1252'),
    'UTF-8 under a UTF-16 declaration': declared('UTF-16'),
    CRLF: declared('UTF-8').replaceAll('\n', '\r\n'),
    'a spaced, upper-case digest': clean
      .replace(/[0-9a-f]{32}/, (hex) => `\n  ${hex.toUpperCase()}\n`)
      .replace('MD5', ' md-5 '),
    base64: clean.replace(/[0-9a-f]{32}/, digest('md5', 'x', 'base64')),
  }
  for (const [name, text] of Object.entries(forms)) {
    const folder = makeTree(scratch(t)('p'), { 'any-name.xml': text, 'caf\u00e9': 'x' })
    t.has(await verify(folder), { ok: true, format: 'xfdu', files: { verified: 1, unlisted: 0 } }, name)
  }
})

t.test('metadata objects keep their OAIS categories, and reach other formats', async (t) => {
  const own = scratch(t)
  const metadata = `<metadataSection>
    <metadataObject ID="w" category="PDI" classification="PROVENANCE"><metadataWrap><xmlData><x:made by="hand"/></xmlData></metadataWrap></metadataObject>
    <metadataObject ID="r" category="REP" classification="SYNTAX"><metadataReference locatorType="URL" href="s.xsd"/></metadataObject>
    <metadataObject ID="p" category="DMD"><dataObjectPointer dataObjectID="one"/></metadataObject>
    <metadataObject ID="gone" category="DMD"><metadataReference locatorType="URL" href="gone.xml"/></metadataObject></metadataSection>`
  makeTree(own('p'), { 'manifest.safe': manifest(stream(at('f'), 'x'), metadata), f: 'x', 's.xsd': '' })
  t.same(codes(await must(convert(own('p'), own('o.mets'))), 'warning'), ['METADATA_MISSING'])
  t.has((await list(own('o.mets'))).metadata, [
    { kind: 'process', category: 'PDI/PROVENANCE' },
    { kind: 'representation', path: 's.xsd' },
    { kind: 'descriptive', path: 'f' },
  ])
  t.match(
    fs.readFileSync(own('o.mets/metadata/w.xml'), 'utf8'),
    '<x:made xmlns:x="urn:ccsds:schema:xfdu:1" by="hand"/>',
  )
})

t.test("a Sentinel-1 product's name holds its manifest's CRC-16", async (t) => {
  const name = 'S1A_WV_OCN__2SSH_20150603T092625_20150603T093332_006207_008194_0000.SAFE'
  const folder = makeTree(scratch(t)(name), { 'manifest.safe': manifest(stream(at('f'), 'x')), f: 'x' })
  const { ok, findings } = await verify(folder)
  t.has({ ok, findings }, { ok: true, findings: [{ code: 'NAME_CRC_MISMATCH' }] })
  const right = folder.replace('_0000.', `_${/is (\w{4})/.exec(findings[0].message)[1]}.`)
  fs.renameSync(folder, right)
  t.same((await verify(right)).findings, [])
})
