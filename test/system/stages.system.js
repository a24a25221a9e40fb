// What every stage must do, and that it still does so as a Node stream and as a Web stream.
import * as fs from 'node:fs'
import { PassThrough, Readable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { createGunzip, gzipSync } from 'node:zlib'
import * as stages from 'arcpipe/stages'
import t from 'tap'
import { STAGES } from '#pipelines/definitions/stages'
import { userStage } from '#transforms/module'
import { bytesOf, collect, digest, makeTree, noise, project, scratch, slices } from '../fixtures/helpers.js'

const at = scratch(t)
const SIZE = 48 * 2 ** 20
const tree = (name, size) => makeTree(at(name), { 'a.txt': 'alpha', 'd/b.bin': noise(size), 'd/none': '', 'e/': '' })
const [small, large] = [tree('small', 3000), tree('large', SIZE)]

const packages = (root) => stages.checkFixity()(stages.read(root))
const parts = (root) => stages.emitFooters()(packages(root))
const framed = (root) => stages.frame()(parts(root))
const padded = (root) => stages.pad()(framed(root))
const axf = (root) => stages.chunk()(padded(root))
const entries = (root) => stages.repackage({ format: 'plain' })(packages(root))
const tar = (root) => stages.packTar()(entries(root))
const zip = (root) => stages.packZip()(entries(root))

let spans = 0
/** Awaiting its result would run it to its end. */
const iterated = (stage) => (source) => Object.assign(stage(source), { then: undefined })
/** `gathers` marks the stages that by their nature give nothing until they have read all. */
const CASES = {
  amend: { input: packages, make: stages.amend },
  'check-fixity': { input: stages.read, make: stages.checkFixity },
  include: { input: packages, make: (it) => stages.include({ ...it, globs: ['d'] }) },
  exclude: { input: packages, make: (it) => stages.exclude({ ...it, globs: ['*.txt'] }) },
  rename: { input: packages, make: (it) => stages.rename((path) => `new/${path}`, it) },
  'add-files': { input: packages, make: (it) => stages.addFiles([{ path: 'more', body: 'more' }], it) },
  'emit-footers': { input: packages, make: stages.emitFooters },
  frame: { input: parts, make: stages.frame },
  pad: { input: framed, make: stages.pad },
  chunk: { input: padded, make: stages.chunk },
  span: {
    input: axf,
    gathers: true,
    make: (it) => iterated(stages.span(at(`${spans++}.axf`), { ...it, size: 2 ** 24 })),
  },
  deframe: { input: axf, make: stages.deframe },
  'read-footers': { input: (root) => stages.deframe()(axf(root)), make: stages.readFooters },
  repackage: { input: packages, make: (it) => stages.repackage({ ...it, format: 'plain' }) },
  'write-xfdu-document': { input: packages, make: stages.writeXfduDocument },
  'pack-zip': { input: entries, make: stages.packZip },
  'pack-tar': { input: entries, make: stages.packTar },
  'unpack-zip': { input: zip, gathers: true, make: stages.unpackZip },
  'unpack-tar': { input: tar, make: stages.unpackTar },
  gzip: { input: tar, make: (it) => stages.gzip({ ...it, level: 1 }) },
  buffer: { input: tar, make: (it) => stages.buffer({ ...it, size: 2 ** 20 }) },
  parity: { input: tar, make: (it) => stages.parity({ ...it, writeParity: collect }) },
  'rate-limit': { input: tar, make: (it) => stages.rateLimit({ ...it, rate: 2 ** 40 }) },
  meter: { input: tar, make: stages.meter },
  module: {
    input: packages,
    make: (it) => userStage({ ...it, path: project('samples/warn-of-empty.js'), takes: 'package', notify() {} }),
  },
}
/** Those that no definition can name. */
const OF_THE_LIBRARY = {
  mapFiles: { input: packages, make: (it) => stages.mapFiles('a.txt', () => 'other', it) },
  eachFile: { input: packages, make: (it) => stages.eachFile((file) => file.size < 1e4 && file.bytes(), it) },
  encode: { input: packages, make: (it) => stages.encode('bag.tar', it) },
}
const ADAPTED = {
  'through a Node stream': (stage, context) => stages.asStage(stages.toNodeTransform(stage), context),
  'through a Web stream': (stage, context) => stages.asStage(stages.toWebTransform(stage), context),
}
const adapted = Object.entries(ADAPTED).map(([name, adapt]) => [
  `pack-tar ${name}`,
  { input: entries, make: (context) => adapt(stages.packTar(), context) },
])

/** A source that tells how it was used, and may fail or stall after some items. */
function watched(source, { after = Infinity, then } = {}) {
  const items = source[Symbol.asyncIterator]()
  const spy = { pulled: 0, ended: false, closed: false, [Symbol.asyncIterator]: () => spy }
  spy.next = async () => {
    if (spy.pulled++ >= after) return items.return().then(then)
    const result = await items.next()
    spy.ended = result.done
    return result
  }
  spy.return = () => ((spy.closed = true), items.return())
  return spy
}

/** What came out, whatever batches it came in. */
async function essence(output) {
  const bodies = new Map()
  const add = (key, bytes) => bodies.set(key, [...(bodies.get(key) ?? []), Buffer.from(bytes)])
  for await (const item of output) {
    if (item instanceof Uint8Array) add('bytes', item)
    else if (item.place) add('bytes', await bytesOf(tar(item.place)))
    else {
      const inner = item.parts?.flatMap((part) => part.pieces ?? part.piece ?? part) ?? item.pieces ?? item
      for (const { entry, bytes } of [inner].flat()) if (bytes) add(entry?.path ?? 'part', bytes)
    }
  }
  return [...bodies].map(([key, chunks]) => [key, digest('sha256', Buffer.concat(chunks))])
}

t.test('no stage is left out', async (t) => t.same(Object.keys(CASES).sort(), Object.keys(STAGES).sort()))

for (const [name, { input, make, gathers }] of [...Object.entries({ ...CASES, ...OF_THE_LIBRARY }), ...adapted]) {
  t.test(name, async (t) => {
    const through = async (source, context = {}) => (await make(context))(source)

    if ([axf, tar, zip].includes(input)) {
      const bytes = await bytesOf(input(small))
      const plain = (output) => (name === 'gzip' ? stages.asStage(createGunzip())(output) : output)
      const whole = await essence(plain(await through(slices(bytes, bytes.length))))
      t.ok(whole.length > 0)
      for (const size of [1, 7, 513])
        t.same(await essence(plain(await through(slices(bytes, size)))), whole, `input cut every ${size} bytes`)
    }

    const source = watched(input(gathers ? small : large))
    const output = await through(source)
    await output.next()
    if (!gathers) {
      await sleep(60)
      t.notOk(source.ended, 'a stalled consumer holds the source back')
    }
    await output.return()
    await sleep(5)
    t.ok(source.closed || source.ended, 'an early stop closes the source')

    const fault = new Error('from the source')
    const failing = watched(input(small), { after: 1, then: () => Promise.reject(fault) })
    await t.rejects(collect(await through(failing)), fault, "the source's error comes out")

    const refused = watched(input(small))
    const consumer = async () => {
      for await (const item of await through(refused)) throw new Error(`refused ${typeof item}`)
    }
    await t.rejects(consumer(), /refused/)
    await sleep(5)
    t.ok(refused.closed || refused.ended, "the consumer's error closes the source")

    const stop = new AbortController()
    const stall = () => new Promise(() => stop.abort(new Error('aborted')))
    const stalled = watched(input(small), { after: 1, then: stall })
    await t.rejects(collect(await through(stalled, { signal: stop.signal })), /aborted/, 'an abort ends a stalled job')
    t.ok(stalled.closed)
  })
}

t.test('a stage that failed or was stopped leaves no file', async (t) =>
  t.same(
    fs.readdirSync(at()).filter((name) => name.startsWith('.')),
    [],
  ),
)

t.test('the streams of others work as stages', async (t) => {
  const bytes = noise(300_000)
  const zipped = gzipSync(bytes)
  for (const make of [createGunzip, () => new DecompressionStream('gzip')]) {
    t.ok((await bytesOf(stages.asStage(make())(slices(zipped, 1000)))).equals(bytes))
    const source = watched(slices(bytes, 10))
    await t.rejects(collect(stages.asStage(make())(source)), /header|TypeError|^$/, "the stream's own error comes out")
    await sleep(5)
    t.ok(source.closed || source.ended)
  }
})

t.test('cancelling a stream closes what feeds it', async (t) => {
  const [web, node] = [watched(slices(noise(1e5), 1)), watched(slices(noise(1e5), 1))]
  const reader = ReadableStream.from(web).pipeThrough(stages.toWebTransform(stages.meter())).getReader()
  await reader.read()
  await reader.cancel()
  const { pipeline } = await import('node:stream/promises')
  const sink = new PassThrough().once('data', () => sink.destroy(new Error('enough')))
  await t.rejects(pipeline(Readable.from(node), stages.toNodeTransform(stages.meter()), sink), /enough/)
  await sleep(20)
  t.match([web, node], [{ closed: true }, { closed: true }])
  t.ok(web.pulled < 1000 && node.pulled < 1000)
})
