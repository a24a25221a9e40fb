import * as fs from 'node:fs'
import fc from 'fast-check'
import t from 'tap'
import { convertJob } from '#pipelines/jobs/convert'
import {
  begins,
  BLOCK,
  editImage,
  indexMedium,
  killWriter,
  listMedium,
  prepareMedium,
  tapes,
  writeImage,
} from '../fixtures/media.js'
import { run } from '#pipelines/runner/run'
import {
  arcpipe,
  axfCheck,
  codes,
  COMMAND,
  contents,
  convert,
  digest,
  extract,
  fixture,
  list,
  makeTree,
  must,
  needs,
} from '../fixtures/helpers.js'
import { noise, pathsWith, prepare, project, SAMPLE, scratch, shell, snapshot, verify } from '../fixtures/helpers.js'
import { mediumContract } from '../fixtures/medium-contract.js'

t.test('the contract, on tape images', async (t) => {
  const at = scratch(t)
  await mediumContract(t, [`tape:${at('1.tap')}`, `tape:${at('2.tap')}`], { capacity: 6 * 2 ** 20, tear: killWriter })
  t.test('and the independent checker agrees', needs('fixtures', 'python3'), async (t) => {
    const { stdout, stderr } = axfCheck('--tape', at('1.tap'), at('2.tap'))
    t.same(stdout ? JSON.parse(stdout).map(({ name }) => name) : stderr, ['tide-gauge', 'small', 'large', 'tide-gauge'])
  })
})

t.test('the contract, on block devices', async (t) => {
  const at = scratch(t)
  prepare('truncate -s 6M 1.img 2.img', at())
  await mediumContract(t, [`block:${at('1.img')}`, `block:${at('2.img')}`], { tear: killWriter })
  await prepareMedium(`block:${at('1.img')}`, { label: 'AGAIN', blockSize: 65536, force: true })
  t.same((await listMedium(`block:${at('1.img')}`)).objects, [], 'what an earlier life left on the disk is not listed')
})

t.test('the contract, on folders', async (t) => {
  const at = scratch(t)
  await mediumContract(t, [at('1'), at('2')], { capacity: 6 * 2 ** 20, tear: killWriter })
  t.same(
    fs
      .readdirSync(at('2'))
      .map((name) => name.slice(36))
      .sort(),
    ['.2.axf', '.axf', '.axfi', '.axfm'],
  )
})

t.test('a span may fall at every kind of boundary', async (t) => {
  const at = scratch(t)
  const kinds = new Set()
  let runs = 0
  const sizes = fc.array(fc.constantFrom(0, 1, 511, 512, 513, 1024, 3000, 9000), { minLength: 1, maxLength: 8 })
  const property = fc.asyncProperty(
    sizes,
    fc.nat(4000),
    fc.constantFrom(512, 512, 100, 1),
    async (lengths, extra, chunkSize) => {
      const own = (name = '') => at(`${runs}`, name)
      runs++
      makeTree(own('in'), Object.fromEntries(lengths.map((length, number) => [`f${number}`, noise(length, number)])))
      const [refusal] = (await convert(own('in'), own('o.axf'), { span: 100, chunkSize })).findings
      const span = Number(/needs (\d+)/.exec(refusal.message)[1]) + extra
      const { written } = await must(convert(own('in'), own('o.axf'), { span, chunkSize }))
      for (const path of written) {
        if (fs.statSync(path).size > span) throw new Error(`${path} is too long`)
        const [, offset, name] =
          /<SpannedFileOffset>(\d+)<.*?<FilePath>\/f(\d)<.*<\/ObjectFragmentFooter>/.exec(
            fs.readFileSync(path, 'latin1'),
          ) ?? []
        if (name)
          kinds.add(
            lengths[name] === 0
              ? 'at an empty file'
              : offset === '0'
                ? 'before a file'
                : +offset === lengths[name]
                  ? 'before the footer'
                  : 'inside a file',
          )
      }
      if (!needs('fixtures', 'python3').skip && axfCheck(...written).stderr)
        throw new Error(axfCheck(...written).stderr)
      await must(extract(written.at(-1), own('out')))
      return JSON.stringify(snapshot(own('out'))) === JSON.stringify(snapshot(own('in')))
    },
  )
  await t.resolves(fc.assert(property, { seed: 8, numRuns: 60, endOnFailure: true }))
  t.same([...kinds].sort(), ['at an empty file', 'before a file', 'before the footer', 'inside a file'])
})

t.test("another implementation's spanned objects extract", needs('fixtures'), async (t) => {
  const expected = Object.values(JSON.parse(fs.readFileSync(fixture('corpus/axf/expected.json'))))
  for (const { parts, files } of expected.filter(({ parts }) => parts.length > 1)) {
    const at = scratch(t)
    const [first, ...next] = parts.map((name) => (name.endsWith('.tap') ? 'tape:' : '') + fixture('corpus/axf', name))
    await must(extract(first, at('out'), first.startsWith('tape:') ? { next } : {}))
    for (const [path, { sha256 }] of Object.entries(files))
      t.equal(digest('sha256', fs.readFileSync(at('out', path))), sha256, path)
  }
})

t.test('three tapes: forecasts, missing and wrong media, and a changer', async (t) => {
  const at = scratch(t)
  makeTree(at('in'), { a: noise(30_000), b: noise(200_000), c: noise(10_000) })
  const [one, two, three, other] = await tapes(at, ['T1', 'T2', 'T3', 'OTHER'], 128 * 1024)
  t.has((await run(convertJob(at('in'), [one]), { dryRun: true })).forecasts, [{ media: 3 }])
  t.same(codes(await convert(at('in'), other)), ['MEDIUM_FULL'])
  t.same(codes(await convert(at('in'), one, { span: 8192 })), ['USAGE'])
  t.same((await listMedium(one)).objects, [], 'a refusal writes nothing')
  await must(convert(at('in'), one, { next: [two, three] }))
  t.test('they pass the checker', needs('fixtures', 'python3'), async (t) =>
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

t.test('a damaged label, index or header, and stray marks', async (t) => {
  const at = scratch(t)
  const [place] = await tapes(at, ['D'])
  await must(convert(SAMPLE, at('inner.axf'), { chunkSize: BLOCK }))
  makeTree(at('nest'), { 'inner.axf': fs.readFileSync(at('inner.axf')) })
  for (const source of [SAMPLE, at('nest')]) await must(convert(source, place))
  const sound = fs.readFileSync(at('D.tap'))
  const zero = (records, ...starts) =>
    starts.forEach((start) => records.filter(begins(start)).forEach((record) => record.fill(0)))
  const damages = {
    nothing: [() => {}, 'index'],
    'the label': [(records) => zero(records, 'VOL1', 'AXF_MEDIUM'), 'index'],
    'every index': [(records) => zero(records, 'AXF_OBJECT_INDEX'), 'scan'],
    'label and indices': [(records) => zero(records, 'VOL1', 'AXF_MEDIUM', 'AXF_OBJECT_INDEX'), 'scan'],
    'trailing marks': [(records) => [...records, null, null], 'index'],
    'stray marks': [
      (records) =>
        records
          .slice(0, -2)
          .flatMap((record, block) => (block === 8 || block === 25 ? [null, record] : [record]))
          .concat(records.slice(-2).filter(begins('AXF_OBJECT_FOOTER'))),
      'scan',
    ],
  }
  for (const [what, [damage, by]] of Object.entries(damages)) {
    fs.writeFileSync(at('D.tap'), sound)
    editImage(place, damage)
    const listing = await listMedium(place)
    t.same(
      [listing.by, listing.objects.map(({ name, state }) => `${name} ${state}`)],
      [by, ['tide-gauge complete', 'nest complete']],
      what,
    )
    for (const object of ['tide-gauge', 'nest']) t.ok((await verify(place, { object })).ok)
  }
  t.same(
    [(await indexMedium(place)).wroteIndex, (await indexMedium(place)).wroteIndex, (await listMedium(place)).by],
    [true, false, 'index'],
  )

  fs.writeFileSync(at('D.tap'), sound.subarray(0, -5 * BLOCK))
  await must(convert(SAMPLE, place))
  t.same(
    (await indexMedium(place)).objects.map(({ state }) => state),
    ['complete', 'incomplete', 'complete'],
    'cut inside a record, and written to again',
  )
})

t.test('a tar tape of any block size is a source, and a tar can be written to one', needs('tar'), async (t) => {
  const at = scratch(t)
  const tar = shell(`tar c -C "${SAMPLE}" .`).bytes
  const label = Buffer.from('VOL1OLD'.padEnd(80))
  for (const size of [512, 3072, 10240]) {
    writeImage(`tape:${at('t.tap')}`, [
      label,
      null,
      ...Array.from({ length: Math.ceil(tar.length / size) }, (_, block) =>
        tar.subarray(block * size, (block + 1) * size),
      ),
      null,
      null,
    ])
    t.has(await verify(`tape:${at('t.tap')}`), { ok: true, format: 'xfdu' })
  }
  t.same(codes(await convert(SAMPLE, `tape:${at('t.tap')}`, { to: 'bag.tar' })), ['DESTINATION_EXISTS'])
  t.same(codes(await convert(SAMPLE, `tape:${at('t.tap')}`)), ['MEDIUM_UNPREPARED'])
  await must(convert(SAMPLE, `tape:${at('t.tap')}`, { to: 'bag.tar', force: true }))
  t.has(await verify(`tape:${at('t.tap')}`), { ok: true, format: 'bagit' })
})

t.test('small files on large blocks draw a warning', async (t) => {
  const at = scratch(t)
  makeTree(at('in'), Object.fromEntries(Array.from({ length: 50 }, (_, number) => [number, 'x'])))
  await prepareMedium(`tape:${at('t.tap')}`, { label: 'T' })
  t.match(arcpipe(['convert', at('in'), `tape:${at('t.tap')}`, '--dry-run']), { status: 0, stderr: /PADDING_WASTE/ })
})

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
  t.test('the objects pass the checker', needs('fixtures', 'python3'), async (t) => {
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

t.test('the drive benchmark', async (t) => {
  const at = scratch(t)
  const [place] = await tapes(at, ['B'])
  const flags = ['--size', '1MiB', '--block-sizes', '4KiB,64KiB', '--json']
  t.equal(arcpipe(['bench', place, ...flags]).status, 2, 'it overwrites a medium only with --force')
  for (const target of [place, at()]) {
    const { runs, recommendedBlockSize, simulated } = arcpipe([
      'bench',
      target,
      ...flags,
      '--force',
      '--report',
      at('page.html'),
    ]).json
    t.same(
      [
        runs.length,
        runs.every(({ bytes, rate }) => bytes === 2 ** 20 && rate > 0),
        [4096, 65536].includes(recommendedBlockSize),
        simulated,
      ],
      [8, true, true, false],
    )
  }
  t.equal(fs.readFileSync(at('page.html'), 'utf8').match(/<svg/g).length, 3)
  const [without, withBuffer] = arcpipe(['bench', 'sim:', '--json']).json.buffering
  t.ok(without.restarts > 5 * withBuffer.restarts)
  t.match(arcpipe(['bench', 'sim:']).stdout, /^SIMULATED/)
})
