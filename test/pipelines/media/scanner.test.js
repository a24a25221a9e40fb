import * as fs from 'node:fs'
import t from 'tap'
import { begins, BLOCK, editImage, indexMedium, listMedium, tapes } from '../../fixtures/media.js'
import { convert, makeTree, must, noise, SAMPLE, scratch, verify } from '../../fixtures/helpers.js'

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

t.test('objects that are not where the index says', async (t) => {
  const at = scratch(t)
  const [place] = await tapes(at, ['S'])
  for (const [seed, name] of ['A', 'B'].entries())
    await must(convert(makeTree(at(name), { a: noise(9000, seed) }), place))
  const sound = fs.readFileSync(at('S.tap'))
  const [first, second] = (await listMedium(place)).objects.map(({ block }) => block)
  const damaged = (change) => {
    fs.writeFileSync(at('S.tap'), sound)
    editImage(place, change)
  }
  const shifts = {
    'marks that put one where the other was': (records) =>
      records.toSpliced(first, 0, ...Array(second - first).fill(null)),
    'a label that has become marks': (records) => records.toSpliced(0, 1, ...Array(22).fill(null)),
    'a doubled block': (records) => records.toSpliced(second - 1, 0, records[second - 1]),
  }
  for (const [what, shift] of Object.entries(shifts)) {
    damaged(shift)
    for (const when of ['before', 'after']) {
      t.same(
        (await listMedium(place)).objects.map(({ name }) => name),
        ['A', 'B'],
        `${what}, ${when} an index`,
      )
      for (const object of ['A', 'B']) t.match(await verify(place, { object }), { ok: true, name: object })
      await indexMedium(place)
    }
  }

  damaged((records) => records.toSpliced(second, 1))
  await t.rejects(indexMedium(place), /a damaged object lies at/, 'an index would hide what salvage can restore')

  for (const offset of [0, 92]) {
    fs.writeFileSync(at('S.tap'), Buffer.from(sound).fill(0, offset, offset + 4))
    t.ok((await verify(place, { object: 'B' })).ok, `a zeroed length at byte ${offset}`)
  }
})
