import * as fs from 'node:fs'
import * as arc from 'arcpipe'
import t from 'tap'
import { arcpipe, axfCheck, codes, makeTree, needs, noise, prepare, scratch, verify } from '../../fixtures/helpers.js'
import { countOn, editImage, namesOn, prepareMedium, rot, tapes } from '../../fixtures/media.js'

function packages(t, count = 6) {
  const at = scratch(t)
  const names = Array.from({ length: count }, (_, number) => `p${number}`)
  const sources = names.map((name, seed) => makeTree(at(name), { f: noise(20_000, seed) }))
  const batch = (out, options, some = sources) => arc.batch(some, { to: 'axf', out, journal: at('j'), ...options })
  return { at, names, sources, batch }
}

t.test('one index, and each package once, however much of the journal is lost', async (t) => {
  const { at, names, sources, batch } = packages(t)
  const [place] = await tapes(at, ['T'])
  t.match(await batch(place, { dryRun: true }), { planned: { length: 6, 0: { outputs: [place] } } })
  t.match(await batch(place, { verify: true }, sources.slice(0, 4)), {
    ok: true,
    results: [{ media: [{ label: 'T' }] }],
  })
  t.equal(countOn(place, 'OBJECT_INDEX'), 1)
  fs.rmSync(at('j'))
  t.match(await batch(place), { ok: true, packages: { succeeded: 6, resumed: 4 } })
  fs.rmSync(sources[0], { recursive: true })
  t.match(await batch(place), { ok: true, packages: { resumed: 6 } }, 'a source may go once it is on tape')
  t.same([await namesOn(place), countOn(place, 'OBJECT_INDEX')], [names, 2])
  t.test('it passes the checker', needs('python3'), async (t) => t.equal(axfCheck('--tape', at('T.tap')).stderr, ''))
})

t.test('neither a name nor the journal is taken for proof', async (t) => {
  const { at, sources, batch } = packages(t, 3)
  const [place] = await tapes(at, ['T'])
  await batch(place)
  fs.rmSync(at('j'))
  fs.writeFileSync(at('p0/f'), noise(20_000, 99))
  rot(place, noise(20_000, 1))
  t.match(await batch(place), { ok: true, packages: { resumed: 1 } })
  t.same(await namesOn(place), ['p0', 'p1', 'p2', 'p0', 'p1'])

  await prepareMedium(place, { label: 'T', blockSize: 4096, force: true })
  fs.rmSync(sources[2], { recursive: true })
  t.match(await batch(place), { ok: false, packages: { succeeded: 2, resumed: 0, failed: 1 } })
})

t.test('cut off at any block, it ends with each package there once', async (t) => {
  const { at, names, batch } = packages(t, 3)
  const [place] = await tapes(at, ['T'])
  // Its header takes several blocks.
  makeTree(at('p1'), Object.fromEntries(Array.from({ length: 40 }, (_, name) => [`${name}${'x'.repeat(99)}/`, ''])))
  await batch(place)
  const whole = fs.readFileSync(at('T.tap'))
  for (let blocks = 4; blocks < whole.length / 4096; blocks++) {
    fs.writeFileSync(at('T.tap'), whole)
    editImage(place, (records) => [...records.slice(0, blocks), null])
    const { ok } = await batch(place)
    const complete = (await namesOn(place)).filter((name) => !name.includes(' '))
    t.same([ok, complete, codes(await verify(place))], [true, names, []], `${blocks} blocks`)
  }
})

t.test('it spans, stops when its media are full, and goes on with more', async (t) => {
  const { at, names, batch } = packages(t, 8)
  const [first, ...next] = await tapes(at, ['A', 'B', 'C', 'D'], 160 * 1024)
  const stopped = await batch(first, { next: next.slice(0, 1) })
  t.match(stopped, { ok: false, findings: [{ code: 'MEDIUM_FULL' }], packages: { failed: 1, pending: /[1-9]/ } })
  t.match(await batch(first, { next }), { ok: true, packages: { resumed: stopped.packages.succeeded } })
  const { ok, objects } = await verify(first, { next })
  t.same([ok, objects.map(({ name }) => name)], [true, names])
})

t.test('another tape in the drive is not taken for the first', async (t) => {
  const { at, sources, batch } = packages(t, 3)
  const [, second] = await tapes(at, ['A', 'B'])
  const drive = `tape:${at('drive')}`
  fs.symlinkSync('A.tap', at('drive'))
  await batch(drive, { changer: 'false' }, sources.slice(0, 2))
  fs.rmSync(at('drive'))
  fs.symlinkSync('B.tap', at('drive'))
  await t.rejects(batch(drive, { changer: 'false' }, sources.slice(0, 2)), { code: 'USAGE', message: /second copy/ })
  t.match(await batch(drive, { changer: 'false' }), { ok: true, findings: [{ message: /2 packages on A/ }] })
  t.same(await namesOn(second), ['p2'])
})

t.test('a damaged package stops no other, and wrong options are refused', async (t) => {
  const { at, sources, batch } = packages(t, 3)
  const [place] = await tapes(at, ['T'])
  fs.writeFileSync(at('p1/MD5SUMS'), `${'0'.repeat(32)}  f\n`)
  t.match(await batch(place), { ok: false, results: [{ ok: true }, { ok: false, written: [] }, { ok: true }] })
  t.same(await namesOn(place), ['p0', 'p2'])
  for (const options of [{ to: 'bag' }, { queue: 'redis://127.0.0.1:1' }, { keepTree: true }])
    await t.rejects(batch(place, options), { code: 'USAGE' })
  await t.rejects(batch(at('folder'), { labels: ['A'] }), { code: 'USAGE' })
  await prepareMedium(`tape:${sources[0]}/in.tap`, { label: 'IN' })
  await t.rejects(batch(`tape:${sources[0]}/in.tap`), { code: 'DESTINATION_OVERLAPS' })
})

t.test('--verify reads back what an earlier run did not', async (t) => {
  const { at, sources, batch } = packages(t, 2)
  const [place] = await tapes(at, ['T'])
  await batch(place)
  rot(place, noise(20_000, 1))
  fs.rmSync(sources[0], { recursive: true })
  const findings = [{ message: /p1 at block \d+ cannot be read back/ }]
  t.match(await batch(place, { verify: true }), { ok: true, packages: { resumed: 1 }, findings })
  t.match(await batch(place, { verify: true }), { packages: { resumed: 2 }, findings: { length: 0 } })
  t.same(await namesOn(place), ['p0', 'p1', 'p1'])
})

t.test('what a package loses is shown', async (t) => {
  const { at, sources } = packages(t, 1)
  const [place] = await tapes(at, ['T'])
  prepare('mkfifo pipe', sources[0])
  t.match(arcpipe(['batch', '--out', place, '--journal', at('j'), ...sources]).stderr, /ENTRY_SKIPPED: .*p0: .*pipe/)
})
