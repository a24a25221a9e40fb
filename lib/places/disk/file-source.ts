import type { Stats } from 'node:fs'
import type { FileHandle } from 'node:fs/promises'
import { open, readFile, stat } from 'node:fs/promises'
import { BLOCK_SIZE, takeBlock, type Block } from '../../streams/blocks.js'
import type { SeekableSource } from '../../streams/byte-source.js'
import { ArcpipeError, ioError, systemCode } from '../../errors.js'
import { systemPath } from '../../text/names.js'
import { workAhead, type Context } from '../../streams/stage.js'
import type { Cleanup } from '../../streams/cleanup.js'
import { labelOfPath } from '../urls.js'
import { onDemand } from '../../installed/packages.js'
import { watchFile } from './file-stamp.js'
import { haulOf } from './haul-task.js'
import { modifiedOf } from './read-task.js'
import { storageOf } from './storage.js'

const FIRST_READ = 4096

export const notOpened = (path: string, error: unknown): ArcpipeError =>
  ['ENOENT', 'ENOTDIR'].includes(systemCode(error) ?? '')
    ? new ArcpipeError(
        'SOURCE_NOT_FOUND',
        path,
        path.includes('://') ? 'a file of this machine is needed here' : 'there is no such file or folder',
      )
    : ioError('read', path, error)

/** A small file that the user has named, such as a token or a list. */
export const readNamedFile = (path: string): Promise<Buffer> =>
  readFile(path).catch((error) => Promise.reject(notOpened(labelOfPath(path), error)))

/** A file that is open only while it is being read, where there may be too many to keep open. */
export async function fileOnDemand(path: string, context: Context): Promise<SeekableSource> {
  const failed = (error: unknown): Promise<never> => Promise.reject(notOpened(path, error))
  const stats = await stat(path).catch(failed)
  return {
    label: path,
    size: stats.size,
    async *read(start, end) {
      const handle = await open(path).catch(failed)
      try {
        yield* fileSource(path, handle, stats, context).read(start, end)
      } finally {
        await handle.close()
      }
    },
  }
}

export async function openFile(path: string, cleanup: Cleanup, context: Context): Promise<SeekableSource> {
  try {
    const handle = await open(systemPath(path))
    cleanup.add(() => handle.close())
    return haulable(path, handle, await handle.stat(), context, path)
  } catch (error) {
    throw ioError('read', path, error)
  }
}

/** For a file that stays open until the job's threads have ended. `path` is any on the same storage. */
export function haulable(
  label: string,
  handle: FileHandle,
  stats: Stats,
  context: Context,
  path: string,
): SeekableSource {
  const seen = { location: label, descriptor: handle.fd, size: stats.size, modified: modifiedOf(stats) }
  const storage = onDemand(() => storageOf(path))
  return {
    ...fileSource(label, handle, stats, context),
    haulOf: (extent) => haulOf(seen, extent, storage(), context.threads),
  }
}

/** Each read fails if the file is no longer as `stats` found it. */
export function fileSource(label: string, handle: FileHandle, stats: Stats, context: Context): SeekableSource {
  const { size } = stats
  const checkUnchanged = watchFile(label, handle.fd, stats)
  async function readBlock([position, length]: [number, number]): Promise<Block> {
    context.signal?.throwIfAborted()
    const block = takeBlock(context.blocks, length)
    for (let filled = 0; filled < length;) {
      const { bytesRead } = await handle
        .read(block.bytes, filled, length - filled, position + filled)
        .catch((error) => {
          throw ioError('read', label, error)
        })
      if (bytesRead === 0) throw new ArcpipeError('SOURCE_CHANGED', label, 'it shrank while it was being read')
      filled += bytesRead
    }
    checkUnchanged()
    return block
  }

  /** With no end given, reads start small and grow, so that a caller who wants little touches little. */
  async function* blocks(start: number, end: number, length: number): AsyncGenerator<Block> {
    for (; start < end && length < BLOCK_SIZE; length *= 2) {
      yield await readBlock([start, Math.min(length, end - start)])
      start += length
    }
    yield* workAhead(rangesOf(start, end), 1, readBlock)
  }

  return {
    label,
    size,
    async *read(start = 0, end) {
      for await (const block of blocks(
        start,
        Math.min(end ?? size, size),
        end === undefined ? FIRST_READ : BLOCK_SIZE,
      )) {
        try {
          yield block.bytes
        } finally {
          block.release()
        }
      }
    },
  }
}

function* rangesOf(start: number, end: number): Generator<[number, number]> {
  for (let at = start; at < end; at += BLOCK_SIZE) yield [at, Math.min(BLOCK_SIZE, end - at)]
}
