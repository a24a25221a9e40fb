import * as fs from 'node:fs'
import { encode, read, writeBytes } from 'arcpipe/stages'
import { pipe } from 'it-pipe'
import t from 'tap'
import { updateJob } from '#pipelines/jobs/convert'
import { run } from '#pipelines/runner/run'
import { tapes } from '../../fixtures/media.js'
import {
  axfCheck,
  codes,
  contents,
  convert,
  extract,
  list,
  makeTree,
  must,
  needs,
  noise,
  prepare,
  scratch,
  snapshot,
  verify,
} from '../../fixtures/helpers.js'

t.test('each version of a Collected Set extracts to the tree that it was made from', async (t) => {
  const at = scratch(t)
  const [tape] = await tapes(at, ['SET'])
  makeTree(at('work'), {
    same: noise(50_000),
    edited: 'one',
    sly: 'one',
    'gone/deep/x': 'x',
    'hollow/': '',
    turns: 'a file',
  })
  const edits = [
    'touch -d @1000000000 sly',
    'echo two >edited; printf two >sly; touch -d @1000000000 sly; rm -r gone turns; mkdir turns; echo in >turns/in; ln -s same link',
    'rm -r turns edited; rmdir hollow; echo back >turns; mkdir gone; chmod 600 sly',
  ]
  const trees = []
  for (const [number, script] of edits.entries()) {
    prepare(script, at('work'))
    trees.push(snapshot(at('work')))
    const earlier = trees
      .slice(1)
      .map((_, version) => `v${version + 1}.axf`)
      .join(' ')
    prepare(
      number === 0
        ? `arcpipe convert work v1.axf ${tape}`
        : `arcpipe update ${earlier} --from work --out v${number + 1}.axf; arcpipe update ${tape} --from work --out ${tape}`,
      at(),
    )
  }
  for (const [number, tree] of trees.entries()) {
    await must(extract(at(`v${number + 1}.axf`), at(`file${number}`)))
    await must(extract(tape, at(`tape${number}`), { setVersion: number + 1 }))
    t.same([snapshot(at(`file${number}`)), snapshot(at(`tape${number}`))], [tree, tree], `version ${number + 1}`)
  }
  const changes = await list(at('v2.axf'), { changesOnly: true })
  t.same(
    changes.entries.map(({ path }) => path),
    ['edited', 'link', 'sly', 'turns', 'turns/in'],
  )
  t.same(changes.deleted.sort(), ['gone', 'gone/deep', 'gone/deep/x', 'turns'])
  for (const flat of [at('flat.bag.zip'), at('flat.axf')]) {
    await must(convert(at('v1.axf'), flat, { next: [at('v2.axf'), at('v3.axf')] }))
    await must(extract(flat, `${flat}.out`))
    t.same(snapshot(`${flat}.out`), trees[2], 'flattened')
  }
  t.test('the objects pass the checker', needs('python3'), async (t) => {
    t.has(JSON.parse(axfCheck('--tape', at('SET.tap')).stdout), [
      { sequence: 1 },
      { sequence: 2, deleted: ['gone/deep/x', 'turns'] },
      { sequence: 3 },
    ])
  })
  fs.rmSync(at('v2.axf'))
  t.same(codes(await extract(at('v3.axf'), at('none'))), ['SET_INCOMPLETE'])
  t.ok((await verify(at('v3.axf'))).ok)
  t.same(Object.keys(contents(at('file0'))).length, 8)
})

t.test('of two objects that claim one version, neither is taken', async (t) => {
  const at = scratch(t)
  await must(convert(makeTree(at('in'), { a: '1' }), at('1.axf')))
  const update = (set, out, files) =>
    must(
      run(
        updateJob(
          set.map((it) => at(it)),
          makeTree(at('in'), files),
          at(out),
        ),
      ),
    )
  await update(['1.axf'], '2.axf', { b: '2' })
  await update(['2.axf'], '3.axf', { c: '3' })
  await update(['1.axf'], 'rival.axf', { b: 'another 2' })
  t.match((await extract(at('3.axf'), at('out'))).findings, [
    { code: 'SET_INCOMPLETE', message: /two different objects/ },
  ])
})

t.test('a folder keeps its identifiers, owner and date through an update', async (t) => {
  const at = scratch(t)
  const facts = {
    identifiers: [{ value: 'shelf-7' }],
    attributes: { owner: 'studio', creation_time: '1999-01-01T00:00:00Z' },
  }
  async function* withFacts(events) {
    for await (const event of events) {
      if (event.description)
        for (const it of [event.description.root, ...event.description.folders]) Object.assign(it, facts)
      yield event
    }
  }
  await pipe(read(makeTree(at('in'), { 'box/a': '1' })), withFacts, encode('axf'), writeBytes(at('1.axf')))
  await must(run(updateJob([at('1.axf')], makeTree(at('in'), { 'box/b': '2' }), at('2.axf'))))
  await must(convert(at('2.axf'), at('flat.bag')))
  const { entries } = JSON.parse(fs.readFileSync(at('flat.bag/arcpipe-record.json')))
  t.has(
    entries.filter(({ kind }) => kind === 'folder'),
    [
      { path: '', ...facts },
      { path: 'box', ...facts },
    ],
  )
})
