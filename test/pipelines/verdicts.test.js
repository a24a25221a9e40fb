// What is unknown is never taken to be fine.
import * as fs from 'node:fs'
import t from 'tap'
import { convertJob } from '#pipelines/jobs/convert'
import { run } from '#pipelines/runner/run'
import * as h from '../fixtures/helpers.js'

const { arcpipe, codes, convert, digest, edit, makeTree, must, needs, noise, prepare, scratch, verify } = h

const mets = (attributes, more = '') =>
  `<mets xmlns="http://www.loc.gov/METS/"><fileSec><fileGrp><file ID="f" ${attributes}><FLocat href="a"/></file>${more}</fileGrp></fileSec></mets>`
const MD5 = `CHECKSUMTYPE="MD5" CHECKSUM="${digest('md5', 'alpha')}"`

t.test('sound means that checksums were checked', async (t) => {
  const at = scratch(t)
  const verdictOn = (name, manifest, more) =>
    arcpipe(['verify', makeTree(at(name), { 'METS.xml': manifest, a: 'alpha', ...more })])
  t.match(verdictOn('all', mets(MD5)), { status: 0, stdout: 'is sound: ' })
  t.match(verdictOn('some', mets(MD5, '<file ID="g"><FLocat href="b"/></file>'), { b: 'b' }).stdout, '1 file unproven')
  t.match(verdictOn('none', mets('')), { status: 0, stdout: 'is complete but unproven' })
  t.match(verdictOn('odd', mets('CHECKSUMTYPE="HAVAL" CHECKSUM="00ff"')), { status: 1, stdout: 'NOT sound' })
  t.same(codes(await convert(at('odd'), at('o.axf'))), ['CHECKSUM_UNKNOWN'])
  await convert(at('odd'), at('o.axf'), { keepGoing: true })
  t.same(codes(await verify(at('o.axf'))), ['CHECKSUM_UNKNOWN'], 'the target records that it was never checked')
})

t.test("a sidecar's unknown digest of the whole proves no file", needs('zip'), async (t) => {
  const at = scratch(t)
  const fixity = '<Transfer><Fixities><Fixity type="GOST" value="00ff"/></Fixities></Transfer>'
  makeTree(at(), { 'p/Representation_Preservation/a': 'a', 'p.pax.zip.opex': `<OPEXMetadata>${fixity}</OPEXMetadata>` })
  prepare('zip -qr ../p.pax.zip .', at('p'))
  t.has(await verify(at('p.pax.zip')), { ok: false, files: { verified: 0 } })
})

t.test('an absurd size is a mismatch', async (t) => {
  const at = scratch(t)
  const sizes = { '999999999999999999': false, '-7': false, five: false, '5.0': true, '-1': true }
  for (const [size, ok] of Object.entries(sizes))
    t.equal((await verify(makeTree(at(size), { 'METS.xml': mets(`${MD5} SIZE="${size}"`), a: 'alpha' }))).ok, ok, size)
})

t.test('a damaged mark does not hide the carried record', async (t) => {
  const at = scratch(t)
  const source = makeTree(at('in'), { a: 'alpha' })
  const marks = [
    ['xfdu', 'xfdumanifest.xml', 'urn:x-arcpipe'],
    ['xfdu', 'xfdumanifest.xml', 'arcpipe-record-data'],
    ['mets', 'METS.xml', 'mlns:arcpipe'],
    ['pax', '3.xip', 'arcpipe:carried-record">\n        {'],
    ['axf', '', 'arcpipe carried record'],
  ]
  for (const [number, [format, manifest, mark]] of marks.entries()) {
    await must(convert(source, at(`${number}.${format}`)))
    h.flip(at(`${number}.${format}`, manifest), mark)
    t.same(codes(await verify(at(`${number}.${format}`))), ['RECORD_INVALID'], mark)
  }
  fs.copyFileSync(h.project('test/frozen/v1/damaged.tar'), at('damaged.tar'))
  h.flip(at('damaged.tar'), '"package"')
  t.same(codes(await convert(at('damaged.tar'), at('o.axf'))), ['RECORD_INVALID'])
})

t.test('zeros over the last members of a tar are damage, and bytes appended to it are not', needs('tar'), async (t) => {
  const at = scratch(t)
  makeTree(at('d'), { a: 'alpha', b: noise(20_000), c: 'gamma', e: 'epsilon' })
  const tar = (options) => h.shell(`tar c --format=ustar ${options}`, at('d')).bytes
  const findingsOn = async (bytes) => {
    fs.writeFileSync(at('t.tar'), bytes)
    const report = await convert(at('t.tar'), at('o.axf'), { force: true })
    return [...codes(report), ...codes(report, 'warning')]
  }
  const wiped = ['CONTAINER_DAMAGED']
  t.same(await findingsOn(tar('a b').fill(0, 1024, 5120)), wiped, 'inside its record')
  t.same(await findingsOn(tar('a b').fill(0, 1024, 12_288)), wiped, 'ending as a tar does')
  t.same(await findingsOn(tar('a b c').fill(0, 1024, 12_288).subarray(0, 23_000)), wiped, 'with a further header')
  t.has(await findingsOn(tar('a c e').fill(0, 1024, 2048)), wiped, 'a small member, whole')
  t.same(await findingsOn(tar('--format=posix a c').fill(0, 3072, 4096)), wiped, 'behind its extended header')
  for (const length of [7, 200_001])
    t.same(await findingsOn(Buffer.concat([tar('a b'), noise(length)])), ['CONTAINER_IRREGULAR'])
  t.same(await findingsOn(tar('-b 3 a b')), [])
})

t.test('a source that changes while it is read', async (t) => {
  const at = scratch(t)
  makeTree(at('d'), { a: noise(9e6), b: noise(30e6) })
  await must(convert(at('d'), [at('s.tar'), at('s.zip'), at('s.axf')]))
  const touch = (path) => fs.utimesSync(path, 1, 1)
  const changes = [
    ['s.tar', touch],
    ['s.zip', touch],
    ['s.axf', touch],
    ['s.tar', (path) => prepare(`cp ${path} x; mv x ${path}`, at())],
    ['d', (path) => fs.writeFileSync(`${path}/late`, 'late')],
  ]
  for (const [name, change] of changes) {
    const once = [change]
    const report = await run(convertJob(at(name), [at('o.bag')]), { onProgress: () => once.pop()?.(at(name)) })
    t.same([codes(report), fs.existsSync(at('o.bag'))], [['SOURCE_CHANGED'], false], name)
  }
})

t.test('text that is not UTF-8 is never garbled in silence', async (t) => {
  const at = scratch(t)
  const stray = (text, rest) => Buffer.concat([Buffer.from(text), Buffer.from(rest, 'latin1')])
  // The name straddles the place where the parser cuts its input.
  const manifest = mets(MD5).replace('"a"', '"marée"')
  const padding = `<!--${' '.repeat(65_536 - 8 - manifest.indexOf('é'))}-->`
  makeTree(at('p'), { 'METS.xml': stray(padding + manifest, '<!-- café -->'), marée: 'alpha' })
  t.match(await verify(at('p')), { ok: true, findings: [{ message: /not valid UTF-8/ }] })

  const definition = 'version: 1\nsource: p\nstages: [{ stage: amend, title: Архив }]\nsinks: [o.bag]\n'
  fs.writeFileSync(at('d.yaml'), stray(definition, '# café\n'))
  t.match(arcpipe(['run', 'd.yaml'], { cwd: at() }), { status: 0, stderr: /ENCODING_GUESSED: d.yaml/ })
  t.equal((await h.list(at('o.bag'))).title, 'Архив')

  fs.appendFileSync(at('o.bag/bag-info.txt'), stray('', 'External-Description: café\n'))
  t.match(await h.list(at('o.bag')), { summary: 'café', findings: [{ code: 'ENCODING_GUESSED' }] })
  t.match(h.shell("arcpipe convert p t.bag --title $'caf\\xe9'", at()), { status: 2, stderr: /not UTF-8/ })
})

t.test('what is included, and what --force would delete', async (t) => {
  const at = scratch(t)
  makeTree(at(), { 's/a.csv': 'alpha', 's/b.tif': noise(9000), 'docs/thesis': 'mine' })
  const convertIn = (...args) => arcpipe(['convert', 's', ...args], { cwd: at() })
  t.match(convertIn('o.axf', '--include', '*.cvs'), { status: 2, stderr: '*.cvs' })
  t.match(convertIn('o.axf', '--include', '*.csv', '--include', '*.wav'), {
    status: 0,
    stderr: '*.wav',
    stdout: ' 5 B ',
  })
  t.match(convertIn('docs', '--to', 'bag').stderr, /would delete that folder and everything in it \(thesis\)/)
  t.match(convertIn('o.axf').stderr, /would delete that file of \d/)
})

t.test('an AXF object is held against itself, from a file as from a pipe', async (t) => {
  const at = scratch(t)
  await must(convert(makeTree(at('in'), { alpha: 'a', beta: 'b' }), at('o.axf')))
  const sound = fs.readFileSync(at('o.axf'))
  /** Edits the XML in the first container of a kind, keeping its length, and renews its checksum. */
  function edited(kind, from, to) {
    const object = Buffer.from(sound)
    const start = object.indexOf('<?xml', object.indexOf(`${kind}\0`))
    const xml = object.subarray(start, start + Number(object.readBigUInt64LE(start - 8)))
    xml.write(to, xml.indexOf(from))
    object.write(digest('sha256', xml), object.indexOf('SHA-256\0', start + xml.length) + 16, 'hex')
    return object
  }
  const cases = [
    ['AXF_OBJECT_HEADER', 'name="beta"', 'name="zeta"', 'error', /disagree|describes beta/],
    ['AXF_OBJECT_HEADER', 'Sequence>1', 'Sequence>0', 'error', /CollectedSetSequence/],
    ['AXF_FILE_FOOTER', '/alpha', '/omega', 'error', /describes omega/],
    ['AXF_OBJECT_FOOTER', 'Size>512', 'Size>999', 'warning', /ChunkSize of 999/],
    ['AXF_OBJECT_FOOTER', 'AXF" version="1', 'AXF" version="2', 'warning', /version 2\.0/],
    ['AXF_OBJECT_HEADER', '<ObjectName>in</ObjectName>', '<Vendor1234>in</Vendor1234>', 'warning', /<Vendor1234>/],
  ]
  for (const [kind, from, to, severity, message] of cases) {
    const input = edited(kind, from, to)
    fs.writeFileSync(at('x.axf'), input)
    for (const { findings } of [await verify(at('x.axf')), arcpipe(['verify', '-', '--json'], { input }).json])
      t.match(findings[0], { severity, message }, to)
  }
  edit(
    at('o.axf'),
    (text) => text.replace('AXF_OBJECT_FILE_PAYLOAD_STOP', 'AXF_OBJECT_METADATA'.padEnd(28, '\0')),
    'latin1',
  )
  edit(
    at('o.axf'),
    (text) => text.replace('AXF_OBJECT_FILE_PAYLOAD_STOP', 'AXF_OBJECT_METADATA'.padEnd(28, '\0')),
    'latin1',
  )
  t.match((await convert(at('o.axf'), at('copy.axf'))).findings, [{ message: /Generic Metadata.*nor carried/ }])
})
