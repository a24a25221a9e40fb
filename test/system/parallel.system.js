// Many files at once must give what one at a time does.
import crypto from 'node:crypto'
import * as fs from 'node:fs'
import { syncBuiltinESMExports } from 'node:module'
import t from 'tap'
import { Placement } from '#lib/streams/placement'
import { convertJob } from '#pipelines/jobs/convert'
import { extractJob } from '#pipelines/jobs/extract'
import { verifyJob } from '#pipelines/jobs/inspect'
import { run } from '#pipelines/runner/run'
import { randomFrom } from '../../fuzz/mutate.js'
import * as h from '../fixtures/helpers.js'

const { codes, makeTree, must, noise } = h
const MiB = 2 ** 20
const at = h.scratch(t)

// With one time and one UUID, equal jobs give equal bytes.
const [realNow, now] = [Date.now, 1_700_000_000_000]
crypto.randomUUID = () => '8f0c1c56-7a3e-4b1d-9c55-0123456789ab'
syncBuiltinESMExports()

let hauled = 0
const { filled } = Placement.prototype
Placement.prototype.filled = function (spot) {
  hauled++
  filled.call(this, spot)
}

function seededTree(root, seed) {
  const random = randomFrom(seed)
  const large = [4 * MiB + 1, 65 * 0xffff, 5 * MiB, 4 * MiB + 1 + random(MiB)]
  const sizes = [...large, 4 * MiB, MiB + random(MiB), 0, ...Array.from({ length: 150 }, () => random(20_000))]
  // Half of each compresses, so that deflate has work to do.
  const body = (size, number) => Buffer.concat([Buffer.from(`file ${number} `), noise(size >> 1, number)], size)
  makeTree(root, Object.fromEntries(sizes.map((size, number) => [`d${random(5)}/é ${number}.bin`, body(size, number)])))
  h.prepare("mkdir empty zz; ln d*/'é 2.bin' zz/twin; ln -s ../empty zz/link; chmod 400 d*/'é 0.bin'", root)
  return root
}

const source = seededTree(at('in'), 1)

async function outcome(define, options) {
  h.prepare('chmod -R u+w out 2>/dev/null || true; rm -rf out; mkdir out', at())
  const seen = []
  Date.now = () => now
  const report = await run(define(), { ...options, onProgress: (it) => seen.push(it) })
  Date.now = realNow
  const isSteady = seen.every(({ bytes }, number) => bytes >= (seen[number - 1]?.bytes ?? 0))
  const { ok, findings, written, files, bytes } = report
  // How far a job that fails had got depends on how far it had read ahead.
  const counts = written.length > 0 || ok ? { files, bytes, last: seen.at(-1).bytes } : {}
  const restored = fs.existsSync(at('out/x')) ? h.snapshot(at('out/x')) : undefined
  return { ok, findings, written, counts, isSteady, made: h.contents(at('out')), restored }
}

/** Gives the outcome, and how many files were written by position with two threads. */
async function sameEveryWay(t, name, define) {
  const ordered = await outcome(define, { singleThreaded: true })
  let placed
  for (const concurrency of [1, 2, 16]) {
    hauled = 0
    t.strictSame(await outcome(define, { concurrency }), ordered, `${name}, concurrency ${concurrency}`)
    if (concurrency === 2) placed = hauled
  }
  return { ...ordered, placed }
}

const TARGETS = {
  axf: 5,
  xfdu: 5,
  'xfdu.zip': 5,
  'mets.tar': 5,
  'bag.zip': 5,
  pax: 5,
  zip: 5,
  tar: 4,
  'pax.zip': 0,
  'bag.tar.gz': 0,
  'xfdu.xml': 0,
}

t.test('every target gets the same bytes', async (t) => {
  for (const [suffix, placed] of Object.entries(TARGETS)) {
    const result = await sameEveryWay(t, suffix, () => convertJob(source, [at('out', `o.${suffix}`)]))
    t.match(result, { ok: true, placed, isSteady: true }, suffix)
    if (suffix === 'axf') t.equal(h.axfCheck(at('out/o.axf')).status, 0)
    if (suffix.endsWith('zip')) t.equal(h.tool('unzip', ['-tq', at('out', `o.${suffix}`)]).status, 0)
    if (suffix === 'tar') t.equal(h.shell('mkdir out/t; tar xf out/o.tar -C out/t; diff -r in out/t', at()).status, 0)
  }
  const two = () =>
    convertJob(source, [at('out/o.axf'), at('out/o.zip')], { exclude: ['* 1.bin'], checksums: ['XXH3'] })
  t.match(await sameEveryWay(t, 'two at once', two), { ok: true, placed: 0 })
})

t.test('every source gives the same findings, sound or damaged', async (t) => {
  const other = seededTree(at('other'), 2)
  await must(
    h.convert(
      other,
      ['p.axf', 'p.xfdu.zip', 'p.mets.tar', 'p.bag'].map((it) => at(it)),
    ),
  )
  h.prepare('cp -a p.bag q; zip -qr1 deflated.zip q; zip -qr0 stored.zip q', at())
  const inZip = (name, distance) => (path) => h.flip(path, fs.readFileSync(path).indexOf(name) + distance)
  const DAMAGE = {
    'p.axf': (path) => ['file 1 ', 'file 9 '].forEach((text) => h.flip(path, text)),
    'p.mets.tar': (path) => h.flip(path, 'file 3 '),
    'p.bag': (path) => h.prepare('printf x 1<>"$(ls data/d*/\'é 3.bin\')"', path),
    'stored.zip': (path) => ['file 0 ', 'file 9 '].forEach((text) => h.flip(path, text)),
    // The header of the second uncompressed block.
    'p.xfdu.zip': inZip('file 1 ', 0xffff + 1),
    'deflated.zip': (path) =>
      [inZip(' 1.bin', 37), inZip(' 3.bin', MiB), inZip(' 9.bin', 37)].forEach((it) => it(path)),
  }
  for (const [name, damage] of Object.entries(DAMAGE)) {
    const sound = await sameEveryWay(t, name, () => extractJob(at(name), at('out/x')))
    t.match(sound, { ok: true, placed: 5 }, name)
    t.same(h.contents(at('out/x')), h.contents(other))
    damage(at(name))
    const checked = await sameEveryWay(t, `${name} verified`, () => verifyJob(at(name)))
    t.same(codes(checked), ['CHECKSUM_MISMATCH'], name)
    const target = at('out', name === 'deflated.zip' ? 'o.mets' : 'o.axf')
    const kept = await sameEveryWay(t, `${name} kept`, () => convertJob(at(name), [target], { keepGoing: true }))
    t.match(kept, { ok: false, written: [target] })
    for (const concurrency of [2, 16])
      t.match(await outcome(() => convertJob(at(name), [target]), { concurrency }), {
        ok: false,
        written: { length: 0 },
      })
    t.same(fs.readdirSync(at('out')), [], 'a mismatch leaves nothing')
  }
})

t.test('a full disk in any thread leaves nothing', async (t) => {
  if (h.shell('mkdir full; mount -t tmpfs -o size=14m tmpfs full', at()).status !== 0) return t.skip('needs to mount')
  try {
    for (const concurrency of [1, 2, 16]) {
      for (const name of ['o.axf', 'o.bag', 'o.zip']) {
        const report = await run(convertJob(source, [at('full', name)]), { concurrency })
        t.match(report.findings, [{ code: 'WRITE_FAILED', message: /ENOSPC/ }])
        t.same(fs.readdirSync(at('full')), [])
      }
    }
  } finally {
    h.prepare('umount -l full', at())
  }
})

// Too large to be finished, and made of holes.
h.prepare('mkdir vast; for name in a b c d; do truncate -s 500G vast/$name; done', at())
const hasBegun = (folder) => Number(h.shell(`du -sm ${folder} | cut -f1`).stdout) > 8

t.test('Ctrl-C stops every thread, and leaves nothing', async (t) => {
  for (const concurrency of ['1', '2', '16']) {
    for (const name of ['o.axf', 'o.bag']) {
      const folder = makeTree(at(`stopped-${concurrency}-${name}`), {})
      const child = h.start(['convert', at('vast'), `${folder}/${name}`, '--concurrency', concurrency])
      await h.until(() => hasBegun(folder))
      child.kill('SIGINT')
      t.match((await child.ended).stderr, /INTERRUPTED/)
      t.same(fs.readdirSync(folder), [])
    }
  }
})

t.test('a failure in one thread stops the others, and progress shows within a file', async (t) => {
  const folder = makeTree(at('changing'), {})
  let shown
  const report = await run(convertJob(at('vast'), [`${folder}/o.axf`]), {
    concurrency: 2,
    onProgress(progress) {
      if (progress.bytes === 0 || shown) return
      shown = progress
      fs.truncateSync(at('vast/a'), 10)
    },
  })
  t.match(shown, { path: 'a', totalBytes: 2000 * 2 ** 30 })
  t.same(codes(report), ['SOURCE_CHANGED'])
  t.same(fs.readdirSync(folder), [])
})

t.test('tight limits on addresses and open files', async (t) => {
  const limited = (limit, name) => h.shell(`ulimit ${limit}; arcpipe convert in ${name} --concurrency 16`, at())
  t.equal(limited('-v 8000000', 'roomy.bag').status, 0)
  t.match(limited('-n 30', 'cramped.bag'), {
    status: 3,
    stderr: /(READ|WRITE)_FAILED.*(too many open files|raise the limits of ulimit)/,
  })
  t.same(
    fs.readdirSync(at()).filter((name) => /cramped|partial/.test(name)),
    [],
  )
})
