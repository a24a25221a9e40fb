import * as fs from 'node:fs'
import * as arc from 'arcpipe'
import t from 'tap'
import * as helpers from '../../fixtures/helpers.js'
import * as media from '../../fixtures/media.js'

const { arcpipe, axfCheck, codes, contents, convert, extract, makeTree, must, needs, noise, scratch, verify } = helpers
const { begins, countOn, editImage, fill, killWriter, listMedium, namesOn, prepareMedium, reelOf, rot, tapes } = media
const outcomes = ({ objects }) => objects.map(({ name, ok, resumed }) => `${name} ${resumed ? 'resumed' : ok}`)
const uuidsOn = async (place) => (await listMedium(place)).objects.map(({ uuid }) => uuid)

t.test('every object is verified, restored and copied, past a damaged one', async (t) => {
  const at = scratch(t)
  const [old, fresh] = await tapes(at, ['OLD', 'NEW'])
  await fill(at, old, ['a', 'b', 'c'])
  t.match(await verify(old), { ok: true, name: 'OLD', files: { total: 6, verified: 6 } })
  rot(old, reelOf('b'))

  const report = await verify(old)
  t.same(outcomes(report), ['a true', 'b false', 'c true'])
  t.match(report.findings, [{ code: 'CHECKSUM_MISMATCH', object: 'b', path: 'b.mxf' }])
  t.match(arcpipe(['verify', old, '--report', at('r.csv')]), {
    status: 1,
    stdout: /^a .* is sound.*\nb .* is NOT sound.*\nc .* is sound.*\nOLD: 3 objects, of which 1 FAILED/,
    stderr: /^error CHECKSUM_MISMATCH: b: b.mxf/,
  })
  t.match(fs.readFileSync(at('r.csv'), 'utf8'), /OLD: b,failed[^]*OLD: a,sound/)
  t.same(outcomes(await verify(old, { include: ['c.*'] })), ['c true'])
  t.same(codes(await verify(old, { include: ['none'] })), ['NOTHING_TO_VERIFY'])

  t.same(outcomes(await arc.extract(old, at('out'), { all: true })), ['a true', 'b false', 'c true'])
  t.same([fs.readdirSync(at('out')), contents(at('out/c'))], [['a', 'c'], contents(at('c'))])
  t.notOk((await convert(old, at('files'), { all: true, to: 'bag.zip' })).ok)
  t.same(fs.readdirSync(at('files')), ['a.bag.zip', 'c.bag.zip'])
  t.notOk((await convert(old, fresh, { all: true })).ok)
  t.same(await namesOn(fresh), ['a', 'c'])

  const again = await convert(old, fresh, { all: true, keepGoing: true })
  t.same(outcomes(again), ['a resumed', 'b false', 'c resumed'])
  t.same(outcomes(await verify(fresh)), ['a true', 'c true', 'b false'], 'the damage is not laundered')
})

t.test('a migration keeps identities, spans, writes one index, and goes on', async (t) => {
  const at = scratch(t)
  const [one, two] = await tapes(at, ['O1', 'O2'], 200 * 1024)
  await fill(at, one, ['a', 'b'])
  await must(convert(makeTree(at('long'), { x: noise(150_000) }), one, { next: [two] }))
  await fill(at, two, ['d'])
  const fresh = `tape:${at('N.tap')}`
  await prepareMedium(fresh, { label: 'N', blockSize: 8192 })

  const alone = await convert(one, fresh, { all: true, verify: true })
  t.same([outcomes(alone), codes(alone).at(-1)], [['a true', 'b true', 'long false'], 'MEDIUM_MISSING'])
  t.equal(countOn(fresh, 'OBJECT_INDEX'), 1)
  const report = await must(convert(one, fresh, { all: true, nextSource: [two] }))
  t.same(outcomes(report), ['a resumed', 'b resumed', 'long true', 'd true'])
  t.same(await uuidsOn(fresh), [...new Set([...(await uuidsOn(one)), ...(await uuidsOn(two))])])
  t.test('it passes the checker', needs('python3'), async (t) => t.equal(axfCheck('--tape', at('N.tap')).stderr, ''))

  rot(fresh, reelOf('a'))
  const mended = await must(convert(one, fresh, { all: true, nextSource: [two] }))
  t.same(outcomes(mended).slice(0, 2), ['a true', 'b resumed'], 'a UUID alone does not count as a copy')
})

t.test('names, versions and paths', async (t) => {
  const at = scratch(t)
  const [place] = await tapes(at, ['T'])
  await fill(at, place, ['a', 'b'])
  await must(convert(makeTree(at('other/a'), { own: 'own' }), place))
  fs.writeFileSync(at('b/notes.txt'), 'later')
  await arc.update(place, { from: at('b'), out: place, object: 'b' })

  await must(extract(place, at('all'), { all: true }))
  t.same(fs.readdirSync(at('all')), ['a', 'a-2', 'b', 'b.v2'])
  t.same([contents(at('all/b.v2')), fs.readFileSync(at('all/b/notes.txt'), 'utf8')], [contents(at('b')), 'b'])
  await must(extract(place, at('some'), { all: true, paths: ['*.mxf'] }))
  t.same(Object.keys(contents(at('some'))), ['a', 'a/a.mxf', 'b', 'b/b.mxf'])
  t.same(codes(await extract(place, at('x'), { all: true, paths: ['own', 'absent'] })), ['PATH_NOT_FOUND'])

  t.equal(arcpipe(['cat', place, 'own']).stdout, 'own')
  await must(extract(place, at('one'), { paths: ['b.mxf', 'notes.txt'] }))
  t.same(contents(at('one')), contents(at('b')), 'the last version of the one set that has both')
  t.match((await extract(place, at('y'), { paths: ['notes.txt'] })).findings, [{ code: 'USAGE', message: /--object/ }])
  t.same(codes(await extract(place, at('y'), { paths: ['absent'] })), ['PATH_NOT_FOUND'])
})

t.test('what is not known is not passed as sound', async (t) => {
  const at = scratch(t)
  const [place, fresh, torn] = await tapes(at, ['T', 'N', 'TORN'])
  await fill(at, place, ['a', 'b', 'c'])
  editImage(place, (records) => {
    const second = (kind) => records.filter(begins(kind))[1]
    for (const record of [second('AXF_OBJECT_HEADER'), second('AXF_OBJECT_FOOTER')]) record.fill(0)
    for (const record of records.filter(begins('AXF_OBJECT_INDEX'))) record.fill(0)
  })
  for (const report of [await verify(place), await convert(place, fresh, { all: true })])
    t.same([codes(report), outcomes(report)], [['CONTAINER_DAMAGED'], ['a true', 'c true']])

  await fill(at, torn, ['a'])
  killWriter(makeTree(at('big'), { x: noise(9 << 20) }), torn)
  t.same(outcomes(await verify(torn)), ['a true', 'big false'])
  await must(convert(makeTree(at('else/big'), { y: 'y' }), torn))
  t.notOk((await verify(torn)).ok, 'a namesake does not make up for it')
  await must(convert(at('big'), torn))
  t.match(await verify(torn), { ok: true, findings: [{ code: 'TRUNCATED', message: /written again/ }] })
})

t.test('refusals, and a dry run', async (t) => {
  const at = scratch(t)
  const [place, fresh] = await tapes(at, ['T', 'N'])
  t.same(codes(await verify(place)), ['OBJECT_NOT_FOUND'])
  await fill(at, place, ['a', 'b'])
  fs.writeFileSync(at('file'), '')
  const refused = [
    [at('a'), fresh],
    [place, '-'],
    [place, at('file')],
    [place, fresh, { to: 'tar' }],
    [place, fresh, { object: 'a' }],
  ]
  for (const [from, to, more] of refused) t.same(codes(await convert(from, to, { all: true, ...more })), ['USAGE'], to)
  t.same(codes(await convert(place, place, { all: true })), ['DESTINATION_OVERLAPS'])
  for (const to of [fresh, at('folder')])
    t.match(arcpipe(['convert', place, to, '--all', '--dry-run']), { status: 0, stdout: /2 objects. This was a dry/ })
  t.same([await namesOn(fresh), fs.existsSync(at('folder'))], [[], false])

  fs.writeFileSync(at('job.yaml'), arcpipe(['convert', place, at('folder'), '--all', '--print-definition']).stdout)
  t.same([arcpipe(['run', at('job.yaml')]).status, fs.readdirSync(at('folder'))], [0, ['a.axf', 'b.axf']])
})

t.test('spares, and the files that lie on each tape', async (t) => {
  const at = scratch(t)
  const [one, ...next] = await tapes(at, ['S1', 'S2', 'S3'], 128 * 1024)
  const { media: stored } = await must(convert(makeTree(at('s'), { a: 'a', b: noise(120_000), c: 'c' }), one, { next }))
  const [uuid] = await uuidsOn(one)
  t.match(stored, [
    { label: 'S1', object: uuid, fragment: 1, block: 4 },
    { label: 'S2', object: uuid, fragment: 2, block: 4 },
  ])
  const spares = next.flatMap((place) => ['--next', place])
  t.match(arcpipe(['extract', one, at('out'), ...spares]), { status: 0, stderr: /^note: S3 holds no part of s/ })
  t.match(arcpipe(['verify', one, '--strict', ...spares]), { status: 0, stderr: /^note: S3 holds no object/ })
  const here = async (place) => (await listMedium(place)).objects[0].entries.map((it) => it.here)
  t.same(
    [await here(one), await here(next[0])],
    [
      ['all', 'part', 'none'],
      ['none', 'part', 'all'],
    ],
  )
  t.match(
    arcpipe(['list', one]).stdout,
    /1 file wholly here[^]* b \(in part on this medium\)\n.* c \(on another medium\)/,
  )
})
