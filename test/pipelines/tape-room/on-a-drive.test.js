// What only a drive shows: how the tape moves, what its adapter refuses, and its alerts. The drive is a model of st.
import * as arc from 'arcpipe'
import t from 'tap'
import { OPERATION, STATE } from '#lib/places/drives/mtio'
import { TapeTransport } from '#lib/places/drives/tape-transport'
import { DRIVES, faultyTape, NAMES, TAPE } from '../../fixtures/faulty-tape.js'
import { codes, convert, makeTree, noise, verify } from '../../fixtures/helpers.js'
import { listMedium, namesOn, prepareMedium } from '../../fixtures/media.js'

const LOCAL = DRIVES['that seeks and tells']

for (const [kind, abilities] of Object.entries(DRIVES)) {
  t.test(`a batch streams, on WORM, and is verified in one pass by a drive ${kind}`, async (t) => {
    const { at, drive, sound } = await faultyTape(t, abilities)
    const sources = Array.from({ length: 25 }, (_, seed) => makeTree(at(`p${seed}`), { f: noise(9000, seed) }))
    drive.load(sound, { worm: true })
    t.ok((await arc.batch(sources, { out: TAPE, journal: at('j') })).ok)
    t.ok(drive.reversals <= 6 && drive.flushes <= 2, `${drive.reversals} reversals, ${drive.flushes} flushes`)
    drive.load(drive.records)
    t.match(await verify(TAPE), { ok: true, objects: { length: 28 } })
    t.ok(drive.reversals <= 6, `${drive.reversals} reversals`)
    t.equal((await listMedium(TAPE)).by, abilities.seeks ? 'index' : 'scan')
  })
}

t.test('a batch reports only what is on the tape, whichever command a fault strikes', async (t) => {
  const { at, drive, sound } = await faultyTape(t, LOCAL)
  const sources = [4, 5].map((seed) => makeTree(at(`p${seed}`), { f: noise(100, seed) }))
  const batch = (journal) => arc.batch(sources, { out: TAPE, journal: at(journal) }).catch(() => ({ results: [] }))
  drive.load(sound)
  await batch('j')
  const lies = []
  for (let command = drive.commands; command >= 0; command--) {
    for (const fault of ['reset', 'rewind']) {
      drive.load(sound, { [fault]: command })
      const reported = (await batch(`${fault}${command}`)).results.filter(({ ok }) => ok).map(({ name }) => name)
      drive.load(drive.records)
      const there = reported.length > 0 ? await namesOn(TAPE) : []
      if (reported.some((name) => !there.includes(name))) lies.push(`${fault} at ${command}`)
    }
  }
  t.same(lies, [])
})

t.test('a bad block costs one object of a whole tape', async (t) => {
  const { drive, sound, blocksOf } = await faultyTape(t, LOCAL)
  drive.load(sound, { bad: [blocksOf('AXF_FILE_FOOTER')[1] - 1] })
  const { objects } = await verify(TAPE)
  t.same(
    objects.map((it) => codes(it)),
    [[], ['CHECKSUM_MISMATCH', 'READ_FAILED'], []],
  )
})

t.test('an HP drive is set to seek, or the user is told how', async (t) => {
  const { drive, sound } = await faultyTape(t, LOCAL)
  for (const [logicalOnly, by, notices] of [
    [true, 'index', []],
    ['forbidden', 'index', [/does not seek.*as root, "mt -f \/dev\/null stsetoptions scsi2logical"/]],
  ]) {
    const heard = []
    drive.load(sound, { logicalOnly })
    t.equal((await arc.listTape(TAPE, { onNotice: (notice) => heard.push(notice) })).by, by)
    t.match([heard, heard.length], [notices, notices.length])
  }
})

t.test('blocks that are too large for the adapter', async (t) => {
  const { drive, sound } = await faultyTape(t, LOCAL)
  const refusal = { code: 'WRITE_FAILED', message: /adapter does not take blocks of 65536/ }
  drive.load(sound, { largest: 32768 })
  await t.rejects(prepareMedium(TAPE, { label: 'BIG', blockSize: 65536, force: true }), refusal)
  t.same(await namesOn(TAPE), NAMES, 'the tape is untouched')
  drive.load([], { largestWrite: 32768 })
  await t.rejects(prepareMedium(TAPE, { label: 'BIG', blockSize: 65536 }), refusal)
  t.same(drive.records, [null], 'no half label is left')
  const { runs, notes } = await arc.bench(TAPE, { size: 65536, blockSizes: [4096, 65536, 8192] })
  t.same([[...new Set(runs.map(({ blockSize }) => blockSize))], notes.length], [[4096, 8192], 1])
})

t.test('an empty drive, a protected cartridge, and one that is still loading', async (t) => {
  const { at, drive, sound } = await faultyTape(t, LOCAL)
  drive.load(sound, { state: STATE.doorOpen })
  await t.rejects(listMedium(TAPE), /no cartridge/)
  drive.load(sound, { state: STATE.online | STATE.writeProtected })
  t.match((await convert(at('more'), TAPE)).findings, [{ message: /write-protected/ }])
  t.ok((await verify(TAPE)).ok)
  drive.load(sound, { state: 0 })
  await t.rejects(arc.listTape(TAPE, { signal: AbortSignal.timeout(50) }), { name: 'TimeoutError' })
})

t.test('no alert is dropped, though reading clears it', async (t) => {
  const { at, drive, sound } = await faultyTape(t, LOCAL)
  let raised
  drive.ask = async ([command, , page]) => {
    const flag = command === 0x4d && (page & 0x3f) === 0x2e && raised.shift()
    return flag ? Buffer.of(0x2e, 0, 0, 5, 0, flag, 0, 1, 1) : undefined
  }
  const jobs = {
    convert: () => convert(at('more'), TAPE),
    verify: () => verify(TAPE),
    'a failed job': () => verify(TAPE, { object: 'absent' }),
    batch: () => arc.batch([at('more')], { out: TAPE, journal: at('j') }),
    bench: () => arc.bench(TAPE, { size: 4096, blockSizes: [4096], force: true }),
  }
  for (const [name, job] of Object.entries(jobs)) {
    drive.load(sound)
    raised = name === 'bench' ? [20, 4, 4] : [20, 4]
    const alerts = (await job()).findings.filter(({ code }) => code === 'DRIVE_ALERT')
    t.match(alerts, [{ message: /20, cleaning required/ }, { message: /4, media/ }], name)
  }
  drive.load(sound)
  raised = [20]
  await arc.diff(TAPE, at('one'), { object: 'one' })
  t.match(await arc.tapeStatus(TAPE), { alerts: [{ flag: 20 }] }, 'what would not show them does not read them')
})

t.test('blocks past 2^31 are reached from the farthest seek', async (t) => {
  let position = 0
  const operations = []
  const transport = new TapeTransport('tape', {
    tell: async () => position,
    status: async () => ({ state: 0, file: -1, block: -1, blockSize: 0 }),
    async operate(operation, count) {
      Buffer.alloc(4).writeInt32LE(count)
      operations.push(operation)
      if (operation === OPERATION.seek) position = count
      if (operation === OPERATION.forwardRecord) position += count
    },
  })
  for (const block of [2 ** 31 + 2 ** 24, 2 ** 31 + 2 ** 24 + 5, 2 ** 31, 7])
    t.same([await transport.goTo(block), position], ['there', block])
  t.notOk(operations.includes(OPERATION.rewind))
})
