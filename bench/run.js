// node bench/run.js [PART...]: prints the tables of docs/performance.md. BENCH_CHART names a file for the chart.
import * as fs from 'node:fs'
import { cpus } from 'node:os'
import { COSTLY } from '../test/fixtures/costly.js'
import { overLimits } from '../test/fixtures/over-limits.js'
import { chart } from './chart.js'
import { at, heading, mb, project, race, row, RUNS, s, sh } from './measure.js'
import { makeLarge, makeSmall } from './workloads.js'

const hashed = (folder) => `rhash --sha256 -r ${folder} >/dev/null`
const hashedByTwo = (flags) => `ls large/* | xargs -P2 -n4 rhash ${flags} >/dev/null`
const holds = (source, folder) => `arcpipe extract -q ${source} out/check; diff -r out/check ${folder}`
const tars = (rest) => ['tar', 'bsdtar'].map((tool) => `${tool} ${rest}`)
const loop = (words) => ['a bare loop in Node', undefined, `node ${project('bench/loop.cjs')} ${words}`]
const ratios = []

/** Each peer is `[name, target, ...scripts]`, of which the fastest counts. */
function compare(job, script, options, ...peers) {
  const [ours, ...others] = race([script, ...peers.flatMap((peer) => peer.slice(2))], options)
  for (const [name, target, ...scripts] of peers) {
    const [theirs] = others.splice(0, scripts.length).sort((a, b) => a.seconds - b.seconds)
    const ratio = ours.seconds / theirs.seconds
    if (target) ratios.push({ name: `${job} / ${name}`, ratio })
    row(job, s(ours), mb(ours), name, s(theirs), ratio.toFixed(2), target ?? 'none')
  }
}
const compareHeading = () => heading('job', 'arcpipe', 'memory', 'peer', 'its time', 'ratio', 'target')

function toAndFromAxf(name, targets) {
  compare(
    `folder to AXF, ${name}`,
    `arcpipe convert -q ${name} out/o.axf`,
    { check: holds('out/o.axf', name) },
    ['tar, rhash', targets.to, ...tars(`cf out/o.tar ${name}; ${hashed(name)}`)],
    loop(`${name} sha256 file out/o`),
  )
  sh(`arcpipe convert -q ${name} p.axf; tar cf p.tar ${name}`)
  compare(
    `extract AXF, ${name}`,
    'arcpipe extract -q p.axf out/x',
    { check: `diff -r out/x ${name}` },
    ['tar x, rhash', targets.from, ...tars(`xf p.tar -C out; ${hashed('out')}`)],
    loop(`${name} sha256 folder out`),
  )
}

/** It starts the clock only once the share is there. */
function onShare(script) {
  const rig = project('test/fixtures/slow-folder/with-slow-folder.sh')
  return `${rig} . bash -ec 'start=$EPOCHREALTIME; ${script}; echo $start $EPOCHREALTIME >clock'`
}

const listening = (port) =>
  `until grep -q ':${port.toString(16).toUpperCase()} 00000000:0000 0A' /proc/net/tcp; do sleep 0.01; done`

const PARTS = {
  large() {
    makeLarge(at('large'))
    compareHeading()
    toAndFromAxf('large', { to: 0.45, from: 0.62 })
    const two = ['two rhash', 1.15, hashedByTwo('--sha256')]
    compare('verify AXF, large', 'arcpipe verify -q p.axf', {}, two, loop('large sha256'))
    sh('rm -r p.* large')
  },

  library() {
    makeLarge(at('large'))
    compareHeading()
    sh('arcpipe convert -q large p.axf; rm -r large')
    const [reading, verifying] = ['open', 'verify'].map((way) => `node ${project('bench/library.js')} ${way} p.axf`)
    compare('reading by open, large', reading, {}, ['verify on one thread', 1.5, verifying])
    sh('rm p.axf')
  },

  xfdu() {
    makeLarge(at('large'))
    compareHeading()
    sh('arcpipe convert -q large p.xfdu p.xfdu.zip --checksum MD5')
    const two = ['two rhash', 1.15, hashedByTwo('--md5')]
    compare('verify XFDU folder, large', 'arcpipe verify -q p.xfdu', {}, two, loop('large md5'))
    const withCrc = ['two rhash, with CRC-32', 1.3, hashedByTwo('--md5 --crc32')]
    compare('verify XFDU zip, large', 'arcpipe verify -q p.xfdu.zip', {}, withCrc)
    sh('rm -r p.* large')
  },

  share() {
    makeSmall(at('few'), 5000)
    compareHeading()
    sh('arcpipe convert -q few p.axf; tar cf p.tar few')
    const [from, tarFrom] = ['arcpipe convert -q $SLOW/few out/o.axf', 'tar cf out/o.tar -C $SLOW few'].map(onShare)
    compare('5,000 files from a share', from, { check: holds('out/o.axf', 'few') }, ['tar alone', 0.2, tarFrom])
    const [to, tarTo] = ['arcpipe extract -q p.axf $SLOW/out/x', 'tar xf p.tar -C $SLOW/out'].map(onShare)
    compare('5,000 files to a share', to, { check: 'diff -r out/x few' }, ['tar alone', 0.25, tarTo])
    sh('rm -r p.* few')
  },

  costly() {
    heading('input', 'takes', 'memory', 'over its plain twin', 'over a tenth of it')
    for (const { name, size, costly, plain, status = 0 } of COSTLY) {
      const sources = [costly(at('c/1'), size), plain(at('c/2'), size), costly(at('c/3'), size / 10)]
      const scripts = sources.map(
        (source, number) => `arcpipe verify -q ${source}; test $? = ${number === 1 ? 0 : status}`,
      )
      const [whole, twin, tenth] = race(scripts.map((script) => `set +e; ${script}`))
      row(name, s(whole), mb(whole), ...[twin, tenth].map(({ seconds }) => (whole.seconds / seconds).toFixed(1)))
      sh('rm -r c')
    }
  },

  links() {
    makeLarge(at('large'))
    compareHeading()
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

  /** Under test/fixtures/with-s3.sh, with S3_BYTES=16000000000: its Ceph keeps in memory even what is replaced. */
  s3() {
    if (!process.env.ARCPIPE_TEST_CEPH)
      return console.log('\nThe part s3 needs a server on loopback: see docs/performance.md.')
    makeLarge(at('large'), 4)
    compareHeading()
    const rclone = 'env -u AWS_CA_BUNDLE rclone --config /dev/null'
    const remote = `:s3,provider=Ceph,env_auth=true,endpoint=\\"$AWS_ENDPOINT_URL\\":bench`
    sh(`arcpipe convert -q large p.axf; ${rclone} mkdir ${remote}`)
    const up = ['rclone copyto', 1.25, `${rclone} copyto --ignore-times p.axf ${remote}/r.axf`]
    const check = 'arcpipe verify -q s3://bench/p.axf'
    compare('1 GiB to S3', 'arcpipe convert -q --force large s3://bench/p.axf', { check }, up)
    const down = ['rclone copyto', 1.25, `${rclone} copyto ${remote}/r.axf out/r.axf`]
    const hashing = ['rclone hashsum', 1.25, `${rclone} hashsum sha256 --download ${remote}/r.axf`]
    compare('verify 1 GiB on S3', check, {}, down, hashing, [
      'rclone cat',
      undefined,
      `${rclone} cat ${remote}/r.axf >/dev/null`,
    ])
    sh('rm -r p.axf large')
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
    toAndFromAxf('small', { to: 1, from: 1 })
    compare('list 50,000 files', 'arcpipe list p.axf >/dev/null', {}, ['tar tvf', 2, 'tar tvf p.tar >/dev/null'])
    sh('rm -r p.* small')
  },

  pax() {
    makeSmall(at('small'))
    compareHeading()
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
    const oneByOne = 'for p in many/*; do arcpipe convert -q $p out/${p#*/}.axf || true; done'
    const check = 'test $(ls out/o | wc -l) = 990; test $(grep -c ^failed out/said) = 10'
    compare('1,000 packages', batch, { runs: 1, check }, ['a shell loop', 0.2, oneByOne])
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

  catalogue() {
    makeSmall(at('film/reel-0'), 100_000, 200)
    for (let reel = 1; reel <= 10; reel++) {
      sh(`mv film/reel-* film/reel-${reel}; arcpipe tape prepare tape:t.tap --label T${reel} --block-size 4KiB`)
      const write = sh('arcpipe convert -q film tape:t.tap')
      const record = sh('arcpipe tape catalogue tape:t.tap --catalogue c.db; rm t.tap')
      if (reel === 10) console.log(`\n100,000 files take ${s(write)} to write, and ${s(record)} to catalogue.`)
    }
    heading(`find, in ${Math.round(fs.statSync(at('c.db')).size / 1e6)} MB`, 'matches', 'takes', 'memory')
    for (const glob of ['reel-7/d8/f4242.bin', '*4242*', '*{4242,1717}*', 'reel-3/**/*7.*', '[xy]??[xy]']) {
      const find = `arcpipe tape find '${glob}' --catalogue c.db || test $? = 1`
      const [time] = race([find])
      row(glob, sh(find).stdout.split('\n').length - 1, s(time), mb(time))
    }
    sh('rm -r film c.db')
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
