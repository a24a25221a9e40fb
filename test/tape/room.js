// Runs inside the guest, through Linux's own st: /dev/nst0 is the drive of a library, and /dev/nst1 a drive with faults.
import { once } from 'node:events'
import * as fs from 'node:fs'
import { fileURLToPath } from 'node:url'
import * as arc from 'arcpipe'
import t from 'tap'
import {
  arcpipe,
  codes,
  contents,
  makeTree,
  noise,
  prepare,
  scratch,
  shell,
  start,
  until,
} from '../fixtures/helpers.js'
import { namesOn } from '../fixtures/media.js'

const here = fileURLToPath(new URL('.', import.meta.url))
Object.assign(process.env, { ARCPIPE_RSH: `${here}local-shell.sh`, ARCPIPE_RMT: '/usr/sbin/rmt-tar' })
t.setTimeout(1500_000)
const SLOW = { timeout: 900_000 }
const TAPE = 'tape:/dev/nst1'

let lasting = {}
const faults = (more) => fs.writeFileSync('/run/drive1.json', JSON.stringify({ ...lasting, ...more }))
const blocks = () => Number(fs.readFileSync('/run/drive1.blocks', 'utf8'))
faults()
prepare(`${here}attach.sh 1 60 >/dev/null 2>&1`)

async function freshTape(cartridge, more) {
  lasting = { cartridge, ...more }
  faults()
  prepare('mt -f /dev/nst1 rewind && mt -f /dev/nst1 stclearoptions scsi2logical')
  await arc.prepareTape(TAPE, { label: cartridge, blockSize: 16384 })
}

/** The job's result, with how often the drive itself saw its tape go backward, and how many blocks it read. */
async function watched(job) {
  fs.writeFileSync('/run/drive1.log', '')
  const result = await job()
  const motions = fs
    .readFileSync('/run/drive1.log', 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split(' '))
  const reversals = motions.filter(([, from, to]) => Number(to) < Number(from)).length
  return { ...result, reversals, reads: motions.filter(([kind]) => kind === 'read').length }
}

/** For long jobs: here in the test, tap traces every promise. */
const command = (...words) => arcpipe([...words, '--json'], SLOW).json

function packages(t, count) {
  const at = scratch(t)
  const names = Array.from({ length: count }, (_, number) => `p${number}`)
  return { at, names, sources: names.map((name, seed) => makeTree(at(name), { f: noise(20_000, seed) })) }
}

t.test('200 packages stream to a drive, and from it', SLOW, async (t) => {
  const { at, names, sources } = packages(t, 200)
  await freshTape('STREAM')
  const written = await watched(() => command('batch', '--out', TAPE, '--journal', at('j'), ...sources))
  const verified = await watched(() => command('verify', TAPE))
  t.same([written.ok, verified.ok, verified.objects.map(({ name }) => name)], [true, true, names])
  t.ok(written.reversals <= 6 && verified.reversals <= 6, `${written.reversals} and ${verified.reversals} reversals`)
  const listed = await watched(() => arc.listTape('tape:localhost:/dev/nst1'))
  t.ok(listed.by === 'index' && listed.objects.length === 200 && listed.reads < 60, `over rmt, ${listed.reads} reads`)
})

t.test('a batch is killed half-way, and run again', SLOW, async (t) => {
  const { at, names, sources } = packages(t, 200)
  await freshTape('KILLED')
  const words = ['batch', '--to', 'axf', '--out', TAPE, '--journal', at('j'), ...sources]
  const job = start(words)
  await until(() => blocks() > 700)
  job.kill('SIGKILL')
  await once(job, 'exit')
  t.match(command(...words), {
    ok: true,
    packages: { resumed: /^\d\d$|^1[0-4]\d$/ },
  })
  t.same([(await namesOn(TAPE)).filter((name) => !name.includes(' ')), command('verify', TAPE).ok], [names, true])
})

t.test('an HP drive, a bad spot, and an adapter that is too small', SLOW, async (t) => {
  const { at, sources } = packages(t, 3)
  await freshTape('HP', { logicalOnly: true })
  await arc.batch(sources, { out: TAPE, journal: at('j') })
  prepare('mt -f /dev/nst1 stclearoptions scsi2logical')
  const { reversals, objects } = await watched(() => arc.listTape(TAPE))
  t.ok(reversals <= 4, `${reversals} reversals`)
  faults({ bad: [objects[1].block + 3] })
  t.same(
    (await arc.verify(TAPE)).objects.map(({ ok }) => ok),
    [true, false, true],
  )
  faults()

  const blockSize = 16 * 2 ** 20 - 512
  await t.rejects(arc.prepareTape(TAPE, { label: 'BIG', blockSize, force: true }), /does not take blocks/)
  t.same(await namesOn(TAPE), ['p0', 'p1', 'p2'])
  const { runs, notes } = await arc.bench(TAPE, { size: 65536, blockSizes: [65536, blockSize, 32768], force: true })
  t.match([runs.length, notes], [8, [/does not take blocks/]])
})

t.test('health, as sg_logs and sg_read_attr read it', SLOW, async (t) => {
  const alerts = [...Array.from({ length: 39 }, (_, at) => at + 1), ...Array.from({ length: 11 }, (_, at) => at + 50)]
  await freshTape('HEALTH')
  faults({ alerts, corrected: 70_000, uncorrected: 3, compresses: true, encrypts: false })
  const status = await arc.tapeStatus(TAPE)
  const numberIn = (command, name) =>
    Number(new RegExp(`${name}\\D*(\\d+)`).exec(shell(`${command} /dev/nst1`).stdout)?.[1])
  for (const [key, page] of Object.entries({ writeErrors: 2, readErrors: 3 })) {
    const corrected = numberIn(`sg_logs -p ${page}`, 'Total errors corrected')
    t.same(status[key], { corrected, uncorrected: numberIn(`sg_logs -p ${page}`, 'Total uncorrected errors') })
  }
  t.equal(status.room, numberIn('sg_read_attr', 'Remaining capacity in partition') * 2 ** 20)
  t.equal(status.nativeCapacity, numberIn('sg_read_attr', 'Maximum capacity in partition') * 2 ** 20)
  const theirs = shell('sg_logs -p 0x2e /dev/nst1').stdout.match(/^.*: 1$/gm)
  const wordsOf = (text) =>
    text
      .toLowerCase()
      .replace(/:.*/, '')
      .match(/[a-z]+/g)
  const unlike = status.alerts.filter(({ text }, at) => {
    const shared = wordsOf(text).filter((word) => wordsOf(theirs[at]).includes(word))
    return 2 * shared.length < wordsOf(text).length
  })
  t.same([status.alerts.map(({ flag }) => flag), theirs.length, unlike], [alerts, alerts.length, []])
  t.has(status, { compresses: true, encrypts: false })

  faults({ alerts: [20] })
  t.match(arcpipe(['convert', '-q', makeTree(scratch(t)('s'), { a: 'a' }), TAPE]), {
    status: 0,
    stderr: /cleaning required/,
  })
})

t.test('protection, the rewinding device, and ejecting', SLOW, async (t) => {
  const at = scratch(t)
  await freshTape('EJECT')
  faults({ protected: true })
  await t.rejects(arc.convert(makeTree(at('s'), { a: 'a' }), TAPE), /write-protected/)
  await t.rejects(arc.convert(at('s'), 'tape:localhost:/dev/nst1'), /write-protected/)
  prepare(`mknod ${at('drive')} c 9 1`)
  await t.rejects(arc.tapeStatus(`tape:${at('drive')}`), /rewinds/)
  t.match([await arc.ejectTape(TAPE), await arc.ejectTape(TAPE)], [{ ejected: true }, { ejected: false }])
  for (const place of [TAPE, 'tape:localhost:/dev/nst1']) await t.rejects(arc.listTape(place), /no cartridge/)
})

t.test('a library, through mtx', SLOW, async (t) => {
  const at = scratch(t)
  const drive = 'tape:/dev/nst0'
  const options = { library: process.env.CHANGER, catalogue: at('c.db') }
  const state = () => shell('mtx -f $CHANGER status').stdout
  const before = state()
  for (const label of ['ARC002', 'ARC004']) await arc.prepareTape(drive, { ...options, label, force: true })
  makeTree(at('s'), { a: noise(7 << 20), z: 'z' })
  const { media } = await arc.convert(at('s'), drive, { ...options, labels: ['ARC004', 'ARC002'] })
  t.same([media.map(({ label }) => label), state()], [['ARC004', 'ARC002'], before])

  prepare('mtx -f $CHANGER load 3 0')
  await arc.extract(drive, at('z'), { ...options, paths: ['z'] })
  t.same([Object.keys(contents(at('z'))), state()], [['z'], before])
  await freshTape('NEXT')
  const copy = await arc.convert(drive, TAPE, { ...options, all: true, sourceLabels: ['ARC004'], verify: true })
  t.same(
    [codes(copy), (await arc.findOnTapes('a', options)).map(({ labels }) => labels), state()],
    [[], [['ARC004', 'ARC002'], ['NEXT']], before],
  )
  t.match((await arc.verify(drive, { ...options, labels: ['ARC001'] })).findings, [{ message: /wrong medium/ }])
})
