import * as fs from 'node:fs'
import t from 'tap'
import { convertJob } from '#pipelines/jobs/convert'
import { salvageJob } from '#pipelines/jobs/extract'
import { indexMedium, listMedium, prepareMedium } from '../../../fixtures/media.js'
import { run } from '#pipelines/runner/run'
import { DRIVES, faultyTape, NAMES, TAPE } from '../../../fixtures/faulty-tape.js'
import { codes, convert, pathsWith, verify } from '../../../fixtures/helpers.js'

const { 'that seeks and tells': LOCAL, 'that can do neither': SPACING } = DRIVES
const names = ({ objects }) => objects.map(({ name }) => name)

t.test('behind a bad spot that the drive can pass', async (t) => {
  const { at, drive, sound, blocksOf } = await faultyTape(t, LOCAL)
  const data = blocksOf('AXF_OBJECT_FILE_PAYLOAD_START')[1] + 1
  drive.load(sound, { bad: [blocksOf('AXF_OBJECT_HEADER')[1], data, sound.length - 1] })
  const listing = await listMedium(TAPE)
  t.same([names(listing), codes(listing, 'warning')], [NAMES, ['MEDIUM_IRREGULAR']])
  const report = await verify(TAPE, { object: 'two' })
  t.same([pathsWith(report, 'CHECKSUM_MISMATCH'), pathsWith(report, 'READ_FAILED')], [['a'], [TAPE, TAPE]])
  t.ok((await verify(TAPE, { object: 'three' })).ok)
  await run(salvageJob(TAPE, at('out')))
  t.same(fs.readFileSync(at('out/three/a')), fs.readFileSync(at('three/a')))
  t.ok((await convert(at('more'), TAPE)).ok, 'and the next object goes at the true end')
  t.same(names(await listMedium(TAPE)), [...NAMES, 'more'])
})

t.test('behind a bad spot that it cannot pass, the rest is unknown', async (t) => {
  const { at, drive, sound, blocksOf } = await faultyTape(t, SPACING)
  drive.load(sound, { bad: [blocksOf('AXF_OBJECT_HEADER')[1]] })
  const unknown = /the rest of it is unknown/
  const listing = await listMedium(TAPE)
  t.same([names(listing), codes(listing)], [['one'], ['READ_FAILED']])
  t.match(await verify(TAPE, { object: 'one' }), { ok: true, findings: { 1: { message: unknown } } })
  t.same(codes(await verify(TAPE)), ['READ_FAILED'], 'it may not be the only object')
  t.same(codes(await verify(TAPE, { object: 'three' })), ['READ_FAILED'], 'nor is another known to be absent')
  t.match(JSON.stringify(await run(salvageJob(TAPE, at('out')))), unknown)
  t.match((await convert(at('more'), TAPE)).findings, [{ code: 'WRITE_FAILED', message: unknown }])
  await t.rejects(indexMedium(TAPE), { code: 'READ_FAILED' })
  t.same(drive.records, sound)
})

t.test('an object that a bad spot hides is not indexed away', async (t) => {
  const { at, drive, sound, blocksOf } = await faultyTape(t, LOCAL)
  const footer = blocksOf('AXF_OBJECT_FOOTER').at(-1)
  drive.load(sound.slice(0, footer + 1), { bad: [footer] })
  await t.rejects(indexMedium(TAPE), { message: /may lie hidden/ })
  t.match(await convert(at('more'), TAPE), { ok: true, findings: [{ message: /gets no index/ }] })
  drive.load(drive.records)
  t.has((await listMedium(TAPE)).objects, Array(4).fill({ state: 'complete' }))
})

t.test('a tape is blank only if the drive says so', async (t) => {
  const { drive, sound } = await faultyTape(t, SPACING)
  const tapes = [
    [sound, { bad: [0] }],
    [[Buffer.from('the only block')], { bad: [0] }],
    [[Buffer.from('the only block')], { silent: [0] }],
    [[...Array(100).fill(null), Buffer.from('behind many marks')], {}],
  ]
  for (const [records, faults] of tapes) {
    drive.load(records, faults)
    await t.rejects(prepareMedium(TAPE, { label: 'NEW' }), { code: 'DESTINATION_EXISTS', message: /would delete/ })
  }
  drive.load([null, null])
  await t.resolves(prepareMedium(TAPE, { label: 'NEW' }))
})

t.test('an index that points past its own place is not believed', async (t) => {
  const { drive, sound, blocksOf } = await faultyTape(t, LOCAL)
  drive.load([...sound.slice(0, 4), ...sound.slice(blocksOf('AXF_OBJECT_INDEX').at(-1))])
  t.has(await listMedium(TAPE), { by: 'scan', objects: { length: 0 } })
})

t.test('--verify finds a block that the drive stored wrongly', async (t) => {
  const { at, drive, sound } = await faultyTape(t, { seeks: true, tells: true })
  const onNotice = () => void (drive.records[sound.length + 3] = Buffer.alloc(4096, 1))
  const report = await run(convertJob(at('more'), [TAPE], { verify: true, buffer: 2 ** 20 }), { onNotice })
  t.same([report.findings.at(-1).code, report.written], ['READ_BACK_FAILED', []])
})
