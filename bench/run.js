// node bench/run.js [PART...]: prints the tables of docs/performance.md. BENCH_CHART names a file for the chart.
import * as fs from 'node:fs'
import { cpus } from 'node:os'
import { overLimits } from '../test/fixtures/over-limits.js'
import { chart } from './chart.js'
import { at, heading, mb, project, race, row, RUNS, s, sh } from './measure.js'
import { makeLarge, makeSmall } from './workloads.js'

const hashed = (folder) => `rhash --sha256 -r ${folder} >/dev/null`
const holds = (source, folder) => `arcpipe extract -q ${source} out/check; diff -r out/check ${folder}`
const tars = (rest) => ['tar', 'bsdtar'].map((tool) => `${tool} ${rest}`)
const ratios = []

/** Each peer is `[name, target, ...scripts]`, of which the fastest counts. */
function compare(job, script, options, ...peers) {
  const [ours, ...others] = race([script, ...peers.flatMap((peer) => peer.slice(2))], options)
  for (const [name, target, ...scripts] of peers) {
    const [theirs] = others.splice(0, scripts.length).sort((a, b) => a.seconds - b.seconds)
    const ratio = ours.seconds / theirs.seconds
    if (target) ratios.push({ name: `${job} / ${name}`, ratio, target })
    row(job, s(ours), mb(ours), name, s(theirs), ratio.toFixed(2), target ?? 'none')
  }
}
const compareHeading = () => heading('job', 'arcpipe', 'memory', 'peer', 'its time', 'ratio', 'target')

function toAxf(name, ...peers) {
  const baseline = tars(`cf out/o.tar ${name}; ${hashed(name)}`)
  const [[target], ...others] = peers
  const check = holds('out/o.axf', name)
  compare(
    `folder to AXF, ${name}`,
    `arcpipe convert -q ${name} out/o.axf`,
    { check },
    ['tar, rhash', target, ...baseline],
    ...others,
  )
}

function fromAxf(name, target) {
  sh(`arcpipe convert -q ${name} p.axf; tar cf p.tar ${name}`)
  const peers = tars(`xf p.tar -C out; ${hashed('out')}`)
  compare(`extract AXF, ${name}`, 'arcpipe extract -q p.axf out/x', { check: `diff -r out/x ${name}` }, [
    'tar x, rhash',
    target,
    ...peers,
  ])
  if (name === 'large') compare('verify AXF, large', 'arcpipe verify -q p.axf', {}, ['rhash', 0.7, hashed('p.axf')])
  sh('rm p.axf p.tar')
}

function limit(name) {
  const run = () => Number(sh(`node ${project('bench/limit.js')} ${name} limit; rm limit`).stdout)
  const seconds = Array.from({ length: RUNS }, run).sort()[RUNS >> 1]
  row(`the limit, ${name}`, s({ seconds }), '', '', '', '', '')
}

const listening = (port) =>
  `until grep -q ':${port.toString(16).toUpperCase()} 00000000:0000 0A' /proc/net/tcp; do sleep 0.01; done`

const PARTS = {
  large() {
    makeLarge(at('large'))
    compareHeading()
    limit('large')
    toAxf('large', [0.5], ['bsdtar alone', undefined, 'bsdtar cf out/o.tar large'])
    fromAxf('large', 0.6)

    const tape = { before: 'arcpipe tape prepare tape:out/t.tap --label T', check: holds('tape:out/t.tap', 'large') }
    const buffered = `tar cf - -b 512 large | mbuffer -q -s 256k -m 512M -o out/o.tar; ${hashed('large')}`
    compare('to a tape image, large', 'arcpipe convert -q large tape:out/t.tap', tape, [
      'tar, mbuffer, rhash',
      0.75,
      buffered,
    ])

    const port = 20_345
    const ours = `arcpipe extract -q tcp-listen://127.0.0.1:${port} out/x & ${listening(port)}; arcpipe convert -q large tcp://127.0.0.1:${port}; wait $!`
    const theirs = `(nc -dl 127.0.0.1 ${port} | tar xf - -C out; ${hashed('out')}) & ${listening(port)}; tar cf - large | nc -N 127.0.0.1 ${port}; ${hashed('large')}; wait $!`
    compare('over TCP, large', ours, { check: 'diff -r out/x large' }, ['tar, nc, rhash twice', 1, theirs])

    sh('rm -r large')
  },

  zip() {
    makeLarge(at('large'))
    compareHeading()
    sh('arcpipe convert -q large p.xfdu.zip --checksum MD5')
    const byHand = `cd out; unzip -q ../p.xfdu.zip; find . -type f -exec md5sum {} + >/dev/null; tar cf o.tar */; ${hashed('*/')}`
    const check = holds('out/o.axf', 'large')
    compare('XFDU zip to AXF, large', 'arcpipe convert -q p.xfdu.zip out/o.axf', { check }, [
      'unzip, md5sum, tar, rhash',
      0.4,
      byHand,
    ])
    sh('rm -r p.xfdu.zip large')
  },

  parity() {
    makeLarge(at('large'), 1)
    compareHeading()
    const parity = {
      before: 'cp large/0.bin out/film',

      check: 'printf rot 1<>out/film; arcpipe repair out/film; cmp out/film large/0.bin',
    }
    compare('protect 256 MiB', 'arcpipe protect out/film', parity, ['par2', 0.2, 'par2 create -qq -r5 out/film'])
    sh('rm -r large')
  },

  small() {
    makeSmall(at('small'))
    compareHeading()
    limit('small')
    const nodeTar = `node -e "require('${project('node_modules/tar')}').c({ file: 'out/o.tar' }, ['small'])"`
    toAxf('small', [1], ['node-tar', 0.33, nodeTar])
    fromAxf('small', 1)
    const check = `unzip -tq out/o.pax.zip; ${holds('out/o.pax.zip', 'small')}`
    const zipped = `zip -q0r out/o.zip small; ${hashed('small')}`
    compare('folder to PAX zip, small', 'arcpipe convert -q small out/o.pax.zip', { check }, [
      'zip -0, rhash',
      1.5,
      zipped,
    ])
    sh('rm -r small')
  },

  start() {
    compareHeading()
    const script = `arcpipe convert -q ${project('samples/tide-gauge')} out/o.axf`
    const [ours, node] = race([script, 'node -e 0'], { runs: 21, check: 'arcpipe verify -q out/o.axf' })
    row(
      'a tiny package',
      `${Math.round(ours.seconds * 1000)} ms`,
      mb(ours),
      'node -e 0',
      `${Math.round(node.seconds * 1000)} ms`,
      (ours.seconds / node.seconds).toFixed(2),
      4,
    )
  },

  batch() {
    for (let number = 0; number < 1000; number++) {
      const copy = at('many', `p${number}`)
      fs.cpSync(project('samples/tide-gauge'), copy, { recursive: true })
      if (number % 100 === 7) fs.appendFileSync(`${copy}/data/day-1.csv`, 'rot')
    }
    compareHeading()
    const batch = 'arcpipe batch --to axf --out out/o many/* >out/said || test $? = 1'
    const loop = 'for p in many/*; do arcpipe convert -q $p out/${p#*/}.axf || true; done'
    const check = 'test $(ls out/o | wc -l) = 990; test $(grep -c ^failed out/said) = 10'
    compare('1,000 packages', batch, { runs: 1, check }, ['a shell loop', 0.2, loop])
    sh('rm -r many')
  },

  cores() {
    compareHeading()
    for (let number = 0; number < 48; number++) makeLarge(at('heavy', `p${number}`), 1, 64 * 2 ** 20)
    const heavy = 'arcpipe batch -q --to axf --checksum SHA3-256 --out out/o heavy/*'
    compare('CPU-bound, two cores', `taskset -c 0,1 ${heavy}`, { check: holds('out/o/p9.axf', 'heavy/p9') }, [
      'one core',
      0.625,
      `taskset -c 0 ${heavy}`,
    ])
    sh('rm -r heavy')
  },

  growth() {
    const counts = [50_000, 500_000]
    for (const count of counts) makeSmall(at(`n${count}`), count, 200)
    heading('format', ...['write', 'verify'].flatMap((job) => [`${job} 50,000`, '500,000', 'growth', 'memory']))
    for (const suffix of process.env.BENCH_FORMATS?.split(',') ?? [
      'axf',
      'xfdu.zip',
      'pax.tar',
      'mets.tar.gz',
      'bag',
    ]) {
      const [few, many] = counts.map((count) => {
        const results = [sh(`arcpipe convert -q n${count} p.${suffix}`), sh(`arcpipe verify -q p.${suffix}`)]
        return (sh('rm -r p.*'), results)
      })
      row(
        suffix,
        ...many.flatMap((it, job) => [s(few[job]), s(it), (it.seconds / few[job].seconds).toFixed(1), mb(it)]),
      )
    }
    sh('rm -r n*')
  },

  limits() {
    heading('input past the limit', 'refused in', 'memory')
    fs.mkdirSync(at('limits'))
    for (const [what, source] of overLimits(at('limits'))) {
      const [result] = race([`arcpipe verify ${source}`], { expected: 1 })
      row(what, s(result), mb(result))
    }
  },
}

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS)
if (!chosen.every((name) => name in PARTS)) throw new Error(`the parts are ${Object.keys(PARTS).join(', ')}`)
console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}; medians of ${RUNS}`)
for (const name of chosen) PARTS[name]()
if (process.env.BENCH_CHART) fs.writeFileSync(process.env.BENCH_CHART, chart(ratios))
