/** The rmt protocol: a request, and then `A` with a count or `E` with an error. */
import { ArcpipeError } from '../../errors.js'
import { errnoError, parseStatus, SHORTEST_STATUS, type TapeDevice } from './mtio.js'

export interface RmtLink {
  send: (bytes: string | Uint8Array) => void
  /** The next bytes from the server. It fails once that has ended. */
  more: () => Promise<Buffer>
  hangUp: () => Promise<void>
}

const LONGEST_LINE = 4096
const LONGEST_STATUS = 256

export async function openOverRmt(place: string, link: RmtLink, path: string, writable: boolean): Promise<TapeDevice> {
  let unread: Buffer = Buffer.alloc(0)
  /** After a reply that makes no sense, a later one might be taken for the answer to another request. */
  let confusion: ArcpipeError | undefined
  const confused = (reason: string): ArcpipeError => (confusion = new ArcpipeError('NETWORK_FAILED', place, reason))
  const noReply = (text: string): ArcpipeError =>
    confused(`"${text.slice(0, 80)}" is not an rmt reply; does the remote login print something?`)

  async function line(): Promise<string> {
    while (!unread.includes(0x0a)) {
      if (unread.length > LONGEST_LINE) throw noReply(unread.toString())
      unread = Buffer.concat([unread, await link.more()])
    }
    const text = unread.toString('utf8', 0, unread.indexOf(0x0a))
    unread = unread.subarray(unread.indexOf(0x0a) + 1)
    return text
  }
  async function ask(request: string, data?: Uint8Array): Promise<number> {
    if (confusion) throw confusion
    link.send(request)
    if (data) link.send(data)
    const reply = await line()
    if (/^E\d+$/.test(reply)) throw errnoError(Number(reply.slice(1)), await line())
    if (/^A\d+$/.test(reply)) return Number(reply.slice(1))
    throw noReply(reply)
  }
  function within(least: number, most: number, count: number): number {
    if (count >= least && count <= most) return count
    throw confused(`the remote tape server answers with ${count} bytes, where ${least} to ${most} were expected`)
  }
  async function receive(into: Buffer, least: number, request: string): Promise<Buffer> {
    const length = within(least, into.length, await ask(request))
    for (let filled = 0; filled < length;) {
      if (unread.length === 0) unread = await link.more()
      const count = unread.copy(into, filled, 0, length - filled)
      unread = unread.subarray(count)
      filled += count
    }
    return into.subarray(0, length)
  }

  await ask(`O${path}\n${writable ? '2050 O_RDWR|O_NONBLOCK' : '2048 O_RDONLY|O_NONBLOCK'}\n`).catch((error: Error) =>
    link.hangUp().then(() => Promise.reject(error)),
  )
  return {
    operate: async (operation, count) => void (await ask(`I${operation}\n${count}\n`)),
    status: async () => parseStatus(await receive(Buffer.alloc(LONGEST_STATUS), SHORTEST_STATUS, 'S\n')),
    read: async (into) => (await receive(into, 0, `R${into.length}\n`)).length,
    write: async (block) => within(0, block.length, await ask(`W${block.length}\n`, block)),
    async close() {
      try {
        await ask('C\n')
      } finally {
        await link.hangUp()
      }
    },
  }
}
