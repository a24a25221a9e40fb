import * as fs from 'node:fs'
import t from 'tap'
import { updateJob } from '#pipelines/jobs/convert'
import { run } from '#pipelines/runner/run'
import * as h from '../../fixtures/helpers.js'
import { tapes } from '../../fixtures/media.js'

const { arcpipe, codes, contents, convert, makeTree, must, noise, scratch } = h
const FILES = { a: 'alpha', 'sub/big': noise(60_000) }
const OVERLAPS = ['DESTINATION_OVERLAPS']

t.test('--force never replaces a fragment of the source, or an object of its set', async (t) => {
  const at = scratch(t)
  const source = makeTree(at('in'), FILES)
  const [force, span] = [true, 40_000]
  await must(convert(source, at('x.axf'), { span }))
  await must(convert(source, at('v.2.axf')))
  await must(run(updateJob([at('v.2.axf')], makeTree(at('in'), { more: noise(70_000) }), at('later.axf'))))
  const [tape] = await tapes(at, ['T'])
  const before = contents(at())

  t.same(codes(await convert(at('x.1.axf'), at('x.2.axf'), { force })), OVERLAPS)
  t.same(codes(await convert(at('v.2.axf'), at('v.axf'), { force, span })), OVERLAPS)
  t.same(codes(await run(updateJob([at('v.2.axf')], source, at('v.axf'), { force, span }))), OVERLAPS)
  t.same(codes(await convert(at('later.axf'), at('v.2.axf'), { force, setVersion: 2 })), OVERLAPS)
  t.same(codes(await run(updateJob([at('later.axf')], source, at('v.2.axf'), { force }))), OVERLAPS)
  t.same(codes(await convert(source, tape, { next: [`tape:${at('in/spare.tap')}`] })), OVERLAPS)
  t.same(contents(at()), before)
  await must(convert(at('later.axf'), at('x.1.axf'), { force, setVersion: 2 }))
})

t.test('a path with .. behind a link means what the system takes it for', async (t) => {
  const at = scratch(t)
  makeTree(at('in'), FILES)
  await must(convert(makeTree(at('far/other'), { o: 'omega' }), at('far/p.axf')))
  await must(convert(at('in'), at('p.axf')))
  fs.symlinkSync('far/other', at('far-link'))
  fs.symlinkSync('in/sub', at('in-link'))
  const command = (line) => arcpipe(line.split(' '), { cwd: at() })

  t.match(command('convert in in-link/../a --to axf --force'), { status: 2, stderr: /DESTINATION_OVERLAPS/ })
  t.match(command('convert in far-link/../x.axf --span 40000'), { status: 0 })
  t.ok(fs.existsSync(at('far/x.2.axf')))
  t.match(command('verify far-link/../x.1.axf'), { status: 0 })
  t.match(command('batch --to zip --out o far-link/../p.axf'), { status: 0 })
  t.match((await h.list(at('o/p.zip'))).entries, [{ path: 'o' }])
})

t.test('a batch writes nothing within any of its sources', async (t) => {
  const at = scratch(t)
  await must(convert(makeTree(at('in'), FILES), [at('p.bag'), at('q.zip')]))
  const before = contents(at('p.bag'))
  for (const flags of ['--out o --journal p.bag/data/j', '--out p.bag/data/o', '--out o --report p.bag/r.csv'])
    t.match(arcpipe(`batch --to axf q.zip p.bag ${flags}`.split(' '), { cwd: at() }), {
      status: 2,
      stderr: /within the source/,
    })
  t.same(contents(at('p.bag')), before)
})
