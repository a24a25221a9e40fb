// What an AXF object says, beside its payload. Section numbers are the standard's.
import * as fs from 'node:fs'
import { userInfo } from 'node:os'
import t from 'tap'
import { parsePermission } from '#lib/formats/axf/permissions'
import { fieldsOf, ForeignObject } from '../../fixtures/foreign-axf.js'
import { arcpipe, axfCheck, codes, contents, convert, extract, flip, list, makeTree } from '../../fixtures/helpers.js'
import { must, needs, noise, prepare, scratch, verify } from '../../fixtures/helpers.js'

const FILES = { 'z.wav': noise(5000), 'audio/a.wav': noise(1500, 1), none: '' }
const RIGHTS = '<rights xmlns="urn:x">Closed until 2090</rights>'
const save = (path, bytes) => (fs.writeFileSync(path, bytes), path)

/** These tell where and when one instance was written, and `axf_check.py` holds them to that. */
const OF_THE_INSTANCE = /(InstanceTime|FooterPosition|@position)$/
const fields = (bytes, root) =>
  Object.fromEntries(Object.entries(fieldsOf(bytes, root)).filter(([key]) => !OF_THE_INSTANCE.test(key)))

/** An object that has SourceFile is marked, so that a reader waits for its File Footers. */
const unmarked = (all) => Object.fromEntries(Object.entries(all).filter(([key]) => !key.includes('(file-footers)')))

const HOPS = ['axf', 'xfdu', 'xfdu.xml', 'pax.zip', 'mets', 'bag.tar']

t.test('each field of section 10 survives each format, and all of them in a row', needs('python3'), async (t) => {
  const at = scratch(t)
  const first = new ForeignObject({ files: FILES, metadata: { Rights: RIGHTS }, processing: { none: 'ADD' } }).whole()
  save(at('first.axf'), first)
  t.ok(Object.keys(fields(first, 'ObjectFooter')).length > 200)
  for (const [number, hops] of [[], ...HOPS.map((it) => [it]), HOPS].entries()) {
    let source = at('first.axf')
    for (const hop of [...hops, 'back.axf'].map((suffix) => at(`${number}.${suffix}`))) {
      t.same(codes(await must(convert(source, hop)), 'warning'), [], hop)
      source = hop
    }
    const last = fs.readFileSync(source)
    t.equal(axfCheck(source).stderr, '')
    for (const root of ['FileFooter', 'ObjectFooter'])
      t.strictSame(unmarked(fields(last, root)), fields(first, root), `${root} through ${hops}`)
    // A header of ours is written before any digest is known to be right.
    const withoutDigests = (all) => Object.entries(all).filter(([key]) => !key.includes('/Checksums/'))
    t.strictSame(
      Object.fromEntries(withoutDigests(unmarked(fields(last, 'ObjectHeader')))),
      Object.fromEntries(withoutDigests(fields(first, 'ObjectHeader'))),
    )
    t.ok(last.includes(RIGHTS))
    t.not(fieldsOf(last, 'ObjectFooter')['ObjectFooter/InstanceTime'], '2016-01-02T03:04:05Z')
  }
})

t.test('what only one structure says survives, from a file and from a pipe', async (t) => {
  const at = scratch(t)
  const full = new ForeignObject({ files: FILES }).whole()
  const expected = (root) =>
    Object.fromEntries(Object.entries(fields(full, root)).filter(([key]) => !key.endsWith('SourceFile')))
  for (const only of ['header', 'fileFooter', 'footer']) {
    const input = new ForeignObject({ files: FILES, rich: [only] }).whole()
    save(at('one.axf'), input)
    for (const source of [at('one.axf'), '-'])
      for (const hop of ['hop.axf', 'hop.mets'].map((name) => at(name))) {
        const { json } = arcpipe(['convert', source, hop, '--force', '--json'], { input })
        const isTooLate = only === 'footer' && source === '-'
        t.same([json.ok, codes(json, 'warning')], [true, isTooLate ? ['METADATA_DROPPED'] : []], `${only} ${source}`)
        if (isTooLate) continue
        await must(convert(hop, at('back.axf'), { force: true }))
        const root = only === 'fileFooter' ? 'FileFooter' : 'ObjectFooter'
        t.has(fields(fs.readFileSync(at('back.axf')), root), expected(root), `${only}, ${source}, ${hop}`)
      }
  }
})

t.test('provenance (10.2.2)', async (t) => {
  const at = scratch(t)
  const footerOf = (name) => fieldsOf(fs.readFileSync(at(name)), 'ObjectFooter')
  save(at('theirs.axf'), new ForeignObject({ files: FILES }).whole())
  await must(convert(at('theirs.axf'), at('part.axf'), { exclude: ['none'] }))
  const part = footerOf('part.axf')
  t.equal(part['ObjectFooter/Application/ApplicationName'], 'arcpipe')
  t.same(
    Object.keys(part).filter((key) => /Licens|SerialNumber|CreatedBy|ModifiedBy/.test(key)),
    [],
    'a new object names no other product',
  )
  t.equal(part['ObjectFooter/ContentOwner/EntityName'], 'EntityName of ContentOwner')
  t.equal(part['ObjectFooter/CreationTime'], part['ObjectFooter/InstanceTime'])

  await must(convert(makeTree(at('in'), { 'a.wav': 'a' }), at('in.bag')))
  await new Promise((resolve) => setTimeout(resolve, 1100))
  await must(convert(at('in.bag'), at('in.axf')))
  const first = footerOf('in.axf')
  t.equal(first['ObjectFooter/CreationTime'], first['ObjectFooter/InstanceTime'], 'a first instance has one time')
  t.equal((await list(at('in.axf'))).created, (await list(at('in.bag'))).created, 'though the package is older')
  t.has(first, {
    'ObjectFooter/FileTree/Folder(in)/File(a.wav)@owner': userInfo().username,
    'ObjectFooter/FileTree/Folder(in)/File(a.wav)@media_type': 'audio/wav',
  })
  t.ok(first['ObjectFooter/FileTree/Folder(in)@group'])
})

t.test('permissions in letters', async (t) => {
  const spellings = { 'rw-r-----': 0o640, '-rwsr-Sr-t': 0o7745, 'drwxrwxrwT+': 0o1776, 644: 0o644, Full: undefined }
  for (const [text, mode] of Object.entries(spellings)) t.equal(parsePermission(text), mode, text)
  const at = scratch(t)
  await must(extract(save(at('o.axf'), new ForeignObject({ files: FILES }).whole()), at('out')))
  t.equal(fs.statSync(at('out/z.wav')).mode & 0o777, 0o750)
})

t.test('a Collected Set of another product (9.3)', async (t) => {
  const at = scratch(t)
  const anchor = new ForeignObject({ name: 'anchor', files: { kept: 'k', old: 'o', gone: 'g' }, metadata: { RIGHTS } })
  const member = (files, processing) =>
    save(at('v2.axf'), new ForeignObject({ anchor: 'anchor', sequence: 2, rich: [], files, processing }).whole())
  save(at('v1.axf'), anchor.whole())

  member({ old: 'n', gone: null, more: 'm' }, { old: 'REPLACE', more: 'ADD' })
  t.same((await convert(at('v2.axf'), at('flat.axf'), { setVersion: 2 })).findings, [])
  t.has(await list(at('flat.axf')), {
    title: 'Nouvelles à 8',
    owner: 'EntityName of ObjectOwner',
    identifiers: [{ value: 'object' }],
    metadata: [{ name: 'RIGHTS' }],
  })

  member({ old: 'n', never: null, ghost: 'm' }, { old: 'ADD', ghost: 'REPLACE' })
  const { findings } = await verify(at('v2.axf'), { setVersion: 2 })
  t.same(Object.fromEntries(findings.map(({ path, message }) => [path, /Set (\w+)/.exec(message)[1]])), {
    never: 'deletes',
    old: 'adds',
    ghost: 'replaces',
  })

  prepare('rm v2.axf; arcpipe extract v1.axf t; echo n >t/new; arcpipe update v1.axf --from t --out v2.axf', at())
  const update = fs.readFileSync(at('v2.axf'))
  t.same(update.toString().match(/<FilePath>[^<]*/g), ['<FilePath>/new'])
  t.notOk(update.includes('another product'))
})

t.test('other readings of paths and spans (8, 10.4.2.1)', async (t) => {
  const at = scratch(t)
  const files = { one: noise(20_000), two: noise(9000, 1), none: '' }
  const expected = contents(makeTree(at('expected'), files))
  const input = new ForeignObject({ files, prefix: '/news' }).whole()
  t.has(arcpipe(['verify', '--json', '-'], { input }).json, { ok: true, files: { verified: 3 } })

  const pairs = {
    shifted: new ForeignObject({ files, shift: 6 }).cut(4096),
    mixed: [512, 4096].map((chunk, number) => new ForeignObject({ files, chunk }).cut(8192)[number]),
  }
  for (const [name, fragments] of Object.entries(pairs)) {
    const [first, second] = fragments.map((bytes, number) => save(at(`${name}.${number + 1}.axf`), bytes))
    await must(extract(first, at(name)))
    t.same(contents(at(name)), expected, name)
    await must(extract(first, at(`${name}-two`), { paths: ['two'] }))
    t.same(contents(at(`${name}-two`)), { two: expected.two })
    flip(second, files.one.subarray(-20))
    t.same(codes(await verify(first)), ['CHECKSUM_MISMATCH'])
    fs.rmSync(second)
    t.notOk((await verify(first).catch(() => ({ ok: false }))).ok, 'half of it is not sound')
  }
})

t.test('the owner of a medium reaches its label, its identifier and its index (10.1, 10.7)', async (t) => {
  const at = scratch(t)
  makeTree(at('in'), { a: 'a' })
  prepare(
    `arcpipe tape prepare tape:t.tap --label T1 --owner 'Docks & Quays'; arcpipe convert in tape:t.tap; arcpipe tape index tape:t.tap`,
    at(),
  )
  const image = fs.readFileSync(at('t.tap'))
  t.equal(image.toString('latin1', 4 + 37, 4 + 51), 'Docks & Quays ')
  for (const root of ['MediumIdentifier', 'ObjectIndex'])
    t.equal(fieldsOf(image, root)[`${root}/MediumOwner/EntityName`], 'Docks & Quays')
})
