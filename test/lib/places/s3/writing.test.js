import * as fs from 'node:fs'
import { batch, convert, repair, salvage } from 'arcpipe'
import t from 'tap'
import { partSize } from '#lib/places/s3/parts'
import { parsePlace } from '#lib/places/table'
import { drainInto } from '#lib/streams/sink'
import * as h from '../../../fixtures/helpers.js'
import { refusal } from '../../../fixtures/s3-model.js'
import { bucket, isCompletion, isPart, isRange, times } from '../../../fixtures/s3.js'

const MiB = 2 ** 20
const FILES = { 'a.bin': h.noise(17 * MiB), 'd/é +%.txt': 'odd', none: '', 'hollow/': '' }
const shared = h.scratch(t)
const source = h.makeTree(shared('in'), FILES)
const small = h.makeTree(shared('small'), { old: 'old' })
await h.must(h.convert(source, shared('rotten.bag')))
h.flip(shared('rotten.bag/data/d/é +%.txt'), 0)

const shown = ({ requests }) =>
  requests.filter((it) => (it.method === 'PUT' && !isPart(it)) || isCompletion(it)).map(({ key }) => key)

async function holds(t, url, folder) {
  const out = h.scratch(t)('out')
  await h.must(h.extract(url, out))
  t.same(h.contents(out), h.contents(folder), url)
}

t.test('parts keep within what AWS allows', async (t) => {
  for (const [length, planned] of [[5 * 2 ** 40], [45 * 2 ** 40, 45 * 2 ** 40], [2 ** 40, 2 ** 40], [2 ** 40, 100]]) {
    const sizes = []
    for (let sent = 0; sent < length; sent += sizes.at(-1)) sizes.push(partSize(sizes.length, sent, planned))
    t.ok(sizes.length <= 10_000 && Math.min(...sizes) >= 5 * MiB && Math.max(...sizes) <= 5 * 2 ** 30)
    if (planned === length) t.equal(new Set(sizes).size, 1)
  }
})

t.test('a part that is too large for memory waits on disk', async (t) => {
  const s3 = await bucket(t)
  const [bytes, notices] = [h.noise(41 * MiB), []]
  s3.link.meddle = times(1, isPart, 'cut')
  const options = { length: () => 9000 * 40 * MiB, notify: (it) => notices.push(it) }
  await drainInto(parsePlace(s3.url('big')).store.fileSink(false, options), h.slices(bytes, 3 * MiB))
  t.ok(bytes.equals(await s3.get('big')))
  t.match(notices[0], /parts of 40.0 MiB, so each is copied to/)
})

t.test('each format, with its manifest last and its sidecar behind it', async (t) => {
  const s3 = await bucket(t)
  const lasts = {
    'p.axf': 'p.axf',
    'p.pax.zip': 'p.pax.zip.opex',
    'p.bag': 'p.bag/bagit.txt',
    'p.mets': 'p.mets/METS.xml',
  }
  for (const [name, last] of Object.entries(lasts)) {
    await h.must(h.convert(source, s3.url(name)))
    t.equal(shown(s3.link).at(-1), last)
    await holds(t, s3.url(name), source)
    t.same(h.codes(await h.convert(small, s3.url(name))), ['DESTINATION_EXISTS'])
  }
  t.ok(s3.link.requests.filter(({ method }) => method === 'PUT').every(({ headers }) => headers['content-md5']))
  await h.must(h.convert(h.SAMPLE, s3.url('first.axf')))
  t.same(h.codes(await h.convert(s3.url('first.axf'), s3.url('back.xfdu')), 'warning'), ['MODE_REDUCED'])
  t.match(shown(s3.link).at(-1), /manifest/, 'also one that is restored')
  await h.must(h.convert(source, s3.url('span.axf'), { span: 10 * MiB }))
  await holds(t, s3.url('span.1.axf'), source)
  t.same([await s3.uploads(), (await s3.keys()).filter((key) => key.includes('partial'))], [[], []])
})

t.test('metadata and a storage class pass through', async (t) => {
  const s3 = await bucket(t)
  const flags = ['--s3-metadata', 'key=a=b c', '--s3-metadata', 'name=é\r\nx: y', '--storage-class', 'STANDARD']
  t.equal((await h.start(['convert', source, s3.url('p.pax.zip'), ...flags]).ended).status, 0)
  t.has((await s3.head('p.pax.zip')).Metadata, { key: 'a=b c', name: '=?UTF-8?B?w6kNCng6IHk=?=' })
  t.equal(s3.link.requests.find(({ query }) => query.has('uploads')).headers['x-amz-storage-class'], 'STANDARD')
  const described = shared('described.axf')
  await h.must(h.convert(small, described, { metadata: [{ kind: 'descriptive', file: `${small}/old` }] }))
  for (const [words, key] of [
    [['convert', small, s3.url('1.axf')], '1.axf'],
    [['update', s3.url('1.axf'), '--from', small, '--out', s3.url('2.axf')], '2.axf'],
    [['extract', s3.url('2.axf'), s3.url('bare')], 'bare/old'],
    [['extract', described, shared('content'), '--metadata-to', s3.url('records')], 'records/old'],
    [['extract', described, s3.url('content'), '--metadata-to', shared('records')], 'content/old'],
  ]) {
    await h.start([...words, '--s3-metadata', 'shelf=7']).ended
    t.has((await s3.head(key)).Metadata, { shelf: '7' }, words[0])
  }
  t.same(h.codes(await h.convert(small, s3.url('o.axf'), { s3Metadata: { 'a: b': 'c' } })), ['USAGE'])
  t.throws(() => h.convert(small, shared('o.axf'), { storageClass: 'GLACIER' }), { code: 'USAGE' })
})

t.test('an object is repaired in its place, and one that is archived is not taken for damaged', async (t) => {
  const s3 = await bucket(t)
  await h.must(h.convert(source, s3.url('o.axf'), { parity: 5 }))
  const sound = await s3.get('o.axf')
  await s3.put({ 'o.axf': Buffer.from(sound).fill('rot', 9 * MiB, 9 * MiB + 99) }, { Metadata: { shelf: '7' } })
  t.has(await repair(s3.url('o.axf')), { ok: true, written: [s3.url('o.axf')] })
  t.same([sound.equals(await s3.get('o.axf')), (await s3.head('o.axf')).Metadata.shelf], [true, '7'])

  s3.link.requests.length = 0
  s3.link.meddle = (request) => isRange(request) && request.key === 'o.axf' && refusal(403, 'InvalidObjectState')
  await t.rejects(repair(s3.url('o.axf')), { message: /restore it/ })
  const salvaged = await salvage(s3.url('o.axf'), h.scratch(t)('out')).catch((error) => ({ findings: [error] }))
  t.match(salvaged.findings, [{ message: /restore it/ }])
  t.ok(s3.link.requests.length < 50)
})

t.test('a bad link costs nothing', async (t) => {
  const s3 = await bucket(t)
  const isPut = ({ method, key }) => method === 'PUT' && /none$|partial$/.test(key)
  const late = [200, {}, '<Error><Code>InternalError</Code></Error>']
  const faults = {
    'cuts.axf': times(5, isPart, 'cut'),
    'flipped.axf': times(1, isPart, 'flip'),
    'throttled.axf': times(2, isPart, refusal(503, 'SlowDown', { 'retry-after': '0' })),
    'lost.axf': times(1, isCompletion, 'lose'),
    'late-error.axf': times(1, isCompletion, late),
    'lost.bag': times(1, isPut, 'lose'),
    'unconditional.axf': times(1, ({ headers }) => headers['if-none-match'], refusal(501, 'NotImplemented')),
  }
  for (const [name, meddle] of Object.entries(faults)) {
    s3.link.meddle = meddle
    t.same([h.codes(await h.convert(source, s3.url(name))), meddle.left], [[], 0], name)
    await holds(t, s3.url(name), source)
  }
  t.same(await s3.uploads(), [])
})

t.test('a job that fails leaves nothing, and spares what --force would have replaced', async (t) => {
  const s3 = await bucket(t)
  const urls = ['p.axf', 'p.bag', 'p.pax.zip'].map(s3.url)
  const left = async () => [await s3.keys(), await s3.uploads()]
  t.same(h.codes(await h.convert(shared('rotten.bag'), urls)), ['CHECKSUM_MISMATCH'])
  t.same(await left(), [[], []])
  for (const [url, end] of [
    [urls[2], '.opex'],
    [urls[1], 'bagit.txt'],
  ]) {
    s3.link.meddle = ({ method, key }) => (method === 'PUT' && key.endsWith(end) ? refusal(403, 'AccessDenied') : null)
    t.same([h.codes(await h.convert(source, url)), await left()], [['UNAUTHORISED'], [[], []]], end)
  }
  s3.link.meddle = times(1, ({ key }) => key.endsWith('none'), [200, { etag: '"made-up"' }])
  t.same([h.codes(await h.convert(source, urls[1])), await left()], [['WRITE_FAILED'], [[], []]], 'a server that lies')

  await h.must(h.convert(small, urls))
  const before = await left()
  t.same(h.codes(await h.convert(shared('rotten.bag'), urls, { force: true })), ['CHECKSUM_MISMATCH'])
  t.same(await left(), before)
  for (const url of urls) await holds(t, url, small)
  await h.must(h.convert(source, urls, { force: true }))
  for (const url of urls) await holds(t, url, source)
})

t.test('what another has written meanwhile is neither replaced nor removed', async (t) => {
  const s3 = await bucket(t)
  for (const [name, theirs] of [
    ['p.axf', 'p.axf'],
    ['p.bag', 'p.bag/data/a.bin'],
  ]) {
    s3.link.meddle = (request) => (isPart(request) ? s3.put({ [theirs]: 'theirs' }) : undefined)
    t.same(h.codes(await h.convert(source, s3.url(name))), ['DESTINATION_EXISTS'])
    t.same([await s3.keys(name), String(await s3.get(theirs)), await s3.uploads()], [[theirs], 'theirs', []])
  }
  t.same(h.codes(await h.convert(small, s3.url(), { to: 'bag', force: true })), ['USAGE'], 'nor is a whole bucket')
})

t.test('extracting adds to a prefix', async (t) => {
  const [at, s3] = [h.scratch(t), await bucket(t)]
  await s3.put({ 'x/theirs': 'theirs' })
  await h.must(h.extract(source, s3.url('x')))
  t.same(await s3.keys(), ['x/a.bin', 'x/d/é +%.txt', 'x/hollow/', 'x/none', 'x/theirs'])
  t.same(h.codes(await h.extract(source, s3.url('x'))), ['DESTINATION_EXISTS'])
  await h.must(h.extract(h.makeTree(at('next'), { none: 'now' }), s3.url('x'), { force: true }))
  t.same([String(await s3.get('x/none')), (await s3.keys()).length], ['now', 5])

  fs.symlinkSync('none', at('next/link'))
  t.same([h.codes(await h.extract(at('next'), s3.url('y'))), await s3.keys('y')], [['UNSUPPORTED'], []])
  await h.must(h.convert(at('next'), s3.url('y.bag')))
  await holds(t, s3.url('y.bag'), at('next'))
})

t.test('keys that may only write', async (t) => {
  const s3 = await bucket(t)
  s3.link.meddle = ({ method }) => (['GET', 'HEAD'].includes(method) ? refusal(403, 'AccessDenied') : undefined)
  t.match((await h.convert(source, s3.url('p.pax.zip'))).findings, [{ code: 'UNAUTHORISED', message: /--force/ }])
  await h.must(h.convert(source, s3.url('p.pax.zip'), { force: true }))
  t.same(await s3.keys(), ['p.pax.zip', 'p.pax.zip.opex'])
})

t.test('Ctrl-C leaves nothing, and what kill -9 leaves is not taken for whole', async (t) => {
  const s3 = await bucket(t)
  async function stopped(signal) {
    const child = h.start(['convert', source, s3.url('p.axf'), s3.url('p.bag')])
    s3.link.meddle = ({ key, query }) =>
      void (key.includes('bag') && query.get('partNumber') === '1' && child.kill(signal))
    await child.ended
    s3.link.meddle = () => undefined
  }
  await stopped('SIGINT')
  t.same([await s3.keys(), await s3.uploads()], [[], []])
  await stopped('SIGKILL')
  t.same(h.codes(await h.convert(s3.url('p.bag'), shared('never.axf'))), ['TRUNCATED'])
  await s3.put({ 'p.bag/theirs': 'theirs' })
  for (const debris of await parsePlace(s3.url()).store.debrisOf(['p.axf', 'p.bag'])) await debris.remove()
  t.same([await s3.keys(), await s3.uploads()], [['p.bag/theirs'], []])
})

t.test('a job whose prefix is taken by force removes its own objects, and no others', async (t) => {
  const s3 = await bucket(t)
  const many = h.makeTree(h.scratch(t)('many'), { old: 'mine', one: '1', two: '2' })
  let taking
  s3.link.meddle = async ({ method, key }) => {
    if (method !== 'PUT' || key !== 'p.bag/data/one' || taking) return
    await (taking = h.must(h.convert(small, s3.url('p.bag'), { force: true })))
  }
  t.same(h.codes(await h.convert(many, s3.url('p.bag'))), ['DESTINATION_EXISTS'])
  t.same(await s3.keys('p.bag/data'), ['p.bag/data/old'])
  await holds(t, s3.url('p.bag'), small)
})

t.test('what a killed job has left passes for whole neither in part, nor after another job', async (t) => {
  const s3 = await bucket(t)
  await s3.put({ 'p/.arcpipe-partial': '', 'p/box/half': 'half' }, { Metadata: { 'arcpipe-writer': 'dead' } })
  await s3.put({ 'p/other': 'of someone else', 'q/.arcpipe-partial': '\n', 'q/mixed': 'mixed' })
  t.same(h.codes(await h.convert(s3.url('p/box'), shared('half.axf'))), ['TRUNCATED'])
  await t.rejects(batch([], { verify: true, find: [s3.url('p/box')] }), { code: 'TRUNCATED' })
  await h.must(h.extract(small, s3.url('p'), { force: true }))
  t.same(await s3.keys('p/'), ['p/old', 'p/other'])
  t.has(await h.extract(small, s3.url('q'), { force: true }), {
    ok: true,
    findings: [{ code: 'MODE_REDUCED' }, { code: 'TRUNCATED' }],
  })
})

t.test('no key is written that would be read as something else', async (t) => {
  const s3 = await bucket(t)
  const hadoop = h.makeTree(h.scratch(t)('in'), { a_$folder$: '' })
  t.same(h.codes(await h.convert(hadoop, s3.url('p.bag'))), ['UNSUPPORTED'])
  for (const key of ['a//b.axf', '/b.bag', 'a/../b.axf', './b.bag'])
    t.same(h.codes(await h.convert(small, s3.url(key))), ['USAGE'], key)
  t.same(await s3.keys(), [])
  await s3.put({ x: 'an object' })
  await h.must(h.convert(small, s3.url('x/'), { to: 'bag', force: true }))
  t.equal(String(await s3.get('x')), 'an object', 'a slash at the end means the prefix alone')
  await convert(small, new URL(s3.url('a b é.axf')))
  t.same(await s3.keys('a'), ['a b é.axf'])
})

t.test('a search goes through "//", and a listing that is cut is asked for again', async (t) => {
  const s3 = await bucket(t)
  await h.must(h.convert(small, s3.url('p/a.axf')))
  await s3.put({ 'p//b.axf': await s3.get('p/a.axf') })
  s3.link.meddle = times(1, ({ query }) => query.has('list-type'), [200, {}, '<ListBucketResult><Contents><Key>p/a'])
  const report = await batch([], { verify: true, find: [s3.url('p')], journal: h.scratch(t)('journal'), jobs: 1 })
  t.same([report.ok, report.results.map(({ source }) => source)], [true, [s3.url('p//b.axf'), s3.url('p/a.axf')]])
})

t.test("keys from a file with Windows' line ends", async (t) => {
  const s3 = await bucket(t)
  const ended = (name, more) => h.start(['convert', small, s3.url(name)], { env: { ...process.env, ...more } }).ended
  const returns = {
    AWS_ACCESS_KEY_ID: 'madeupkey\r',
    AWS_SECRET_ACCESS_KEY: 'madeupsecret\r',
    AWS_REGION: 'us-east-1\r',
  }
  t.has(await ended('a.axf', returns), { status: 0 })
  t.match(await ended('b.axf', { AWS_SESSION_TOKEN: 'a\nb' }), { status: 2, stderr: /UNAUTHORISED.*session token/ })
})
