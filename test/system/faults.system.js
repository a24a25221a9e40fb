// Each fault of the environment, at each step of each kind of job.
import * as fs from 'node:fs'
import { isDeepStrictEqual } from 'node:util'
import t from 'tap'
import { convertJob } from '#pipelines/jobs/convert'
import { extractJob } from '#pipelines/jobs/extract'
import { protect } from '#pipelines/jobs/protect'
import { repair } from '#pipelines/jobs/repair'
import { run } from '#pipelines/runner/run'
import { stepping, systemError } from '../fixtures/faults.js'
import * as h from '../fixtures/helpers.js'

const { codes, contents, makeTree, must, noise, scratch } = h
const FILES = { 'a.txt': 'alpha', 'd/b.bin': noise(30_000), 'd/none': '' }
const at = scratch(t)
const [source, axf] = [makeTree(at('in'), FILES), at('in.axf')]
await must(h.convert(source, axf))
await must(
  h.convert(
    makeTree(at('old'), { 'a.txt': 'old' }),
    ['old.axf', 'old.pax.zip', 'old.bag'].map((it) => at(it)),
  ),
)

const force = { force: true }
const JOBS = {
  'o.axf': { old: ['old.axf'], define: (out) => convertJob(source, [out], { ...force, parity: 5 }) },
  'o.pax.zip': { old: ['old.pax.zip', 'old.pax.zip.opex'], define: (out) => convertJob(axf, [out], force) },
  'o.bag': { old: ['old.bag'], define: (out) => convertJob(source, [out], force) },
  o: { old: ['old'], define: (out) => extractJob(axf, out, force) },
}
const FAULTS = [
  ['a full disk', ['write', 'name', 'open'], 'ENOSPC'],
  ['an unreadable file', ['read'], 'EIO'],
  ['a failed flush', ['flush'], 'EIO'],
]
const visible = (folder) =>
  Object.fromEntries(Object.entries(contents(folder)).filter(([path]) => !path.includes('.arcpipe-partial')))

for (const [name, { old, define }] of Object.entries(JOBS)) {
  const [folder, out] = [at('work'), at('work', name)]
  function reset() {
    fs.rmSync(folder, { recursive: true, force: true })
    for (const it of old) fs.cpSync(at(it), at('work', it.replace('old', 'o')), { recursive: true })
    return contents(folder)
  }
  const attempt = (listener, signal) => stepping(listener, () => run(define(out), { singleThreaded: true, signal }))
  async function isComplete(path) {
    if (name === 'o') return isDeepStrictEqual(contents(path), contents(source))
    const { ok, files } = await h.verify(path)
    return ok && files.verified === 3
  }

  /** Strikes at the first step, then the second, and so on, until the job ends with none left. */
  async function atEachStep(t, kinds, strike, expected) {
    const wrong = []
    let step = 0
    for (let left; ; step++) {
      const [before, stop] = [reset(), new AbortController()]
      left = step
      const report = await attempt((kind) => void (kinds.includes(kind) && left-- === 0 && strike(stop)), stop.signal)
      if (left >= 0) break
      const after = contents(folder)
      const isUntouched = isDeepStrictEqual(after, before)
      const isRight = report.ok
        ? await isComplete(out)
        : expected.test(codes(report)) && (isUntouched || (await isComplete(out)))
      if (!isRight || Object.keys(after).some((path) => /partial|replaced/.test(path)))
        wrong.push({ step, after, said: report.findings })
    }
    t.ok(step > 0, `${step} steps`)
    t.same(wrong, [])
  }

  t.test(name, async (t) => {
    // Once undisturbed, since loading a module is a step too.
    reset()
    await must(attempt(() => {}))
    for (const [fault, kinds, code] of FAULTS) {
      const strike = () => {
        throw systemError(code)
      }
      t.test(fault, (t) => atEachStep(t, kinds, strike, /^(READ|WRITE)_FAILED$/))
    }
    t.test('a signal', (t) =>
      atEachStep(t, ['read', 'write', 'flush', 'name'], (stop) => stop.abort(), /^INTERRUPTED$/),
    )

    t.test('short writes', async (t) => {
      reset()
      const shorten = (kind, args, call) => {
        const at = call === 'writeSync' ? 1 : 0
        const [bytes, offset = 0, length = bytes?.length - offset, ...rest] = args.slice(at)
        if (kind === 'write') return [...args.slice(0, at), bytes, offset, Math.min(length, 1000), ...rest]
      }
      t.ok((await attempt(shorten)).ok && (await isComplete(out)))
    })

    t.test('a kill leaves the disk as it is at that step', async (t) => {
      const before = reset()
      const states = new Map()
      const look = () => {
        const key = JSON.stringify(visible(folder))
        if (states.has(key)) return
        states.set(key, at(`killed-${name}-${states.size}`))
        h.tool('cp', ['-a', folder, states.get(key)])
      }
      await must(attempt(look))
      const after = contents(folder)
      for (const copy of states.values()) {
        const now = visible(copy)
        const held = new Set(Object.values(now))
        const strange = Object.entries(now).filter(
          ([path, it]) => !path.includes('.replaced-') && it !== before[path] && it !== after[path],
        )
        t.same(strange, [], 'each name has its old bytes or its new')
        if (name !== 'o')
          t.ok(
            Object.values(before).every((it) => held.has(it)) || (await isComplete(`${copy}/${name}`)),
            'the old is whole until the new is',
          )
      }
    })
  })
}

t.test('a source file that changes while it is read', async (t) => {
  const at = scratch(t)
  const changes = [
    (path) => fs.appendFileSync(path, 'x'),
    (path) => fs.truncateSync(path, 9),
    (path) => h.flip(path, 5),
    fs.rmSync,
  ]
  for (const size of [1000, 9e6]) {
    for (const change of changes) {
      for (let step = 0, left = -1; left < 0; step++) {
        const path = `${makeTree(at('in'), { a: noise(size) })}/a`
        fs.utimesSync(path, 1e9, 1e9)
        left = step
        const job = () => run(convertJob(at('in'), [at('o.axf')]), { singleThreaded: true })
        const report = await stepping((kind) => void (kind === 'read' && left-- === 0 && change(path)), job)
        if (left >= 0) t.ok(report.ok)
        else if (!report.ok) t.same([codes(report), fs.readdirSync(at())], [['SOURCE_CHANGED'], ['in']])
        else t.equal(change, fs.rmSync, 'only a file that was open already is whole after it is removed')
        fs.rmSync(at('o.axf'), { force: true })
      }
    }
  }
})

t.test('a pipe that closes at any point', async (t) => {
  const at = scratch(t)
  makeTree(at('in'), { a: noise(10e6) })
  for (const bytes of [0, 5e6, 9.5e6]) {
    t.match(h.shell(`arcpipe convert in - o.axf | head -c ${bytes} >/dev/null`, at()), {
      status: 3,
      stderr: /closed the pipe/,
    })
    t.same(fs.readdirSync(at()), ['in'])
  }
  t.equal(h.shell('arcpipe convert --help | true', at()).stderr, '')
})

t.test('a real kill -9 leaves only a hidden file', async (t) => {
  const at = scratch(t)
  makeTree(at(), { 'in/a': noise(3e6), 'o.axf': 'old' })
  const halfway = { stage: 'module', path: h.project('test/fixtures/halfway.js'), takes: 'bytes' }
  const sinks = [{ place: at('o.axf'), force: true, stages: ['emit-footers', 'frame', 'pad', 'chunk', halfway] }]
  fs.writeFileSync(at('d.json'), JSON.stringify({ version: 1, source: at('in'), sinks }))
  t.equal((await h.start(['run', at('d.json')]).ended).signal, 'SIGKILL')
  t.match(fs.readdirSync(at()), [/^\.arcpipe-partial-/, 'd.json', 'in', 'o.axf'])
  t.equal(fs.readFileSync(at('o.axf'), 'utf8'), 'old')
})

t.test('a repair that fails at any step harms nothing', async (t) => {
  const at = scratch(t)
  const sound = noise(200_000)
  makeTree(at(), { f: sound })
  await protect(at('f'))
  h.flip(at('f'), 777)
  const damaged = fs.readFileSync(at('f'))
  for (let step = 0, left = -1; left < 0; step++) {
    fs.writeFileSync(at('f'), damaged)
    left = step
    const strike = (kind) => {
      if (kind !== 'read' && left-- === 0) throw systemError('ENOSPC')
    }
    const { ok } = await stepping(strike, () => repair(at('f'))).catch((error) => (t.match(error.code, /_FAILED$/), {}))
    const now = fs.readFileSync(at('f'))
    t.ok(now.equals(sound) || (!ok && now.equals(damaged)))
    t.same(fs.readdirSync(at()), ['f', 'f.parity'])
  }
})
