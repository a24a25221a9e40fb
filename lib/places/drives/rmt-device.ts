/** A drive on another Linux machine, by the rmt protocol over ssh. */
import { spawn } from 'node:child_process'
import { ArcpipeError } from '../../errors.js'
import { errnoError, parseStatus, type TapeDevice } from './mtio.js'

export async function openRmtDevice(place: string, host: string, path: string, writable: boolean): Promise<TapeDevice> {
  if (host.startsWith('-') || path.includes('\n'))
    throw new ArcpipeError('USAGE', place, 'this is not a host and a device')
  const { ARCPIPE_RSH: shell = 'ssh', ARCPIPE_RMT: server = '/etc/rmt' } = process.env
  const child = spawn(shell, [host, server], { stdio: ['pipe', 'pipe', 'pipe'] })
  const exited = new Promise((resolve) => child.once('close', resolve))
  let complaint = ''
  child.stderr.on('data', (text: Buffer) => (complaint = `${complaint}${text.toString()}`.slice(-300)))
  child.on('error', (error) => (complaint = `cannot run ${shell}: ${error.message}`))
  child.stdin.on('error', () => undefined)

  const chunks = child.stdout[Symbol.asyncIterator]() as AsyncIterator<Buffer, void>
  let unread: Buffer = Buffer.alloc(0)
  async function more(): Promise<Buffer> {
    const next = await chunks.next()
    if (!next.done) return next.value
    await exited
    throw new ArcpipeError(
      'NETWORK_FAILED',
      place,
      `the remote tape server has ended${complaint && `: ${complaint.trim()}`}`,
    )
  }
  async function line(): Promise<string> {
    while (!unread.includes(0x0a) && unread.length < 4096) unread = Buffer.concat([unread, await more()])
    const text = unread.toString('utf8', 0, unread.indexOf(0x0a))
    unread = unread.subarray(unread.indexOf(0x0a) + 1)
    return text
  }
  async function receive(into: Buffer, length: number): Promise<Buffer> {
    if (length > into.length)
      throw new ArcpipeError('NETWORK_FAILED', place, 'the remote tape server sent more than was asked for')
    for (let filled = 0; filled < length;) {
      if (unread.length === 0) unread = await more()
      const count = unread.copy(into, filled, 0, length - filled)
      unread = unread.subarray(count)
      filled += count
    }
    return into.subarray(0, length)
  }
  async function ask(request: string, data?: Uint8Array): Promise<number> {
    child.stdin.write(request)
    if (data) child.stdin.write(data)
    const reply = await line()
    if (/^E\d+$/.test(reply)) throw errnoError(Number(reply.slice(1)), await line())
    if (/^A\d+$/.test(reply)) return Number(reply.slice(1))
    throw new ArcpipeError(
      'NETWORK_FAILED',
      place,
      `"${reply}" is not an rmt reply; does the remote login print something?`,
    )
  }
  async function hangUp(): Promise<void> {
    child.stdin.end()
    child.stdout.destroy()
    await exited
  }

  await ask(`O${path}\n${writable ? '2050 O_RDWR|O_NONBLOCK' : '2048 O_RDONLY|O_NONBLOCK'}\n`).catch((error: Error) =>
    hangUp().then(() => Promise.reject(error)),
  )
  return {
    operate: async (operation, count) => void (await ask(`I${operation}\n${count}\n`)),
    status: async () => parseStatus(await receive(Buffer.alloc(256), await ask('S\n'))),
    read: async (into) => (await receive(into, await ask(`R${into.length}\n`))).length,
    write: (block) => ask(`W${block.length}\n`, block),
    async close() {
      try {
        await ask('C\n')
      } finally {
        await hangUp()
      }
    },
  }
}
