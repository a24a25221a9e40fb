// A fault at every place on a tape, and at every command to its drive, under each command that writes.
import fc from 'fast-check'
import t from 'tap'
import { parsePlace } from '#lib/places/table'
import { sweep } from '#pipelines/drive-bench/sweep'
import { updateJob } from '#pipelines/jobs/convert'
import { indexMedium, listMedium, prepareMedium } from '../fixtures/media.js'
import { run } from '#pipelines/runner/run'
import { convert, verify } from '../fixtures/helpers.js'
import { DRIVES, faultyTape, NAMES, TAPE } from '../fixtures/faulty-tape.js'

const upTo = (count) => Array.from({ length: count }, (_, at) => at)
const reportOf = (work) =>
  work.then(
    (result) => ({ ok: true, findings: [], ...result }),
    ({ code, message }) => ({ ok: false, findings: [{ code, message }] }),
  )

for (const [kind, abilities] of Object.entries(DRIVES)) {
  t.test(`on a drive ${kind}`, async (t) => {
    const { at, drive, sound, blocksOf } = await faultyTape(t, abilities)
    // With its last index gone, `tape index` has something to write.
    const unindexed = sound.slice(0, blocksOf('AXF_OBJECT_INDEX').at(-1))
    const commands = {
      convert: () => convert(at('more'), TAPE),
      update: () => run(updateJob([TAPE], at('more'), TAPE, { object: 'one' })),
      'tape index': () => indexMedium(TAPE),
      'tape prepare': () => prepareMedium(TAPE, { label: 'OOPS' }),
      'convert to tar': () => convert(at('more'), TAPE, { to: 'tar' }),
      bench: () => sweep(parsePlace(TAPE), { size: 4096, blockSizes: [4096] }),
    }
    const complete = async () =>
      ((await reportOf(listMedium(TAPE))).objects ?? []).filter(({ state }) => state === 'complete')
    const known = new Map()
    let damaged = 0
    let turn = 0

    /** Says what went wrong, if anything did. */
    async function breachBy(command, records, faults) {
      if (!known.has(records)) known.set(records, (drive.load(records), await complete()))
      const before = known.get(records)
      drive.load(records, faults)
      const { ok, findings } = await reportOf(commands[command]())
      const { records: after, wasStruckInWrite } = drive
      const said = JSON.stringify(findings)
      if (said.includes('INTERNAL')) return said
      if (!records.every((record, block) => record === null || after[block] === record)) {
        damaged++
        // Only a drive that tells can show a rewind that st did not see before the next write.
        const wasUnseeable = faults.rewind !== undefined && (wasStruckInWrite || !abilities.tells)
        if (!wasUnseeable) return `it overwrote data: ${said}`
        if (ok || !said.includes('the tape is damaged')) return `it did not say that the tape is damaged: ${said}`
        return abilities.tells && after.length > 1 ? 'it wrote on after the rewind' : undefined
      }
      const adds = ok && ['convert', 'update'].includes(command)
      if (after.length === records.length && !adds) return undefined
      drive.load(after)
      const now = await complete()
      if (adds && now.length !== before.length + 1) return 'it succeeded, but its object is not listed'
      const lost = before.find(({ uuid, block }) => !now.some((it) => it.uuid === uuid && it.block === block))
      if (lost) return `${lost.name} is no longer listed`
      // The earlier objects are untouched and found, so one in turn shows that they still read.
      const sample = now[turn++ % now.length]
      if (sample && !(await verify(TAPE, { object: sample.uuid })).ok) return `${sample.name} does not verify`
    }

    drive.load(sound)
    t.same(
      (await complete()).map(({ name }) => name),
      NAMES,
    )
    for (const command of Object.keys(commands)) {
      const tape = command === 'tape index' ? unindexed : sound
      drive.load(tape)
      await reportOf(commands[command]())
      const cases = [
        ...upTo(drive.commands).flatMap((number) => [{ reset: number }, { rewind: number }].map((it) => [tape, it])),
        ...upTo(tape.length + 1).flatMap((block) => [
          ...['bad', 'silent', 'unreachable'].map((fault) => [tape, { [fault]: [block] }]),
          ...(block > 0 ? [[tape.slice(0, block), {}]] : []),
        ]),
      ]
      const breaches = []
      for (const [records, faults] of cases) {
        const breach = await breachBy(command, records, faults)
        if (breach) breaches.push(`${records.length} blocks, ${JSON.stringify(faults)}: ${breach}`)
      }
      t.same(breaches, [], `${command}, under ${cases.length} single faults`)
    }
    t.ok(damaged > 0, 'some rewinds did strike inside a write')

    const blocks = fc.uniqueArray(fc.nat(sound.length), { maxLength: 4 })
    const together = fc.asyncProperty(
      fc.constantFrom(...Object.keys(commands)),
      fc.integer({ min: 1, max: sound.length + 8 }),
      fc.record({ bad: blocks, silent: blocks, unreachable: blocks, reset: fc.nat(200) }),
      async (command, length, faults) => {
        const breach = await breachBy(command, sound.slice(0, length), faults)
        if (breach) throw new Error(breach)
      },
    )
    await t.resolves(fc.assert(together, { seed: 11, numRuns: 150, endOnFailure: true }), 'and several at once')
  })
}
