import * as fs from 'node:fs'
import { gzipSync } from 'node:zlib'
import t from 'tap'
import * as h from '../../../fixtures/helpers.js'
import { refusal } from '../../../fixtures/s3-model.js'
import { bucket, isRange, KEYS, times } from '../../../fixtures/s3.js'

const MiB = 2 ** 20
const under = (prefix, files) => Object.fromEntries(Object.entries(files).map(([path, it]) => [prefix + path, it]))

t.test('an object, by ranges', async (t) => {
  const [at, s3] = [h.scratch(t), await bucket(t)]
  const source = h.makeTree(at('in'), { 'a.bin': h.noise(21 * MiB), 'b.txt': 'small', 'c.bin': h.noise(9 * MiB, 1) })
  for (const name of ['p.axf', 'p.bag.zip']) {
    await h.must(h.convert(source, at(name)))
    await s3.put({ [name]: fs.readFileSync(at(name)) })
    s3.link.fetched = 0
    await h.must(h.extract(s3.url(name), at(`${name}-one`), { paths: ['b.txt'] }))
    t.equal((await h.list(s3.url(name))).files.total, 3)
    t.ok(s3.link.fetched < 2 * MiB, `a listing and one file of ${name} cost ${s3.link.fetched} bytes`)
  }

  const cuts = (s3.link.meddle = times(5, ({ headers }) => /=\d{7,}-/.test(headers.range), 'cut'))
  await h.must(h.extract(s3.url('p.axf'), at('out')))
  t.same([h.contents(at('out')), cuts.left], [h.contents(source), 0], 'whole after five cuts')

  const busy = (s3.link.meddle = times(2, isRange, refusal(503, 'SlowDown')))
  t.same([(await h.verify(s3.url('p.axf'))).ok, busy.left], [true, 0], 'and after throttling')

  s3.link.meddle = ({ headers }) => void delete headers.range
  t.notOk((await h.verify(s3.url('p.axf'))).ok, 'a server that ignores ranges is not believed')

  s3.link.meddle = ({ headers }) => (/=8388608-/.test(headers.range) ? s3.put({ 'p.axf': 'another' }) : undefined)
  t.same(h.codes(await h.verify(s3.url('p.axf'))), ['SOURCE_CHANGED'])
})

t.test('a prefix, with its marks and odd keys', async (t) => {
  const [at, s3] = [h.scratch(t), await bucket(t)]
  const files = { 'a b+c%20#?.txt': 'odd', 'é/line\nbreak': 'n', 'd/x': 'x', none: '', 'z.gz': gzipSync('z') }
  await s3.put({
    ...under('p/', files),
    p: '',
    'p/': '',
    'p/d': '',
    'p/empty/': '',
    'p/old_$folder$': '',
    'p.2/o': 'o',
  })
  await s3.put({ 'p/z.gz': files['z.gz'] }, { ContentEncoding: 'gzip' })
  const expected = h.contents(h.makeTree(at('expected'), { ...files, 'empty/': '', 'old/': '' }))
  for (const [number, key] of ['p', 'p/'].entries()) {
    t.same(h.codes(await h.must(h.extract(s3.url(key), at(`${number}`))), 'warning'), [])
    t.same(h.contents(at(`${number}`)), expected)
  }

  const outcomes = [
    [{ 'a//b': '1' }, [], ['NAME_RISKY']],
    [{ 'a//b': '1', 'a/b': '2' }, ['NAME_COLLISION']],
    [{ a: '1', 'a/b': '2' }, ['NAME_COLLISION']],
    [{ '../up': '1', b: '2' }, ['UNSAFE_PATH']],
    [{ 'a/': 'data', b: '2' }, ['READ_FAILED']],
    [{ 'a/.arcpipe-partial': '', 'a/b': '2' }, ['TRUNCATED']],
  ]
  for (const [number, [objects, errors, warnings = []]] of outcomes.entries()) {
    await s3.put(under(`odd${number}/`, objects))
    const report = await h.extract(s3.url(`odd${number}`), at(`odd${number}`))
    if (errors.length === 0)
      t.same([h.codes(report, 'warning'), fs.readFileSync(at('odd0/a/b'), 'utf8')], [warnings, '1'])
    t.same(
      [h.codes(report), fs.existsSync(at(`odd${number}`))],
      [errors, errors.length === 0],
      `${Object.keys(objects)}`,
    )
  }
  t.notOk(fs.existsSync(at('up')))
})

t.test('many objects at once, within a limit, and none overlooked', async (t) => {
  const [at, s3] = [h.scratch(t), await bucket(t)]
  await s3.put(under('p/', Object.fromEntries(Array.from({ length: 40 }, (_, n) => [`f${n}`, `${n}`]))))
  s3.link.meddle = () => new Promise((resolve) => setTimeout(resolve, 20))
  t.equal((await h.start(['convert', s3.url('p'), at('o.axf'), '--concurrency', '4']).ended).status, 0)
  t.equal(s3.link.mostAtOnce, 4)

  s3.link.meddle = ({ key }) => (key === 'p/f9' ? s3.put({ 'p/late': 'l' }) : undefined)
  t.same(h.codes(await h.convert(s3.url('p'), at('late.axf'))), ['SOURCE_CHANGED'])
  const page = '<ListBucketResult><IsTruncated>true</IsTruncated></ListBucketResult>'
  for (const body of [page, '<html><p>Sign in</p></html>']) {
    s3.link.meddle = ({ query }) => (query.has('list-type') && !query.has('max-keys') ? [200, {}, body] : undefined)
    t.same(h.codes(await h.convert(s3.url('p'), at('short.axf'))), ['NETWORK_FAILED'], 'a listing that stops short')
  }
})

t.test('what lies beside an object is heeded', async (t) => {
  const [at, s3] = [h.scratch(t), await bucket(t)]
  await h.must(h.convert(h.makeTree(at('in'), { a: 'a' }), at('p.tar')))
  await s3.put({ 'p.tar': fs.readFileSync(at('p.tar')), 'p.tar.md5': `${h.digest('md5', 'other')}  p.tar\n` })
  t.same(h.codes(await h.convert(s3.url('p.tar'), at('o.axf'))), ['CHECKSUM_MISMATCH'])
})

t.test('what cannot be read is named, and no key is', async (t) => {
  const s3 = await bucket(t)
  await s3.put({ 'p.axf': 'x' })
  s3.link.meddle = (request) => (isRange(request) ? refusal(403, 'InvalidObjectState') : undefined)
  t.match((await h.verify(s3.url('p.axf'))).findings, [{ code: 'READ_FAILED', message: /archived; restore it/ }])
  t.same(h.codes(await h.verify(s3.url('none'))), ['SOURCE_NOT_FOUND'])
  t.match((await h.verify('s3://no-such-bucket/a')).findings, [{ code: 'SOURCE_NOT_FOUND', message: /bucket/ }])

  const telling = `<Error><Code>SignatureDoesNotMatch</Code><Message>${KEYS.accessKeyId}</Message></Error>`
  s3.link.meddle = () => [403, {}, telling]
  for (const [place, code] of [
    [s3.url('p/'), 'UNAUTHORISED'],
    [`s3://${KEYS.accessKeyId}:se/cret@bucket/a`, 'USAGE'],
  ]) {
    const report = await h.verify(place)
    t.same(h.codes(report), [code])
    t.notMatch(JSON.stringify(report), /madeup|cret/)
  }
  const env = { ...process.env, AWS_ACCESS_KEY_ID: undefined, AWS_SECRET_ACCESS_KEY: undefined }
  t.match(await h.start(['verify', s3.url('p.axf')], { env }).ended, { status: 2, stderr: /no keys were found/ })
})
