import * as fs from 'node:fs'
import t from 'tap'
import * as h from '../../fixtures/helpers.js'

const { codes, contents, convert, digest, makeTree, must, needs, pathsWith, prepare, scratch, verify } = h
const md5 = (text) => digest('md5', text)
const under = (top, files) => Object.fromEntries(Object.entries(files).map(([path, body]) => [`${top}/${path}`, body]))
const bag = (payload) => ({
  'bagit.txt': 'BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n',
  'manifest-md5.txt': Object.entries(payload)
    .map(([path, body]) => `${md5(body)}  data/${path}\n`)
    .join(''),
  ...under('data', payload),
})
const opex = (transfer) => `<OPEXMetadata><Transfer>${transfer}</Transfer></OPEXMetadata>`
const fixity = (text) => opex(`<Fixities><Fixity type="MD5" value="${md5(text)}"/></Fixities>`)
const STALE = { a: 'alpha', MD5SUMS: `${md5('earlier')}  a\n${md5('x')}  gone\n` }

t.test('packages of every format, at any depth, in a folder or a container', needs('zip', 'tar'), async (t) => {
  const at = scratch(t)
  const targets = ['bag', 'xfdu', 'mets', 'pax'].map((suffix) => at(`top/x/y/z/p.${suffix}`))
  makeTree(at('top'), { 'notes.txt': 'stray', 'x/y/z/': '' })
  await must(convert(makeTree(at('in'), { 'a.bin': 'alpha' }), targets))
  const victims = Object.keys(contents(at('top'))).filter(
    (path) => /a\.bin$/.test(path) && fs.statSync(at('top', path)).isFile(),
  )
  t.match(await verify(at('top')), { ok: true, format: 'plain' })
  await must(convert(at('top'), at('o.axf')))
  await must(h.extract(at('o.axf'), at('back')))
  t.same(contents(at('back')), contents(at('top')), 'the content is the whole tree')

  for (const victim of victims) h.flip(at('top', victim), 0)
  prepare('cd top; zip -qr ../t.zip .; tar czf ../t.tgz .', at())
  t.equal(victims.length, 4)
  for (const source of ['top', 't.zip', 't.tgz'])
    t.same(pathsWith(await verify(at(source)), 'CHECKSUM_MISMATCH'), victims.sort(), source)
  await must(convert(at('top'), at('plain.axf'), { plain: true }))
})

t.test('an outer manifest alone decides on the files that it covers', async (t) => {
  const at = scratch(t)
  t.same((await verify(makeTree(at('bag'), bag(STALE)))).findings, [])
  t.same(
    (await verify(makeTree(at('bags'), { ...under('one', bag(STALE)), ...under('two', bag(under('in', bag(STALE)))) })))
      .findings,
    [],
  )
  const beside = { ...under('one', bag({ a: 'alpha' })), MD5SUMS: `${md5('earlier')}  one/data/a\n` }
  t.same(
    codes(await verify(makeTree(at('beside'), beside))),
    ['CHECKSUM_MISMATCH'],
    'a list outside a package is no part of it',
  )
  const uncovered = { ...bag({ a: 'alpha' }), 'tags/t': 'rotten', 'tags/t.md5': md5('tag') }
  t.same(pathsWith(await verify(makeTree(at('tags'), uncovered)), 'CHECKSUM_MISMATCH'), ['tags/t'])
})

t.test('a stray record fails a verification, and only warns a conversion', async (t) => {
  const at = scratch(t)
  const cases = [
    ['FILE_MISSING', { 'old/MD5SUMS': `${md5('x')}  gone\n` }],
    ['FILE_MISSING', { 'lost.tif.opex': fixity('x') }],
    ['FILE_MISSING', { 'd/d.opex': opex('<Manifest><Folders><Folder>gone</Folder></Folders></Manifest>') }],
    ['MANIFEST_INVALID', { 'a.md5': 'lost in the flood' }],
    ['XML_MALFORMED', { 'old/manifest.safe': '<XFDU><cut' }],
    ['CHECKSUM_UNKNOWN', { CHECKSUMS: `TIGER (a) = ${'ab'.repeat(24)}\n` }],
  ]
  for (const [number, [code, files]] of cases.entries()) {
    const root = makeTree(at(`${number}`), { a: 'alpha', ...files })
    t.same(codes(await verify(root)), [code])
    const converted = await convert(root, `${root}.axf`)
    t.same([converted.ok, codes(converted, 'warning').includes(code)], [true, true])
    t.ok((await verify(`${root}.axf`)).ok)
  }
})

t.test('an OPEX tree: sizes count, and an archive is checked as a file', async (t) => {
  const at = scratch(t)
  const manifest = opex('<Manifest><Files><File size="5">a</File><File>b.zip</File></Files></Manifest>')
  const files = { 'renamed.opex': manifest, a: 'alpha', 'b.zip': 'PK', 'b.zip.opex': fixity('PK') }
  t.match(await verify(makeTree(at('sound'), files)), { ok: true, findings: [] })
  t.same(codes(await convert(makeTree(at('short'), { ...files, a: 'alp' }), at('o.axf'))), ['SIZE_MISMATCH'])
  t.same(codes(await convert(makeTree(at('rot'), { ...files, 'b.zip': 'KP' }), at('o.axf'))), ['CHECKSUM_MISMATCH'])
})

t.test('a link is checked by the file in the package that it leads to, and by no other', async (t) => {
  const at = scratch(t)
  const linked = (name, target) => {
    makeTree(at(name), { ...bag({ a: 'alpha', link: 'alpha' }), 'bag-info.txt': 'Payload-Oxum: 10.2\n' })
    prepare(`ln -sf ${target} data/link`, at(name))
    return verify(at(name))
  }
  makeTree(at(), { outside: 'alpha' })
  t.match(await linked('own', 'a'), { ok: true })
  t.match(codes(await linked('other', '../bagit.txt')), ['CHECKSUM_MISMATCH'])
  t.match(codes(await linked('out', '../../outside')), ['CHECKSUM_MISMATCH'])
})

t.test('changed line ends are named, also in a text that comes in several pieces', async (t) => {
  const at = scratch(t)
  for (const [number, text] of ['one\ntwo\n', 'a line\n'.repeat(500_000)].entries()) {
    const root = makeTree(at(`${number}`), {
      a: text.replaceAll('\n', '\r\n'),
      'a.md5': md5(text),
      b: `${text}x`,
      'b.md5': md5(text),
    })
    // Behind this, the text lies across the end of the first block that is read.
    makeTree(root, { 0: Buffer.alloc(3 * 2 ** 20) })
    prepare(`tar --sort=name -cf ${number}.tar ${number}`, at())
    for (const source of [root, `${root}.tar`])
      t.same(
        (await verify(source)).findings.flatMap(({ code, message }) =>
          code === 'CHECKSUM_MISMATCH' ? [/with LF it would match/.test(message)] : [],
        ),
        [true, false],
      )
  }
})
