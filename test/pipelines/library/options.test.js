import { once } from 'node:events'
import * as fs from 'node:fs'
import * as arc from 'arcpipe'
import * as s from 'arcpipe/stages'
import { pipe } from 'it-pipe'
import t from 'tap'
import { collect, makeTree, noise, scratch } from '../../fixtures/helpers.js'

t.test('a bad value in code is refused, and an unknown key is not', async (t) => {
  const at = scratch(t)
  const source = makeTree(at('in'), { a: noise(100_000) })
  const bad = [{ span: NaN }, { chunkSize: 0.5 }, { force: 'no' }, { include: '*' }, { rate: -1 }, { metadata: [{}] }]
  for (const options of bad)
    await t.rejects(arc.convert(source, at('o.axf'), options), { code: 'USAGE', message: Object.keys(options)[0] })
  await t.rejects(arc.extract(source, at('o'), { setVersion: 0 }), { code: 'USAGE' })
  await t.rejects(arc.protect(at('in/a'), { force: 'false' }), { code: 'USAGE' })
  const stages = [
    () => s.emitFooters({ chunkSize: NaN }),
    () => s.span(at('o.axf'), { size: NaN }),
    () => s.repackage({ format: 'bag' }),
    () => s.include({}),
  ]
  for (const make of stages) t.throws(make, { code: 'USAGE' })
  t.same(fs.readdirSync(at()), ['in'])
  t.equal(
    (await arc.convert(source, at('o.axf'), { span: '64KiB', title: null, mine: NaN, onFinding() {} })).written.length,
    2,
  )
})

t.test('an unknown option gets a warning', async (t) => {
  const source = makeTree(scratch(t)('in'), { a: 'a' })
  const warned = once(process, 'warning')
  const { findings } = await arc.list(source, { pathes: ['a'], absent: undefined })
  t.match(findings, [{ severity: 'warning', code: 'OPTION_UNKNOWN', message: /"pathes".*did you mean "paths"/ }])
  t.equal(findings.length, 1)
  t.match(await warned, [{ code: 'OPTION_UNKNOWN' }])
  const heard = []
  s.gzip({ speed: 1, report: (it) => heard.push(it.code) })
  t.same(heard, ['OPTION_UNKNOWN'])
})

t.test('report, strict and limit', async (t) => {
  const at = scratch(t)
  const source = makeTree(at('in'), { a: 'a', b: 'b', c: 'c' })
  await arc.convert(source, at('o.bag'), { report: at('r.csv') })
  t.match(fs.readFileSync(at('r.csv'), 'utf8'), /^a,unchecked,1,ca978112/m)
  await t.rejects(arc.verify(at('o.bag'), { report: [at('r.csv')] }), { code: 'DESTINATION_EXISTS' })
  t.notOk((await arc.verify(at('o.bag'), { strict: true, stray: 1, onFinding() {} })).ok)

  const [tight, free] = await Promise.allSettled([arc.list(source, { limit: { entries: 2 } }), arc.list(source)])
  t.match([tight, free], [{ reason: { code: 'LIMIT_EXCEEDED' } }, { status: 'fulfilled' }], 'it holds for one job only')
  await t.rejects(s.read(source, { limit: ['entries=2'] }).next(), { code: 'LIMIT_EXCEEDED' })
  await t.rejects(arc.list(source, { limit: { nothing: 2 } }), { code: 'USAGE' })
  const long = arc.fromFiles([{ path: 'x/'.repeat(50) + 'y'.repeat(9000), body: '' }])
  await t.rejects(arc.list(long), { code: 'LIMIT_EXCEEDED' })
  t.ok((await arc.convert(long, at('long.axf'), { limit: { pathLength: '16KiB' } })).ok)
})

t.test("an error in a listener is the job's error", async (t) => {
  const at = scratch(t)
  const mine = new Error('mine')
  const onProgress = () => {
    throw mine
  }
  await t.rejects(arc.convert(makeTree(at('in'), { a: 'a' }), at('o.axf'), { onProgress }), mine)
  t.same(fs.readdirSync(at()), ['in'])
})

t.test('stages that write beside their sink, and a chain that ends in span', async (t) => {
  const at = scratch(t)
  const read = () => s.read(makeTree(at('in'), { a: noise(200_000) }))
  await pipe(read(), s.encode('pax.zip'), s.parity({ percent: 10 }), s.meter(), s.writeBytes(at('o.pax.zip')))
  t.same(fs.readdirSync(at()), ['in', 'o.pax.zip', 'o.pax.zip.opex', 'o.pax.zip.parity'])
  t.match(
    [await arc.repair(at('o.pax.zip')), await arc.verify(at('o.pax.zip'))],
    [{ ok: true, damagedBytes: 0 }, { ok: true }],
  )
  await t.rejects(pipe(read(), s.encode('axf'), s.parity(), s.gzip(), s.writeBytes(at('no.gz'))), { code: 'USAGE' })
  t.throws(() => s.encode('bag'), { code: 'USAGE' })

  const spanning = (name) => pipe(read(), s.encode('axf', { chunkSize: '4KiB' }), s.span(at(name), { size: '128KiB' }))
  const fragments = await spanning('awaited.axf')
  t.same(
    fragments.map(({ place }) => place),
    [at('awaited.1.axf'), at('awaited.2.axf')],
  )
  t.equal((await fragments.next()).value, fragments[0])
  t.equal((await collect(spanning('iterated.axf'))).length, 2)
  for (const name of ['awaited', 'iterated']) t.ok((await arc.diff(at(`${name}.1.axf`), at('in'))).ok)
})

t.test('a chain by hand refuses a misfit, and a sink that would change its source', async (t) => {
  const at = scratch(t)
  const source = makeTree(at('in'), { a: 'a', b: 'b' })
  await arc.convert(source, at('o.axf'))
  const force = { force: true }
  const write = s.writeBytes(at('o.axf'), force)
  const misfits = [
    [write],
    [s.gzip(), write],
    [s.parity(), write],
    [s.repackage({ format: 'plain' }), write],
    [s.span(at('o.axf'), force)],
    [s.writeFolder(at('x'))],
  ]
  for (const stages of misfits)
    await t.rejects(Promise.resolve(pipe(s.read(source), ...stages)), { code: 'STAGE_FAILED', message: /takes/ })

  async function* own(items) {
    yield* items
  }
  const overlaps = [
    [s.read(at('o.axf')), s.include({ globs: ['a'] }), own, s.encode('axf'), write],
    [s.read(source), s.encode('axf'), s.writeBytes(at('in/x.axf'))],
    [s.read(source), s.encode('axf'), s.span(at('in/x.axf'), { size: 1e6 })],
    [s.read(source), s.repackage({ format: 'plain' }), s.writeFolder(source, force)],
  ]
  for (const chain of overlaps) await t.rejects(Promise.resolve(pipe(...chain)), { code: 'DESTINATION_OVERLAPS' })
  t.same([fs.readdirSync(at()), (await arc.diff(at('o.axf'), source)).same], [['in', 'o.axf'], 2])
})
