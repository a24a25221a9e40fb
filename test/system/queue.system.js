// A queue's URL, and what Redis refuses.
import { once } from 'node:events'
import { createServer } from 'node:net'
import t from 'tap'
import * as h from '../fixtures/helpers.js'
import { listening, redis } from '../fixtures/network.js'

const { needs, SAMPLE, scratch, start } = h
const PASSWORD = 'made/up%word'
const at = scratch(t)
const env = { ...process.env, ARCPIPE_QUEUE_PASSWORD: PASSWORD }
const batch = (queue, options, ...flags) =>
  start(['batch', '--verify', SAMPLE, '--journal', at('j'), '--queue', queue, ...flags], options).ended

t.test('REDISS:// is TLS too', async (t) => {
  const server = createServer()
  const running = batch(`REDISS://:secret@127.0.0.1:${await listening(t, server)}`)
  const [socket] = await once(server, 'connection')
  const [first] = await once(socket, 'data')
  socket.destroy()
  t.equal(first[0], 0x16, 'a handshake')
  t.match(await running, { status: 3, stderr: /NETWORK_FAILED: rediss:\/\/127/ })
})

t.test('a bad URL is a wrong call, and shows no password', async (t) => {
  for (const url of [
    'redis://:secret@127.0.0.1:1/db',
    'http://:secret@127.0.0.1:1',
    'redis://:sec/secret@127.0.0.1:1',
  ]) {
    const { status, stderr } = await batch(url)
    t.same([status, /^error USAGE/.test(stderr), stderr.includes('secret')], [2, true, false], url)
  }
})

t.test('with Redis', needs('redis-server'), async (t) => {
  const port = await redis(t, at, '--requirepass', PASSWORD)
  const queue = `redis://127.0.0.1:${port}`

  t.match(await batch(queue), { status: 2, stderr: /^error UNAUTHORISED.*ARCPIPE_QUEUE_PASSWORD\n$/ })
  t.match(await batch(`${queue}/99`, { env }), { status: 2, stderr: /^error USAGE.*no database.*\n$/ })

  const worker = start(['worker', '--queue', queue, '--jobs', '1'], { env })
  t.teardown(() => void worker.kill('SIGKILL'))
  t.match(
    await batch(queue, { env }, '--limit', 'entries=2'),
    { status: 1, stderr: /LIMIT_EXCEEDED/ },
    'a limit reaches the worker',
  )
  t.match(await batch(queue, { env }), { status: 0 }, 'and does not stay there')

  worker.kill()
  t.match(await worker.ended, { status: 0 })

  h.tool('redis-cli', ['-h', '127.0.0.1', '-p', port, '-a', PASSWORD, 'config', 'set', 'maxmemory', '1'])
  t.match(await batch(queue, { env }), { status: 3, stderr: /^error NETWORK_FAILED.*Redis is full.*\n$/ })
})
