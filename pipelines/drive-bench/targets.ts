/** What a benchmark writes to and reads from. */
import { open, rm, stat } from 'node:fs/promises'
import { dirname } from 'node:path'
import { ArcpipeError, ioError } from '../../lib/errors.js'
import type { Cleanup } from '../../lib/streams/cleanup.js'
import { isSocketPlace, isStreamPlace, isUrl, mediumFolder } from '../../lib/places/table.js'
import { openSocket } from '../../lib/places/socket/sockets.js'
import { partialPath } from '../../lib/places/disk/staging.js'
import { untilAborted, type Context } from '../../lib/streams/stage.js'
import { openMedium } from '../media/medium.js'
import { checkErasable } from '../media/operations.js'

/** Each transfer is one block, and gives the bytes moved: 0 at the end. */
export interface BenchTarget {
  kind: string
  note?: string
  rewind(): Promise<void>
  write?: (block: Buffer) => Promise<number>
  flush?: () => Promise<void>
  read?: (into: Buffer) => Promise<number>
}

export async function openTarget(
  place: string,
  force: boolean,
  cleanup: Cleanup,
  context: Context,
): Promise<BenchTarget> {
  if (isSocketPlace(place)) return socketTarget(place, cleanup, context)
  if (isStreamPlace(place) || isUrl(place))
    throw new ArcpipeError('USAGE', place, 'name a tape, a block device, a file, a folder or a socket')
  const isDrive = /^(tape|block):/.test(place) && mediumFolder(place) === undefined
  return isDrive ? driveTarget(place, force, cleanup, context) : fileTarget(place.replace(/^tape:/, ''), cleanup)
}

const CACHED =
  'Reads may come from memory rather than the device, unless --size is well above the memory of this machine.'

async function driveTarget(place: string, force: boolean, cleanup: Cleanup, context: Context): Promise<BenchTarget> {
  const medium = await openMedium(place, 'create', context)
  cleanup.add(() => medium.close())
  const { drive } = medium
  if (!drive) throw new ArcpipeError('USAGE', place, 'it is a folder; name it without "tape:"')
  await checkErasable(medium, force)
  const { kind } = await drive.status()
  if (kind === 'tape image') cleanup.add(() => drive.seek(0).then(drive.truncate))
  return {
    kind,
    note: drive.isMechanical ? undefined : CACHED,
    rewind: () => drive.seek(0),
    write: (block) => drive.write(block, block.length),
    flush: drive.flush,
    read: (into) => drive.readBlocks(into, into.length),
  }
}

/** It uses a file of its own in that folder, so nothing there is touched. */
async function fileTarget(path: string, cleanup: Cleanup): Promise<BenchTarget> {
  const failed = (error: unknown): Promise<never> => Promise.reject(ioError('write', path, error))
  const stats = await stat(path).catch(() => undefined)
  if (stats?.isBlockDevice()) throw new ArcpipeError('USAGE', path, `it is a disk; name it as block:${path}`)
  const scratch = partialPath(stats?.isDirectory() ? path : dirname(path))
  const handle = await open(scratch, 'wx+').catch(failed)
  cleanup.add(() => handle.close().then(() => rm(scratch)))
  let offset = 0
  const advance = (count: number): number => ((offset += count), count)
  return {
    kind: 'file',
    note: CACHED,
    rewind: () => Promise.resolve(void (offset = 0)),
    write: async (block) => advance((await handle.write(block, 0, block.length, offset).catch(failed)).bytesWritten),
    flush: () => handle.sync().catch(failed),
    read: async (into) => advance((await handle.read(into, 0, into.length, offset).catch(failed)).bytesRead),
  }
}

/** The side that connects writes, and the side that listens reads: run one of each, or use nc. */
async function socketTarget(place: string, cleanup: Cleanup, context: Context): Promise<BenchTarget> {
  const socket = await openSocket(place, cleanup, context)
  const failed = (error: unknown): Promise<never> => Promise.reject(ioError('write', place, error))
  const rewind = (): Promise<void> => Promise.resolve()
  if (!place.includes('-listen:')) {
    cleanup.add(() => (context.signal?.aborted ? undefined : new Promise<void>((resolve) => socket.end(resolve))))
    const send = (block: Buffer): Promise<number> =>
      new Promise((resolve, reject) => socket.write(block, (error) => (error ? reject(error) : resolve(block.length))))
    return {
      kind: 'socket',
      note: 'It only writes; the listening side measures reading.',
      rewind,
      write: (block) => untilAborted(send(block), context.signal).catch(failed),
    }
  }
  const chunks = socket[Symbol.asyncIterator]() as AsyncIterator<Buffer, void>
  let unread = 0
  return {
    kind: 'socket',
    note: 'It only reads, and cannot know what kind of data it is sent.',
    rewind,
    async read({ length }) {
      for (let next; unread < length && !(next = await untilAborted(chunks.next(), context.signal).catch(failed)).done;)
        unread += next.value.length
      const count = Math.min(length, unread)
      unread -= count
      return count
    },
  }
}
