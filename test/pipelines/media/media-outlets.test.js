import * as fs from 'node:fs'
import t from 'tap'
import { convertJob } from '#pipelines/jobs/convert'
import { BLOCK, listMedium, prepareMedium, tapes } from '../../fixtures/media.js'
import { run } from '#pipelines/runner/run'
import {
  arcpipe,
  axfCheck,
  codes,
  COMMAND,
  convert,
  extract,
  list,
  makeTree,
  must,
  needs,
  noise,
  pathsWith,
  prepare,
  SAMPLE,
  scratch,
  shell,
  snapshot,
  verify,
} from '../../fixtures/helpers.js'

t.test('three tapes: forecasts, missing and wrong media, and a changer', async (t) => {
  const at = scratch(t)
  makeTree(at('in'), { a: noise(30_000), b: noise(200_000), c: noise(10_000) })
  const [one, two, three, other] = await tapes(at, ['T1', 'T2', 'T3', 'OTHER'], 128 * 1024)
  t.has((await run(convertJob(at('in'), [one]), { dryRun: true })).forecasts, [{ media: 3 }])
  t.same(codes(await convert(at('in'), other)), ['MEDIUM_FULL'])
  t.same(codes(await convert(at('in'), one, { span: 8192 })), ['USAGE'])
  t.same((await listMedium(one)).objects, [], 'a refusal writes nothing')
  await must(convert(at('in'), one, { next: [two, three] }))
  t.test('they pass the checker', needs('python3'), async (t) =>
    t.equal(axfCheck('--tape', at('T1.tap'), at('T2.tap'), at('T3.tap')).stderr, ''),
  )

  t.match((await verify(one, { next: [other] })).findings, [
    { code: 'MEDIUM_MISSING', message: /OTHER is the wrong medium/ },
  ])
  const partial = await extract(one, at('partial'), { next: [three], keepGoing: true })
  t.match(partial.findings[0].message, /fragment 2, on T2/)
  t.same(
    [pathsWith(partial, 'FILE_MISSING'), fs.readdirSync(at('partial'))],
    [['b'], ['a', 'arcpipe-damage.json', 'c']],
  )

  prepare('ln -s T1.tap drive', at())
  t.equal(shell(`arcpipe extract tape:drive out --changer 'ln -sf "$ARCPIPE_LABEL.tap" drive'`, at()).status, 0)
  t.same(snapshot(at('out')), snapshot(at('in')))
  await tapes(at, ['C1', 'C2', 'C3'], 128 * 1024)
  const changer = `--changer 'ln -sf "C$ARCPIPE_FRAGMENT.tap" drive'`
  t.equal(
    shell(
      `ln -sf C1.tap drive; arcpipe convert in tape:drive ${changer}; ln -sf C1.tap drive; arcpipe verify tape:drive ${changer}`,
      at(),
    ).status,
    0,
  )

  t.test('an operator is asked at the terminal', needs('script'), async (t) => {
    fs.writeFileSync(at('job.sh'), `"${process.execPath}" "${COMMAND}" verify tape:drive`)
    const operator =
      'for label in T2 T3; do until grep -q "Put $label" log; do sleep 0.05; done; ln -sf $label.tap drive; echo; done'
    t.match(shell(`ln -sf T1.tap drive; : >log; (${operator}) | script -qfec "sh job.sh" log`, at()), {
      status: 0,
      stdout: /is sound/,
    })
  })
})

t.test('a copy is re-chunked and keeps its identity, twice from one read', async (t) => {
  const at = scratch(t)
  const places = await tapes(at, ['A', 'B'])
  await must(convert(SAMPLE, at('o.axf')))
  const { uuid, created } = await list(at('o.axf'))
  await must(convert(at('o.axf'), places))
  for (const place of places) t.has((await listMedium(place)).objects, [{ uuid, created, block: 4 }])
  await must(convert(SAMPLE, places[0]))
  const image = fs.readFileSync(at('A.tap'), 'latin1')
  const blockOf = (text) => (image.indexOf(text) - 4 - (88 + 4 + BLOCK + 8 + 4)) / (BLOCK + 8) + 4
  const pointers = `<PreviousObjectIndexPosition>${blockOf('AXF_OBJECT_INDEX')}<.*<PreviousHeaderPosition>4<.*<PreviousFooterPosition>${blockOf('AXF_OBJECT_FOOTER')}<`
  t.match(image, new RegExp(`<ObjectHeader .*${pointers}`))
})

t.test('small files on large blocks draw a warning', async (t) => {
  const at = scratch(t)
  makeTree(at('in'), Object.fromEntries(Array.from({ length: 50 }, (_, number) => [number, 'x'])))
  await prepareMedium(`tape:${at('t.tap')}`, { label: 'T' })
  t.match(arcpipe(['convert', at('in'), `tape:${at('t.tap')}`, '--dry-run']), { status: 0, stderr: /PADDING_WASTE/ })
})
