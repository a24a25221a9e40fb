// What a release wrote must open in every later one. Never change a file under frozen/: add a folder for a new version.
import * as fs from 'node:fs'
import * as arc from 'arcpipe'
import t from 'tap'
import { Journal } from '#pipelines/batch/journal'
import { codes, contents, flip, makeTree, project, scratch, snapshot } from './fixtures/helpers.js'

const frozen = (name) => project(`test/frozen/v1/${name}`)
const at = scratch(t)
const FILES = { 'levels.txt': `${'0123456789'.repeat(900)}\n`, none: '', 'notes/é.txt': 'High water at 06:12.\n' }
const expected = contents(makeTree(at('expected'), FILES))

t.test('packages, fragments and media', async (t) => {
  const suffixes = ['axf', 'xfdu', 'xfdu.xml', 'pax', 'mets', 'bag', 'bag.zip', 'mets.tar']
  const places = [...suffixes.map((it) => `sample.${it}`), 'span.1.axf', 'medium'].map(frozen)
  for (const [number, place] of [...places, `tape:${frozen('sample.tap')}`].entries()) {
    const { ok, files, findings } = await arc.extract(place, at(`${number}`))
    t.same([ok, files.verified, findings, contents(at(`${number}`))], [true, 3, [], expected], place)
    t.match(snapshot(at(`${number}`)).none, / 644 1580608922000$/)
    t.match(await arc.list(place), { title: 'Tides', identifiers: [{ value: 'T-1' }], metadata: [{ kind: 'rights' }] })
  }
})

t.test('a carried record of version 2', async (t) => {
  for (const name of ['book.axf', 'book.bag']) {
    const place = project(`test/frozen/record-2/${name}`)
    t.has(await arc.verify(place), { ok: true, files: { verified: 3 } })
    t.has(await arc.list(place), {
      owner: 'Harbour Trust',
      classType: 'Representation',
      tags: [{ label: 'Contact-Name', value: 'Desk 1' }],
      metadata: [{ about: [{ level: 'object', path: 'p2.txt' }] }, { about: [{ level: 'object', path: 'p1.txt' }] }],
    })
  }
})

t.test('a Collected Set', async (t) => {
  await arc.extract(frozen('update.axf'), at('next'), { next: [frozen('sample.axf')] })
  t.same(Object.keys(contents(at('next'))), ['levels.txt', 'notes', 'notes/more.txt', 'notes/Ã©.txt'])
})

t.test(
  'a set whose second object has a deletion at position "NaN", and whose third has the mark of the second',
  async (t) => {
    const { findings } = await arc.extract(project('test/frozen/set-1/3.axf'), at('third'))
    const wanted = makeTree(at('notes'), { 'a.txt': 'two\n', 'c.txt': 'three\n', 'é.txt': 'é\n' })
    t.same([findings, contents(at('third'))], [[], contents(wanted)])
  },
)

t.test('recorded damage', async (t) => {
  t.same(codes(await arc.verify(frozen('damaged.axf'))), ['CHECKSUM_MISMATCH', 'MANIFEST_INVALID'])
  await t.rejects(arc.convert(frozen('damaged.tar'), at('o.axf')), { code: /CHECKSUM_MISMATCH|MANIFEST_INVALID/ })
})

t.test('a parity file', async (t) => {
  for (const name of ['sample.axf', 'sample.axf.parity']) fs.copyFileSync(frozen(name), at(name))
  flip(at('sample.axf'), '0123456789')
  await arc.repair(at('sample.axf'))
  t.ok(fs.readFileSync(at('sample.axf')).equals(fs.readFileSync(frozen('sample.axf'))))
})

t.test('a journal and a definition', async (t) => {
  const { done } = await Journal.open(frozen('batch.journal'), true)
  t.match([...done.values()], [{ report: { ok: true, name: 'sample' }, stamps: { length: 2 } }])
  const parameters = { source: at('expected'), destination: at('run.axf') }
  t.match(await arc.run(frozen('definition.yaml'), { parameters }), { ok: true, written: [at('run.axf')] })
})

t.test('a catalogue, and a tape that is added to, catalogued and migrated', async (t) => {
  const catalogue = at('tapes.db')
  const [old, fresh] = ['old.tap', 'new.tap'].map((name) => `tape:${at(name)}`)
  fs.copyFileSync(project('test/frozen/catalogue-1/tapes.db'), catalogue)
  fs.copyFileSync(frozen('sample.tap'), at('old.tap'))
  const checksums = { 'SHA-256': expected['levels.txt'] }
  t.has(await arc.findOnTapes('levels.txt', { catalogue }), [{ object: 'sample', size: 9001, checksums }])
  await arc.convert(at('expected'), old)
  t.match(await arc.catalogueTape(old, { catalogue }), { ok: true, media: [{ objects: 2, added: 1 }] })
  await arc.prepareTape(fresh, { label: 'NEW' })
  t.match(await arc.convert(old, fresh, { all: true, verify: true, catalogue }), { ok: true, files: { verified: 6 } })
  t.equal((await arc.findOnTapes('levels.txt', { catalogue })).length, 4)
})
