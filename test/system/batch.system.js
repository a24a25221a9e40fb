import { spawn } from 'node:child_process'
import { once } from 'node:events'
import * as fs from 'node:fs'
import t from 'tap'
import * as h from '../fixtures/helpers.js'
import { freePort } from '../fixtures/network.js'

const { arcpipe, digest, makeTree, needs, scratch, start, until, verify } = h

/** Bags, of which those with the numbers in `damaged` fail their checksums. */
function bags(folder, count, damaged = []) {
  return Array.from({ length: count }, (_, number) =>
    makeTree(`${folder}/bag-${number}`, {
      'bagit.txt': 'BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n',
      'data/a': damaged.includes(number) ? 'rot' : h.noise(2000, number),
      'manifest-md5.txt': `${digest('md5', h.noise(2000, number))}  data/a\n`,
    }),
  )
}
const outputs = (folder) => (fs.existsSync(folder) ? fs.readdirSync(folder).filter((it) => !it.startsWith('.')) : [])
const identities = (folder) =>
  Object.fromEntries(outputs(folder).map((it) => [it, fs.statSync(`${folder}/${it}`, { bigint: true }).mtimeNs]))
const allVerify = async (folder) =>
  (await Promise.all(outputs(folder).map((it) => verify(`${folder}/${it}`)))).every(({ ok }) => ok)

t.test('damaged packages are named, and stop no other', async (t) => {
  const at = scratch(t)
  const sources = bags(at('in'), 20, [3, 17])
  const args = ['batch', '--to', 'axf', '--out', at('out'), ...sources, '--json']
  const { status, json } = arcpipe([...args, '--report', at('r.html'), '--report', at('r.csv')])
  t.same([status, json.packages], [1, { total: 20, succeeded: 18, failed: 2, resumed: 0, pending: 0 }])
  t.same(
    json.results.filter(({ ok }) => !ok).map(({ source }) => source),
    [sources[3], sources[17]],
  )
  t.equal(fs.readdirSync(at('out')).length, 18)
  for (const name of ['r.html', 'r.csv']) t.match(fs.readFileSync(at(name), 'utf8'), /bag-17.*its MD5 is/s)

  bags(at('in'), 20)
  fs.rmSync(at('out/bag-0.axf'))
  fs.appendFileSync(at('out.journal'), '{"claimed":7}\n{"done":"cut sho')
  t.match(
    arcpipe(args),
    { status: 0, json: { packages: { succeeded: 20, resumed: 17 } } },
    'the mended and the removed are done again',
  )
  h.flip(at('out/bag-5.axf'), h.noise(2000, 5))
  t.match(arcpipe(['batch', '--verify', '--find', 'out'], { cwd: at() }), {
    status: 1,
    stdout: /failed: .*bag-5\.axf\n20 packages: 19 succ/,
  })
})

t.test('a finished job counts only while its source and output are as it left them', async (t) => {
  const at = scratch(t)
  bags(at('in'), 2)
  h.prepare('tar cf a.tar -C in bag-0; printf junk > b.zip', at())
  const batch = (...more) =>
    arcpipe(['batch', '--to', 'axf', '--out', 'out', 'a.tar', 'b.zip', '--json', ...more], { cwd: at() }).json.results
  t.match(batch(), [{ ok: true }, { ok: false }])
  h.prepare('cp out/a.axf out/b.axf; tar cf a.tar -C in bag-1', at())
  const exists = { findings: [{ code: 'DESTINATION_EXISTS' }] }
  t.match(batch(), [exists, exists], "a changed source, and another's file where a job had failed")
  t.match(batch('--force')[0], { ok: true, resumed: false, name: 'bag-1' })
  fs.truncateSync(at('out/a.axf'))
  t.match(batch('--force')[0], { ok: true, resumed: false })
})

t.test('an output is adopted by its content, and never by its name', async (t) => {
  const at = scratch(t)
  makeTree(at(), { '2019/box/old': 'old', '2020/box/new': 'new' })
  for (const to of ['axf', 'pax.zip', 'bag', 'tar']) {
    const batch = (source) => arcpipe(['batch', '--to', to, '--out', to, source, '--json'], { cwd: at() }).json.results
    const forgetEndings = () => h.edit(at(`${to}.journal`), (text) => text.replace(/^\{"done.*\n/gm, ''))
    batch('2019/box')
    forgetEndings()
    const own = identities(at(to))
    t.match(batch('2019/box'), [{ ok: true, resumed: false }], to)
    t.same(identities(at(to)), own)

    forgetEndings()
    fs.rmSync(at(to), { recursive: true })
    batch('2020/box')
    const other = identities(at(to))
    t.match(batch('2019/box'), [{ ok: false, findings: [{ code: 'DESTINATION_EXISTS' }] }])
    t.same(identities(at(to)), other)
  }
})

t.test('a change deep in a folder is seen, also under a journal that stamped only its top', async (t) => {
  const at = scratch(t)
  makeTree(at('p'), { 'sub/deep/f': 'one' })
  const batch = (...more) =>
    arcpipe(['batch', '--to', 'axf', '--out', 'v', 'p', '--json', ...more], { cwd: at() }).json.results[0]
  const { size, mtimeMs } = fs.statSync(at('p'))
  const makeOld = () => h.edit(at('v.journal'), (text) => text.replace(/tree \w+/g, `${size} ${mtimeMs}`))
  batch()
  makeOld()
  t.has(batch(), { ok: true })
  t.has(batch(), { ok: true, resumed: true })
  fs.writeFileSync(at('p/sub/deep/f'), 'two')
  makeOld()
  t.has(batch(), { ok: false })
  t.has(batch('--force'), { ok: true, resumed: false })
  fs.writeFileSync(at('p/sub/deep/g'), 'new')
  t.has(batch('--force'), { resumed: false, files: { total: 2 } })
})

t.test('a job is done again when a record that it attaches has changed', async (t) => {
  const at = scratch(t)
  const args = [
    'batch',
    '--to',
    'pax.zip',
    '--out',
    at('out'),
    ...bags(at('in'), 1),
    '--metadata',
    `rights=${at('m.xml')}`,
    '--force',
  ]
  for (const text of ['<r>first</r>', '<r>the second</r>']) {
    fs.writeFileSync(at('m.xml'), text)
    t.equal(arcpipe(args).status, 0)
    t.match((await h.list(at('out/bag-0.pax.zip'))).metadata.at(-1), { name: 'm.xml', size: text.length })
  }
})

t.test('a search tells fragments from objects with names like theirs', async (t) => {
  const at = scratch(t)
  makeTree(at('in'), { a: h.noise(60_000) })
  h.prepare('mkdir v; arcpipe convert in v/box.1.axf v/box.2.axf; arcpipe convert in v/long.axf --span 32KiB', at())
  t.equal(arcpipe(['batch', '--verify', '--find', 'v', '--json'], { cwd: at() }).json.packages.succeeded, 3)
})

t.test('what is refused before work starts', async (t) => {
  const at = scratch(t)
  const twins = [...bags(at('a'), 1), ...bags(at('b'), 1)]
  t.match(arcpipe(['batch', '--to', 'axf', '--out', at('out'), ...twins]), { stderr: /NAME_COLLISION/ })
  t.same(fs.readdirSync(at()), ['a', 'b'])
  makeTree(at('out'), { 'bag-0.axf': "someone else's" })
  t.match(arcpipe(['batch', '--to', 'axf', '--out', at('out'), twins[0]]), { status: 2, stderr: /DESTINATION_EXISTS/ })
  t.equal(fs.readFileSync(at('out/bag-0.axf'), 'utf8'), "someone else's")
})

t.test('a list file, a definition, and an OPEX tree there and back', async (t) => {
  const at = scratch(t)
  bags(at('in/series'), 2)
  fs.writeFileSync(at('list'), '\ufeffin/series/bag-0\r\n\r\nin/series/bag-1\r\n')
  h.prepare('arcpipe batch --run transcode --to mets.zip --out mets --list list', at())
  t.same(outputs(at('mets')), ['bag-0.mets.zip', 'bag-1.mets.zip'])
  h.prepare('arcpipe batch --to pax.zip --out ingest --find in --keep-tree --opex', at())
  t.match(fs.readFileSync(at('ingest/series/series.opex'), 'utf8'), /bag-0\.pax\.zip<[^]*bag-1\.pax\.zip\.opex</)
  t.test('the folder manifests are valid', needs('fixtures', 'xmllint'), async (t) => {
    const schema = fs.readdirSync(h.fixture('schemas'), { recursive: true }).find((it) => /opex.*1\.2.*xsd$/i.test(it))
    for (const path of ['ingest/ingest.opex', 'ingest/series/series.opex'])
      t.equal(h.xmllint(schema, at(path)), 'valid')
  })
  bags(at('bad'), 2, [1])
  t.equal(h.shell('arcpipe batch --to pax.zip --out part --find bad --opex', at()).status, 1)
  t.same(outputs(at('part')), ['bag-0.pax.zip', 'bag-0.pax.zip.opex'], 'no manifest calls a part the whole')
  h.prepare('arcpipe batch --to bag --out back --find ingest', at())
  t.same(h.contents(at('back/bag-1.bag')), h.contents(at('in/series/bag-1')))
})

t.test('after kill -9 it goes on, and redoes nothing', async (t) => {
  const at = scratch(t)
  const args = ['batch', '--to', 'pax.zip', '--out', at('out'), ...bags(at('in'), 30), '--rate', '40000', '--json']
  const first = start(args)
  await until(() => outputs(at('out')).length >= 20)
  first.kill('SIGKILL')
  t.equal((await first.ended).signal, 'SIGKILL')
  const finished = Object.entries(identities(at('out'))).filter(([name]) => name.endsWith('.zip'))
  t.match(arcpipe(args), { status: 0, json: { packages: { succeeded: 30 } } })
  t.equal(fs.readdirSync(at('out')).length, 60, 'packages and sidecars, and no debris')
  t.has(identities(at('out')), Object.fromEntries(finished))
})

t.test('through Redis', needs('redis-server'), async (t) => {
  const at = scratch(t)
  const port = await freePort()
  const queue = `redis://127.0.0.1:${port}`
  const owned = (child) => (t.teardown(() => void child.kill('SIGKILL')), child)
  async function redis() {
    const persistence = ['--appendonly', 'yes', '--appendfsync', 'always', '--dir', at()]
    const child = owned(spawn('redis-server', ['--port', port, '--bind', '127.0.0.1', ...persistence]))
    let log = ''
    child.stdout.on('data', (chunk) => (log += chunk))
    return until(() => log.includes('Ready to accept') && child)
  }
  const done = []
  function worker() {
    const child = owned(start(['worker', '--queue', queue, '--jobs', '1', '--stalled-after', '2']))
    child.stdout.on('data', (chunk) => done.push(...String(chunk).trim().split('\n')))
    return child
  }
  const sources = bags(at('in'), 16, [4])
  const batch = (out) =>
    owned(start(['batch', '--to', 'axf', '--out', at(out), ...sources, '--rate', '10000', '--queue', queue]))
  async function convertedOnce(t, out, running, earlier) {
    t.match(await running.ended, { status: 1, stderr: /bag-4: .*CHECKSUM_MISMATCH/ })
    t.equal(fs.readdirSync(at(out)).length, 15)
    t.has(identities(at(out)), earlier)
    t.ok(await allVerify(at(out)))
  }

  t.match(await batch('none').ended, { status: 3, stderr: /NETWORK_FAILED/ })
  const server = await redis()
  const workers = [worker(), worker()]
  await until(() => workers.every((it) => it.said().includes('waiting')))

  t.test('a worker is killed in the middle of a job', async (t) => {
    const running = batch('one')
    const isWriting = () => fs.readdirSync(at('one')).some((name) => name.includes(`-${workers[0].pid}-`))
    await until(() => outputs(at('one')).length >= 2 && isWriting())
    workers[0].kill('SIGKILL')
    await convertedOnce(t, 'one', running, identities(at('one')))
    t.equal(new Set(done).size, done.length, 'no job ended twice, and the damaged one was not tried again')
  })
  t.test('Redis restarts', async (t) => {
    worker()
    const running = batch('two')
    await until(() => outputs(at('two')).length >= 3)
    server.kill('SIGKILL')
    await once(server, 'exit')
    const earlier = identities(at('two'))
    await redis()
    await convertedOnce(t, 'two', running, earlier)
  })
  t.test('results that an earlier run left behind are held against their outputs', async (t) => {
    const args = ['batch', '--to', 'axf', '--out', at('left'), ...sources.slice(5, 13), '--queue', `${queue}#left`]
    const first = owned(start(args))
    await until(() => first.said().includes('the jobs wait'))
    first.kill('SIGKILL')
    const own = owned(start(['worker', '--queue', `${queue}#left`]))
    let printed = ''
    own.stdout.on('data', (chunk) => (printed += chunk))
    await until(() => printed.split('done').length > 8)
    fs.rmSync(at('left/bag-5.axf'))
    fs.truncateSync(at('left/bag-6.axf'), 100)
    t.match(await start(args).ended, { status: 2, stderr: /^\S*bag-6: .*DESTINATION_EXISTS.*\n$/ })
    t.ok((await verify(at('left/bag-5.axf'))).ok)
    t.equal(printed.trim().split('\n').length, 10, 'only those two were done again')
  })
  t.test('a worker loads no module unless it may', async (t) => {
    const args = [
      'batch',
      '--run',
      h.project('samples/own-stage.yaml'),
      '--to',
      'axf',
      '--out',
      at('three'),
      sources[0],
    ]
    t.match(await start([...args, '--queue', queue]).ended, { status: 2, stderr: /--allow-modules/ })
  })
})

t.test('a search passes over no archive, delivery or OPEX content', needs('zip'), async (t) => {
  const at = scratch(t)
  const opex = (transfer, title = '') =>
    `<OPEXMetadata><Transfer>${transfer}</Transfer><Properties><Title>${title}</Title></Properties></OPEXMetadata>`
  makeTree(at('store'), { 'old.rar': 'Rar!', 'delivery/a': 'rotten', 'delivery/a.md5': digest('md5', 'alpha') })
  t.match(arcpipe(['batch', '--verify', '--find', at('store'), '--journal', at('j')]), {
    status: 1,
    stderr: /old\.rar: it is an archive.*CHECKSUM_MISMATCH/s,
  })

  makeTree(at('tree'), {
    'tree.opex': opex('<Manifest><Files><File size="5">bare</File></Files></Manifest>', 'Top'),
    bare: 'alpha',
    'empty/empty.opex': opex('', 'Nothing yet'),
  })
  h.prepare('zip -q letter.zip bare; mv letter.zip letter.docx', at('tree'))
  t.match(arcpipe(['batch', '--verify', '--find', at('tree'), '--journal', at('j')]), {
    status: 0,
    stdout: /2 succeeded/,
  })
  const migrate = (...flags) => arcpipe(['batch', '--find', at('tree'), '--keep-tree', ...flags])
  t.match(migrate('--to', 'pax.zip', '--out', at('pax'), '--opex'), { status: 0 })
  t.match((await h.list(at('pax/letter.docx.pax.zip'))).entries, [{ path: 'letter.docx' }])
  t.match(fs.readFileSync(at('pax/empty/empty.opex'), 'utf8'), 'Nothing yet')
  t.match(migrate('--to', 'axf', '--out', at('axf')), { status: 0, stderr: /METADATA_DROPPED/ })
  makeTree(at('tree'), { bare: 'alp', 'lost.tif.opex': opex('') })
  t.match(migrate('--verify', '--journal', at('j')), {
    status: 1,
    stderr: /lost\.tif: its OPEX sidecar.*SIZE_MISMATCH/s,
  })
})
