// A program's own files and streams, as sources and destinations.
import * as fs from 'node:fs'
import { PassThrough, Readable, Writable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { pathToFileURL } from 'node:url'
import * as arc from 'arcpipe'
import * as s from 'arcpipe/stages'
import { pipe } from 'it-pipe'
import t from 'tap'
import * as h from '../../fixtures/helpers.js'

const { bytesOf, digest, makeTree, noise, slices } = h
const at = h.scratch(t)
const BIG = noise(9e6)
const source = makeTree(at('in'), { 'a.txt': 'alpha', 'd/big': BIG })
const isCopy = async (place, of = source) => (await arc.diff(place, of)).ok
await arc.convert(source, [at('o.axf'), at('o.zip')])

async function* refilling(bytes) {
  const buffer = Buffer.alloc(300_000)
  for (let start = 0; start < bytes.length; start += buffer.length)
    yield buffer.subarray(0, bytes.copy(buffer, 0, start))
}

t.test('every kind of body', async (t) => {
  const modified = new Date('2001-02-03T04:05:06.007Z')
  const files = () => [
    { path: 'text', body: 'é', modified, mode: 0o600 },
    { path: 'd/view', body: new DataView(new TextEncoder().encode('-view-').buffer, 1, 4) },
    { path: 'blob', body: new Blob(['blob']) },
    { path: 'node', body: fs.createReadStream(at('in/d/big')), size: BIG.length },
    { path: 'web', body: new Blob([BIG]).stream() },
    { path: 'refilled', body: refilling(BIG) },
    { path: 'halves.txt', body: Readable.from(['\ud83c', '\udf0a']), size: 4 },
    { path: 'late', body: () => fs.createReadStream(at('in/a.txt')), size: 5 },
    { path: 'none', body: slices(BIG.subarray(0, 0), 1) },
    { path: 'empty/' },
  ]
  const same = { text: 'é', 'd/view': 'view', blob: 'blob', node: BIG, web: BIG, refilled: BIG, 'halves.txt': '🌊' }
  const expected = makeTree(at('expected'), { ...same, late: 'alpha', none: '', 'empty/': '' })
  const notices = []
  await arc.convert(arc.fromFiles(files(), { name: 'made', title: 'Made' }), at('m.axf'), {
    onNotice: (it) => notices.push(it),
  })
  t.match(notices, [/web.*spooled/])
  t.equal(h.axfCheck(at('m.axf')).status, 0)
  t.ok(await isCopy(at('m.axf'), expected))
  const { name, title, entries } = await arc.list(at('m.axf'), { paths: ['text'] })
  t.match(
    { name, title, ...entries[0] },
    { name: 'made', title: 'Made', mode: '0600', modified: /^2001-02-03T04:05:06.007/ },
  )
  await pipe(arc.fromFiles(files()), s.encode('bag.tar'), s.writeBytes(at('m.bag.tar')))
  t.ok(await isCopy(at('m.bag.tar'), expected), 'at the head of a chain')
  await arc.run({
    version: 1,
    source: arc.fromFiles(files()),
    sinks: [{ place: fs.createWriteStream(at('m.zip')), to: 'zip' }],
  })
  t.ok(await isCopy(at('m.zip'), expected), 'in a definition')
})

t.test('files that come by turns, each only once the last has been read', async (t) => {
  async function* parsed() {
    for (const path of ['one', 'two']) {
      const body = Readable.from([Buffer.from(path)])
      yield { path, body, size: 3 }
      if (!body.readableEnded) throw new Error('unread')
    }
  }
  t.ok(await isCopy(arc.fromFiles(parsed()), makeTree(at('turns'), { one: 'one', two: 'two' })))
})

t.test('a generator may fill its buffer again, and the files of a package will do as they are', async (t) => {
  function* refilled(body = Buffer.alloc(3)) {
    for (const path of 'ab') yield { path, body: body.fill(path) }
  }
  const plain = makeTree(at('refilled'), { a: 'aaa', b: 'bbb' })
  t.ok(await isCopy(arc.fromFiles(refilled()), plain))
  fs.symlinkSync('a', at('refilled/link'))
  const opened = await arc.open(plain)
  const named = (await h.collect(opened)).map((file) => ({ path: file.path, body: file }))
  for (const files of [opened, named]) t.ok(await isCopy(arc.fromFiles(files), plain))
  await opened.close()
  await t.rejects(arc.diff(fs.createReadStream(at('o.axf')), at('o.axf')), { code: 'USAGE', message: /no copy/ })
})

t.test('bad files are named, and nothing is written', async (t) => {
  const stream = (text) => Readable.from([Buffer.from(text)])
  const failing = new Readable({ read: () => failing.destroy(new Error('lost')) })
  const list = `${digest('md5', 'sound')}  a\n`
  const cases = [
    ['SIZE_MISMATCH', { path: 'a', body: stream('long'), size: 3 }],
    ['SIZE_MISMATCH', { path: 'a', body: stream('x'), size: 0 }],
    ['SIZE_MISMATCH', { path: 'a', body: 'short', size: 6 }],
    ['READ_FAILED', { path: 'a', body: failing, size: 1 }],
    ['READ_FAILED', { path: 'a', body: fs.createReadStream(at('absent')).on('error', () => {}) }],
    ['CHECKSUM_MISMATCH', { path: 'a', body: 'rot', digests: [{ algorithm: 'md5', value: digest('md5', 'sound') }] }],
    ['CHECKSUM_MISMATCH', { path: 'a', body: 'rot' }, { path: 'MD5SUMS', body: stream(list), size: list.length }],
    ['NAME_COLLISION', { path: 'a', body: '' }, { path: './a', body: '' }],
    ['UNSAFE_PATH', { path: '../a', body: '' }],
    ['USAGE', { path: 'a' }],
    ['USAGE', { path: 'a', body: Readable.from([1]) }],
    ['USAGE', { path: 'a', body: '', modified: new Date(NaN) }],
  ]
  for (const [code, ...files] of cases)
    await t.rejects(arc.convert(arc.fromFiles(files), at('bad.axf')), { code, path: /a$/ })
  t.notOk(fs.readdirSync(at()).some((name) => /bad|partial/.test(name)))

  for (const files of [[{ path: 'a', body: slices(BIG, 1e6) }], [{ path: 'a', body: 'a' }].values()]) {
    const once = arc.fromFiles(files)
    await arc.list(once)
    await t.rejects(arc.convert(once, at('bad.axf')), { code: 'USAGE', message: /read already/ })
  }
})

t.test('streams, bytes and URLs as sources', async (t) => {
  for (const name of ['o.axf', 'o.zip']) {
    const bytes = fs.readFileSync(at(name))
    const given = [
      fs.createReadStream(at(name)),
      new Blob([bytes]).stream(),
      refilling(bytes),
      new Blob([bytes]),
      bytes,
    ]
    for (const place of [...given, pathToFileURL(at(name))])
      t.ok(await isCopy(place), `${name} as ${place.constructor.name}`)
  }
  await t.rejects(arc.list(fs.createReadStream(at('o.axf'), 'utf8')), { code: 'USAGE', message: /must give bytes/ })
  await t.rejects(arc.list(fs.createReadStream(at('absent'))), { code: 'READ_FAILED', message: /absent/ })
  await t.rejects(arc.list({}), { code: 'USAGE' })

  const stalled = new PassThrough()
  const stop = new AbortController()
  setTimeout(() => stop.abort(new Error('enough')), 30)
  await t.rejects(arc.verify(stalled, { signal: stop.signal }), /enough/)
  t.ok(stalled.destroyed)
})

t.test('streams as destinations', async (t) => {
  const kept = []
  const through = new PassThrough()
  const reading = bytesOf(through)
  await arc.convert(at('o.axf'), [through, new WritableStream({ write: (chunk) => void kept.push(chunk) })])
  t.ok(
    (await reading).equals(Buffer.concat(kept)) && (await isCopy(await reading)),
    'chunks that are kept stay as they were',
  )

  fs.copyFileSync(at('o.axf'), at('rot.axf'))
  h.flip(at('rot.axf'), BIG.subarray(8e6, 8e6 + 30))
  const cut = new PassThrough()
  const failures = [t.rejects(bytesOf(cut), { code: 'CHECKSUM_MISMATCH' }), t.rejects(arc.convert(at('rot.axf'), cut))]
  await Promise.all(failures)
  const full = new Writable({ write: (_chunk, _encoding, done) => done(new Error('full')) })
  const unflushed = new Writable({
    write: (_chunk, _encoding, done) => done(),
    final: (done) => done(new Error('late')),
  })
  const closed = new Writable({ write: () => closed.destroy() })
  for (const stream of [full, unflushed, closed, new PassThrough().end()])
    await t.rejects(arc.convert(source, stream), { code: 'WRITE_FAILED' })
})

t.test('a conversion as a stream', async (t) => {
  const axf = await arc.convertToStream(at('o.zip'))
  const bytes = await bytesOf(axf.stream)
  t.same([axf.size, (await axf.report).ok, await isCopy(bytes)], [bytes.length, true, true])
  const bag = await arc.convertToStream(source, { to: 'bag.tar.gz' })
  t.same([bag.size, await isCopy(bag.stream)], [undefined, true])
  await t.rejects(arc.convertToStream(Buffer.from('junk')), { code: 'SOURCE_UNRECOGNISED' })
  await t.rejects(arc.convertToStream(source, { to: 'bag' }), { code: 'USAGE' })

  const damaged = await arc.convertToStream(at('rot.axf'))
  await t.rejects(bytesOf(damaged.stream), { code: 'CHECKSUM_MISMATCH' })
  await t.rejects(damaged.report, { code: 'CHECKSUM_MISMATCH' })

  const upload = new PassThrough()
  upload.write(bytes.subarray(0, 100_000))
  const early = await arc.convertToStream(upload)
  t.equal(early.size > 9e6, true, 'it resolves while the source is still coming')
  await early.stream.cancel()
  await t.rejects(early.report, { code: 'INTERRUPTED' })

  await sleep(20)
  const before = fs.readdirSync('/proc/self/fd').length
  for (let count = 0; count < 10; count++) {
    const reader = (await arc.convertToStream(at('o.axf'))).stream.getReader()
    await reader.read()
    await reader.cancel()
  }
  t.ok(fs.readdirSync('/proc/self/fd').length <= before, 'a cancelled one leaves no handle open')
})
