import { ioError } from '../../errors.js'
import { untilAborted, type Session } from '../../streams/stage.js'
import type { Probe } from '../place.js'
import { openSocket } from './sockets.js'

/** The side that connects writes, and the side that listens reads: run one of each, or use nc. */
export async function socketProbe(place: string, session: Session): Promise<Probe> {
  const { cleanup, signal } = session
  const socket = await openSocket(place, cleanup, session)
  const failed = (error: unknown): Promise<never> => Promise.reject(ioError('write', place, error))
  const rewind = (): Promise<void> => Promise.resolve()
  if (!place.includes('-listen:')) {
    cleanup.add(() => (signal?.aborted ? undefined : new Promise<void>((resolve) => socket.end(resolve))))
    const send = (block: Buffer): Promise<number> =>
      new Promise((resolve, reject) => socket.write(block, (error) => (error ? reject(error) : resolve(block.length))))
    return {
      kind: 'socket',
      note: 'It only writes; the listening side measures reading.',
      rewind,
      write: (block) => untilAborted(send(block), signal).catch(failed),
    }
  }
  const chunks = socket[Symbol.asyncIterator]() as AsyncIterator<Buffer, void>
  let unread = 0
  return {
    kind: 'socket',
    note: 'It only reads, and cannot know what kind of data it is sent.',
    rewind,
    async read({ length }) {
      for (let next; unread < length && !(next = await untilAborted(chunks.next(), signal).catch(failed)).done;)
        unread += next.value.length
      const count = Math.min(length, unread)
      unread -= count
      return count
    },
  }
}
