import * as fs from 'node:fs'
import { createServer as createHttpServer } from 'node:http'
import { connect, createServer } from 'node:net'
import t from 'tap'
import { Upload } from 'tus-js-client'
import { survivesBreaks } from '../fixtures/bad-link.js'
import * as h from '../fixtures/helpers.js'
import { atEach, listening, proxy, receiver } from '../fixtures/network.js'

const { codes, contents, convert, makeTree, must, needs, noise, SAMPLE, scratch, start, until, verify } = h

async function listener(...args) {
  const child = start(['convert', 'tcp-listen://127.0.0.1:0', ...args])
  const [, port] = await until(() => /127\.0\.0\.1:([1-9]\d*)/.exec(child.said()))
  return Object.assign(child, { port })
}

t.test('an XFDU sent over TCP arrives as a PAX', async (t) => {
  const at = scratch(t)
  const { port, ended } = await listener(at('o.pax.zip'))
  await must(convert(SAMPLE, `tcp://127.0.0.1:${port}`))
  t.equal((await ended).status, 0)
  t.match(await verify(at('o.pax.zip')), { ok: true, format: 'pax', files: { verified: 4 } })
})

t.test('nc and a Unix socket at the other end', needs('nc'), async (t) => {
  const at = scratch(t)
  await must(convert(SAMPLE, at('s.axf')))
  const { port, ended } = await listener(at('o.bag'))
  h.prepare(`nc -N 127.0.0.1 ${port} < s.axf`, at())
  t.equal((await ended).status, 0)
  h.prepare(
    `nc -lU sock > got.axf < /dev/null & until [ -S sock ]; do sleep 0.05; done; arcpipe convert s.axf unix:sock; wait`,
    at(),
  )
  t.ok((await verify(at('got.axf'))).ok)
})

t.test('a connection that closes early is an error at either end', async (t) => {
  const at = scratch(t)
  const source = makeTree(at('in'), { a: noise(30e6) })
  await must(convert(source, at('s.axf')))
  const { port, ended } = await listener(at('o.axf'))
  connect(port, '127.0.0.1')
    .on('error', () => {})
    .end(fs.readFileSync(at('s.axf')).subarray(0, -5000))
  t.match(await ended, { status: 1, stderr: /TRUNCATED/ })
  t.same(fs.readdirSync(at()), ['in', 's.axf'])
  const rude = await listening(
    t,
    createServer((socket) => socket.once('data', () => socket.destroy())),
  )
  t.notOk((await convert(source, `tcp://127.0.0.1:${rude}`)).ok)
})

t.test('http sources', async (t) => {
  const at = scratch(t)
  const source = makeTree(at('in'), { 'big.bin': noise(8e6), 'z/small.txt': 'needle' })
  await must(convert(source, [at('s.axf'), at('s.bag.zip')]))
  const state = {}
  const server = createHttpServer(({ url, headers }, response) => {
    const bytes = fs.readFileSync(at(url.slice(1)))
    if (state.busy-- > 0) return response.writeHead(503).end()
    const [, from, to] = (state.ranges && /(\d+)-(\d*)/.exec(headers.range)) || []
    const body = from ? bytes.subarray(+from, to ? +to + 1 : undefined) : bytes
    const range = from && { 'content-range': `bytes ${from}-${+from + body.length - 1}/${bytes.length}` }
    response.writeHead(from ? 206 : 200, { ...range, etag: `"${state.tag()}"`, 'content-length': body.length })
    state.served += body.length
    if (body.length > 1e5 && state.cuts-- > 0) response.write(body.subarray(0, 5e4), () => response.destroy())
    else response.end(body)
  })
  const base = `http://127.0.0.1:${await listening(t, server)}`
  const serve = (how) => Object.assign(state, { ranges: true, served: 0, busy: 0, cuts: 0, tag: () => 1 }, how)
  for (const name of ['s.axf', 's.bag.zip']) {
    serve()
    await must(h.extract(`${base}/${name}`, at(`one-${name}`), { paths: ['z/small.txt'] }))
    t.equal(fs.readFileSync(at(`one-${name}/z/small.txt`), 'utf8'), 'needle')
    t.ok(state.served < 1e6, `${name}: one file costs ${state.served} bytes`)
    for (const how of [{ ranges: false }, { busy: 1, cuts: 2 }]) {
      serve(how)
      t.match(await verify(`${base}/${name}`), { ok: true, files: { verified: 2 } })
    }
    serve({ tag: Math.random })
    t.same(codes(await verify(`${base}/${name}`)), ['SOURCE_CHANGED'])
  }
})

survivesBreaks(t, 48 * 2 ** 20, 1)

t.test('what a receiver refuses', async (t) => {
  const at = scratch(t)
  const source = makeTree(at('in'), { a: noise(3e5) })
  const { url, port } = await receiver(t, at, '--max-size', '1MB')
  const send = (from, to, ...args) => start(['send', from, to, '--token-file', at('token'), ...args]).ended
  const inbox = () => fs.readdirSync(at('inbox'), { recursive: true })

  fs.writeFileSync(at('wrong'), 'guess')
  t.match(await send(source, url, '--token-file', at('wrong')), { status: 2, stderr: /UNAUTHORISED/ })
  t.match(await send(source, url, '--name', '../out'), { status: 1, stderr: /plain name/ })
  t.match(await send(makeTree(at('big'), { a: noise(2e6) }), url), { status: 1, stderr: /RECEIVER_REFUSED/ })
  t.same(inbox(), ['.arcpipe-incoming'])

  const isTime = atEach([1e5])
  const flipping = await proxy(t, port, (sent, chunk) => void (isTime(sent) && (chunk[chunk.length - 9] ^= 1)))
  t.match(await send(source, flipping.url), { status: 1, stderr: /RECEIVER_REFUSED/ })
  t.same(inbox(), ['.arcpipe-incoming'])

  t.match(await send(source, url), { status: 0 })
  const kept = fs.readFileSync(at('inbox/in.axf'))
  t.match(await send(source, url), { status: 0 }, 'the same package again is there already')
  t.match(await send(SAMPLE, url, '--name', 'in'), { status: 2, stderr: /DESTINATION_EXISTS/ })
  t.ok(kept.equals(fs.readFileSync(at('inbox/in.axf'))))

  t.match(await send(source, url, '--name', 'edited'), { status: 0 })
  h.prepare('cp -p inbox/edited.axf times', at())
  h.flip(at('inbox/edited.axf'), 99_999)
  h.prepare('touch -r times inbox/edited.axf', at())
  t.match(
    await send(source, url, '--name', 'edited'),
    { status: 2, stderr: /damaged since it came/ },
    'rot keeps the time',
  )
  h.prepare('touch inbox/edited.axf', at())
  t.match(await send(source, url, '--name', 'edited'), { status: 2 }, 'a receipt does not vouch for a changed file')

  const upload = (bytes, filename) =>
    new Promise((onSuccess, onError) => {
      const headers = { authorization: 'Bearer s3cret' }
      new Upload(bytes, { endpoint: url, headers, metadata: { filename }, retryDelays: [], onSuccess, onError }).start()
    })
  await upload(kept, 'other.axf')
  t.ok(kept.equals(fs.readFileSync(at('inbox/other.axf'))), 'any tus client can send')
  await t.rejects(upload(noise(9000), 'junk'), /not AXF/)
})

t.test('a source that proves damaged leaves nothing for a later send to build on', async (t) => {
  const at = scratch(t)
  await must(convert(makeTree(at('in'), { a: noise(40e6) }), at('s.axf')))
  const { url } = await receiver(t, at)
  for (const status of [1, 0]) {
    h.flip(at('s.axf'), 1e6)
    t.match(await start(['send', at('s.axf'), url, '--token-file', at('token')]).ended, { status })
  }
})

t.test('TLS', needs('openssl'), async (t) => {
  const at = scratch(t)
  const subject = '-subj /CN=test -addext subjectAltName=IP:127.0.0.1'
  h.prepare(
    `openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert ${subject}`,
    at(),
  )
  const { url } = await receiver(t, at, '--tls-cert', at('cert'), '--tls-key', at('key'))
  const send = (env) =>
    start(['send', SAMPLE, url, '--token-file', at('token')], { env: { ...process.env, ...env } }).ended
  t.match(await send({}), { status: 3, stderr: /certificate/ })
  t.match(await send({ NODE_EXTRA_CA_CERTS: at('cert') }), { status: 0 })
  await must(h.extract(at('inbox/tide-gauge.axf'), at('out')))
  t.same(contents(at('out')), contents(SAMPLE))
})

t.test('HEAD shows a full offset only for an upload that is published', async (t) => {
  const at = scratch(t)
  await must(convert(SAMPLE, at('o.axf')))
  const { url } = await receiver(t, at)
  const sound = fs.readFileSync(at('o.axf'))
  const headers = { authorization: 'Bearer s3cret', 'tus-resumable': '1.0.0' }
  /** As a crash leaves it: every byte is stored, and nothing has been verified. */
  async function stored(name, bytes) {
    const about = { 'upload-length': String(bytes.length), 'upload-metadata': `filename ${btoa(name)}` }
    const created = await fetch(url, { method: 'POST', headers: { ...headers, ...about } })
    const location = new URL(created.headers.get('location'), url)
    fs.writeFileSync(at('inbox/.arcpipe-incoming', location.pathname.split('/').at(-1)), bytes)
    return async () => {
      const answer = await fetch(location, { method: 'HEAD', headers })
      return [answer.status, answer.headers.get('upload-offset')]
    }
  }
  const head = await stored('good.axf', sound)
  t.same(await head(), [200, String(sound.length)])
  t.same(fs.readFileSync(at('inbox/good.axf')), sound)
  t.same(await head(), [200, String(sound.length)], 'and again, from its receipt')
  const headOfBad = await stored('bad.axf', Buffer.from(sound).fill(0, 600))
  t.same([await headOfBad(), await headOfBad()].flat(), [422, null, 404, null])
  t.notOk(fs.existsSync(at('inbox/bad.axf')))
})

t.test('two sends of one source at once both succeed', async (t) => {
  const at = scratch(t)
  makeTree(at('in'), { a: noise(20e6) })
  const { url } = await receiver(t, at)
  const sends = [1, 2].map(() => start(['send', at('in'), url, '--token-file', at('token')]).ended)
  t.has(await Promise.all(sends), [{ status: 0 }, { status: 0 }])
  t.has(await verify(at('inbox/in.axf')), { ok: true, files: { verified: 1 } })
})
