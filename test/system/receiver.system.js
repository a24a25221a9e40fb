// The receiver against tus 1.0, and the sender behind a reverse proxy.
import * as fs from 'node:fs'
import { createServer, request as httpRequest } from 'node:http'
import { connect } from 'node:net'
import t from 'tap'
import * as h from '../fixtures/helpers.js'
import { listening, receiver } from '../fixtures/network.js'

const { convert, makeTree, must, noise, SAMPLE, scratch, start, verify } = h
const TYPE = { 'content-type': 'application/offset+octet-stream' }
const named = (name) => ({ 'upload-metadata': `filename ${btoa(name)}` })
const ask = (url, method, headers, body) =>
  fetch(url, { method, body, headers: { authorization: 'Bearer s3cret', 'tus-resumable': '1.0.0', ...headers } })
const send = (at, source, url) => start(['send', source, url, '--token-file', at('token')]).ended

t.test('tus 1.0', async (t) => {
  const at = scratch(t)
  await must(convert(SAMPLE, at('s.axf')))
  const bytes = fs.readFileSync(at('s.axf'))
  const { url } = await receiver(t, at)
  const length = { 'upload-length': bytes.length }

  const whole = await ask(url, 'POST', { ...length, ...named('whole'), ...TYPE }, bytes)
  t.same([whole.status, whole.headers.get('upload-offset')], [201, String(bytes.length)], 'creation with upload')
  t.ok(bytes.equals(fs.readFileSync(at('inbox/whole.axf'))))

  const upload = new URL((await ask(url, 'POST', { ...length, ...named('later') })).headers.get('location'), url)
  const patch = { 'upload-offset': 0, ...TYPE }
  const old = await ask(upload, 'PATCH', { ...patch, 'tus-resumable': '0.2.2' }, bytes)
  t.same([old.status, old.headers.get('tus-version')], [412, '1.0.0'])
  t.equal((await ask(upload, 'PATCH', { ...patch, 'content-type': 'text/plain' }, bytes)).status, 415)
  t.equal((await ask(upload, 'PATCH', { ...patch, 'upload-offset': 5 }, bytes.subarray(5))).status, 409)
  const overridden = { ...patch, 'x-http-method-override': 'PATCH' }
  t.equal((await ask(upload, 'POST', { ...overridden, authorization: 'Bearer no' }, bytes)).status, 401)
  t.equal((await ask(upload, 'POST', overridden, bytes)).status, 204)
  t.ok(bytes.equals(fs.readFileSync(at('inbox/later.axf'))))
})

/** As Python's clients do, it reads nothing until it has sent everything. Gives the answer's first line, or an error's code. */
function sendThenRead(port, line, headers, body) {
  const isChunked = headers['transfer-encoding'] !== undefined
  const all = { host: 'here', authorization: 'Bearer s3cret', 'tus-resumable': '1.0.0', ...headers }
  if (!isChunked) all['content-length'] = body.length
  const head = [`${line} HTTP/1.1`, ...Object.entries(all).map((it) => it.join(': ')), '', ''].join('\r\n')
  const parts = isChunked ? [head, `${body.length.toString(16)}\r\n`, body, '\r\n0\r\n\r\n'] : [head, body]
  const socket = connect(port, '127.0.0.1').pause()
  return new Promise((resolve) => {
    socket.on('error', ({ code }) => resolve(code))
    socket.write(Buffer.concat(parts.map((it) => Buffer.from(it))), (error) => {
      if (!error) socket.once('data', (answer) => resolve(String(answer).split('\r\n')[0])).resume()
    })
  }).finally(() => socket.destroy())
}

t.test('a refusal reaches a client that is still sending', async (t) => {
  const at = scratch(t)
  const { url, port } = await receiver(t, at, '--max-size', '1MB')
  const body = Buffer.alloc(48e6)
  const chunked = { 'transfer-encoding': 'chunked' }
  fs.writeFileSync(at('inbox/taken.axf'), 'mine')
  const patch = async () =>
    `PATCH ${(await ask(url, 'POST', { 'upload-length': 1e6, ...named('p') })).headers.get('location')}`
  for (const connection of ['keep-alive', 'close']) {
    for (const [status, line, headers] of [
      [401, 'PUT /files/a', { authorization: 'Bearer no' }],
      [400, 'PUT /files/.a', chunked],
      [409, 'PUT /files/taken', chunked],
      [413, 'PUT /files/a', {}],
      [413, 'PUT /files/a', { expect: '100-continue' }],
      [413, 'PUT /files/a', chunked],
      [413, 'POST /files', { 'upload-length': body.length, ...named('a'), ...TYPE }],
      [415, await patch(), { 'upload-offset': 0 }],
      [409, await patch(), { 'upload-offset': 5, ...TYPE }],
      [413, await patch(), { 'upload-offset': 0, ...TYPE }],
      [413, await patch(), { 'upload-offset': 0, ...TYPE, ...chunked }],
    ]) {
      const answer = await sendThenRead(port, line, { connection, ...headers }, body)
      t.match(answer, new RegExp(`^HTTP/1.1 ${status} `), `${line.split(' ')[0]} ${status}, ${connection}`)
    }
  }
  t.match(await send(at, makeTree(at('in'), { a: noise(2e6) }), url), { status: 1, stderr: /takes at most 9/ })
  t.same(fs.readdirSync(at('inbox')), ['.arcpipe-incoming', 'taken.axf'])
})

t.test('behind a proxy with a prefix and a limit on requests', async (t) => {
  const at = scratch(t)
  const { port } = await receiver(t, at)
  const outside = []
  const proxy = createServer((request, response) => {
    const { url, method, headers } = request
    if (!url.startsWith('/vault/')) outside.push(url)
    if (headers['content-length'] > 2 ** 20) return void request.resume().on('end', () => response.writeHead(413).end())
    const options = { host: '127.0.0.1', port, method, headers, path: url.replace('/vault', '') }
    request.pipe(httpRequest(options, (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers))))
  })
  const url = `http://127.0.0.1:${await listening(t, proxy)}/vault/files`
  t.match(await send(at, makeTree(at('in'), { a: noise(3e6) }), url), { status: 0 })
  t.same(outside, [])
  t.ok((await verify(at('inbox/in.axf'))).ok)
})

t.test('an upload that has expired starts afresh', async (t) => {
  const at = scratch(t)
  const { url } = await receiver(t, at)
  const source = makeTree(at('in'), { a: noise(30e6) })
  const first = start(['send', source, url, '--token-file', at('token'), '--rate', '10MB'])
  const incoming = at('inbox/.arcpipe-incoming')
  const id = await h.until(() => fs.readdirSync(incoming).find((name) => fs.statSync(`${incoming}/${name}`).size > 1e6))
  first.kill('SIGKILL')
  await first.ended
  h.edit(`${incoming}/${id}.json`, (text) => JSON.stringify({ ...JSON.parse(text), creation_date: '2001-01-01' }))
  const { status, stderr } = await send(at, source, url)
  t.same([status, /going on from/.test(stderr)], [0, false])
  t.ok((await verify(at('inbox/in.axf'))).ok)
})

t.test('a full receiver says so on both sides, and frees what it cannot finish', async (t) => {
  const at = scratch(t)
  if (h.shell('mkdir inbox; mount -t tmpfs -o size=12m tmpfs inbox', at()).status !== 0) return t.skip('needs to mount')
  try {
    const server = await receiver(t, at)
    t.match(await send(at, makeTree(at('huge'), { a: noise(20e6) }), server.url), { status: 3, stderr: /space for/ })

    const sending = start([
      'send',
      makeTree(at('in'), { a: noise(10e6) }),
      server.url,
      '--token-file',
      at('token'),
      '--rate',
      '5MB',
    ])
    await h.until(() => fs.readdirSync(at('inbox/.arcpipe-incoming')).length > 0)
    fs.writeFileSync(at('inbox/filler'), noise(3e6))
    t.match(await sending.ended, { status: 3, stderr: /out of space/ }, 'also where it fills up meanwhile')
    t.match(server.said(), /space for.*out of space/s)
    t.same(fs.readdirSync(at('inbox/.arcpipe-incoming')), [])
    t.match(await send(at, SAMPLE, server.url), { status: 0 })
  } finally {
    h.prepare('umount -l inbox', at())
  }
})
