import * as fs from 'node:fs'
import * as arc from 'arcpipe'
import t from 'tap'
import { parseLibraryState } from '#lib/places/drives/mtx'
import * as helpers from '../../fixtures/helpers.js'
import { fill, namesOn, prepareMedium, tapes } from '../../fixtures/media.js'

const { codes, contents, convert, extract, makeTree, must, noise, project, scratch, verify } = helpers
process.env.PATH = `${project('test/fixtures/robot')}:${process.env.PATH}`

async function robot(t, labels, capacity = 128 * 1024) {
  const at = scratch(t)
  const image = (label) => `tape:${at(`${labels.indexOf(label) + 1}-${label}L8.tap`)}`
  for (const label of labels) await prepareMedium(image(label), { label, blockSize: 4096, capacity })
  function loads() {
    const lines = fs.readFileSync(at('log'), 'utf8').match(/(?<=^load ).{6}/gm) ?? []
    fs.writeFileSync(at('log'), '')
    return lines.join(' ')
  }
  const isEmpty = () => !fs.existsSync(at('drive0'))
  return { at, image, loads, isEmpty, drive: `tape:${at('drive0')}`, library: at(), catalogue: at('c.db') }
}

t.test("mtx's status", async (t) => {
  const text = `Data Transfer Element 0:Full (Unknown Storage Element Loaded):VolumeTag = AB0001L8
Data Transfer Element 1:Empty
      Storage Element 1:Full
      Storage Element 2:Empty:VolumeTag=
      Storage Element 3 IMPORT/EXPORT:Full :VolumeTag=CLN001L1:AlternateVolumeTag=X`
  t.has(parseLibraryState(text), {
    drives: [{ barcode: 'AB0001L8', home: undefined }, { isFull: false }],
    slots: [{ isFull: true, barcode: undefined }, { isFull: false }, { barcode: 'CLN001L1', isMailSlot: true }],
  })
})

t.test('it writes by label, and a restore loads just the tapes that it needs', async (t) => {
  const { at, drive, library, catalogue, loads, isEmpty } = await robot(t, ['TAPE01', 'TAPE02', 'TAPE03', 'TAPE04'])
  makeTree(at('s'), { a: 'a', b: noise(260_000), c: 'c' })
  const labels = ['TAPE04', 'TAPE01L8', 'TAPE03', 'TAPE02']
  await must(convert(at('s'), drive, { library, labels, catalogue, verify: true }))
  t.same([loads(), isEmpty()], ['TAPE04 TAPE01 TAPE03', true])

  await must(extract(drive, at('all'), { library, catalogue, object: 's' }))
  t.same([contents(at('all')), loads(), isEmpty()], [contents(at('s')), 'TAPE04 TAPE01 TAPE03', true])
  await must(extract(drive, at('last'), { library, catalogue, paths: ['c'] }))
  t.equal(loads(), 'TAPE03')
  await must(extract(drive, at('ends'), { library, catalogue, paths: ['a', 'c'] }))
  t.same([Object.keys(contents(at('ends'))), loads()], [['a', 'c'], 'TAPE04 TAPE03'])
  t.match(await verify(drive, { library, labels: ['TAPE03'] }), { ok: true }, 'the links lead to its beginning')
  t.match(await arc.catalogueTape(drive, { library, labels, catalogue: at('again.db') }), { media: { length: 4 } })
  t.match(await arc.findOnTapes('b', { catalogue: at('again.db') }), [{ labels: ['TAPE04', 'TAPE01', 'TAPE03'] }])
})

t.test('a batch goes on in a library, and the versions of a set are fetched', async (t) => {
  const labels = ['TAPE01', 'TAPE02', 'TAPE03', 'TAPE04']
  const { at, drive, library, catalogue } = await robot(t, labels, 160 * 1024)
  const names = ['p0', 'p1', 'p2', 'p3', 'p4', 'p5']
  const sources = names.map((name, seed) => makeTree(at(name), { f: noise(20_000, seed), g: name }))
  const batch = (some) => arc.batch(some, { out: drive, library, labels, catalogue, journal: at('j') })
  await batch(sources.slice(0, 5))
  fs.rmSync(at('j'))
  t.match(await batch(sources), { ok: true, packages: { resumed: 5 } })
  const { ok, objects } = await verify(drive, { library, labels })
  t.same([ok, objects.map(({ name }) => name)], [true, names])

  fs.writeFileSync(at('p0/g'), 'later')
  const set = `tape:${at('1-TAPE01L8.tap')}`
  await arc.update(set, { from: at('p0'), object: 'p0', out: drive, library, labels: ['TAPE04'], catalogue })
  await must(extract(drive, at('out'), { library, catalogue, object: 'p0' }))
  t.same(contents(at('out')), contents(at('p0')))
  t.same(codes(await extract(set, at('old'), { catalogue, object: 'p0' }), 'warning'), ['SET_INCOMPLETE'])
})

t.test('what goes wrong in a library', async (t) => {
  const { at, image, drive, library, isEmpty } = await robot(t, ['TAPE01', 'TAPE02'])
  const write = (labels, more) => convert(makeTree(at('s'), { a: 'a' }), drive, { library, labels, ...more })
  t.match((await write(['TAPE01', 'TAPE09'])).findings, [{ code: 'MEDIUM_MISSING', message: /barcode TAPE09/ }])
  t.same(codes(await write(['TAPE01', 'TAPE01L8'])), ['USAGE'])
  await prepareMedium(image('TAPE02'), { label: 'WRONG', force: true })
  t.match((await write(['TAPE02'])).findings, [{ code: 'MEDIUM_MISSING', message: /WRONG is the wrong medium/ }])
  t.same([await namesOn(image('TAPE01')), await namesOn(image('TAPE02')), isEmpty()], [[], [], true])

  fs.writeFileSync(at('jam-unload'), '')
  t.match(await write(['TAPE01']), {
    ok: true,
    findings: [{ code: 'LIBRARY_FAILED', message: /not back in its slot/ }],
  })
  fs.rmSync(at('jam-unload'))
  t.same(await arc.ejectTape(drive, { library }), { ejected: true, slot: 1 })

  fs.writeFileSync(at('two'), '')
  t.match((await write(['TAPE01'])).findings, [{ code: 'USAGE', message: /--library-drives/ }])
  const both = { library, libraryDrives: [at('drive0'), at('drive1')] }
  await arc.prepareTape(`tape:${at('drive1')}`, { ...both, label: 'TAPE02', force: true })
  await must(
    convert(drive, `tape:${at('drive1')}`, { ...both, all: true, sourceLabels: ['TAPE01'], labels: ['TAPE02'] }),
  )
  t.same(await namesOn(image('TAPE02')), ['s'])
})

t.test('a changer is told the label, and is asked again after a wrong load', async (t) => {
  const at = scratch(t)
  const [, , wrong] = await tapes(at, ['A', 'B', 'WRONG'], 128 * 1024)
  await fill(at, wrong, ['w'])
  const drive = `tape:${at('drive')}`
  const changer = `cd '${at()}'; echo "$ARCPIPE_LABEL" >>log
    if [ -z "$ARCPIPE_COMPLAINT" ]; then ln -sf WRONG.tap drive; else ln -sf "$ARCPIPE_LABEL.tap" drive; fi`
  await must(convert(makeTree(at('s'), { a: noise(150_000) }), drive, { changer, labels: ['A', 'B'] }))
  await must(extract(drive, at('out'), { changer, labels: ['A'] }))
  t.same([fs.readFileSync(at('log'), 'utf8'), await namesOn(wrong)], ['A\nB\nB\nA\nB\nB\n', ['w']])
  const stuck = await extract(drive, at('never'), { changer: `ln -sf WRONG.tap '${at('drive')}'` })
  t.match(stuck.findings, [{ code: 'MEDIUM_MISSING', message: /WRONG is the wrong medium/ }])
  t.same(codes(await convert(at('s'), wrong, { labels: ['A'] })), ['MEDIUM_MISSING'])
})
