import { open } from 'node:fs/promises'
import { BLOCK_SIZE, takeBlock, type Release } from '../../streams/blocks.js'
import { totalSize, wholePiece, type Entry, type EntryStream, type Piece } from '../../model/model.js'
import { systemPath } from '../../text/names.js'
import { workAhead, type Context } from '../../streams/stage.js'
import { localLane, repaysThreads, type Lane } from '../../streams/threads.js'
import type { Tree } from '../../streams/tree.js'
import { fileSource } from './file-source.js'
import { changed } from './file-stamp.js'
import { checkNothingAdded, scanFolder, type DiskEntry } from './folder-scan.js'
import { modifiedOf, OPEN_FLAGS, readTask, unreadable } from './read-task.js'

const FILES_PER_BLOCK = 512
const BLOCKS_AHEAD = 4

const isSmall = ({ size }: Entry): boolean => size < BLOCK_SIZE

export async function openFolder(path: string, context: Context, skips?: (path: string) => boolean): Promise<Tree> {
  const { listings, ...scanned } = await scanFolder(path, context.signal, skips)
  return {
    ...scanned,
    read: (files) => readFromDisk(files as DiskEntry[], context),
    checkUnchanged: () => checkNothingAdded(listings),
  }
}

/** Small files are read many to a block by synchronous calls in a thread; large ones block by block, asynchronously. */
async function* readFromDisk(files: readonly DiskEntry[], context: Context): EntryStream {
  const threads = context.blocks && repaysThreads(files.filter(isSmall)) ? context.threads : undefined
  const local = localLane()
  let turn = 0
  for (let start = 0, end = 0; start < files.length; start = ++end) {
    while (end < files.length && isSmall(files[end] as Entry)) end++
    const fill = (load: DiskEntry[]): ReturnType<typeof readSmall> =>
      readSmall(load, threads?.lane('read', turn++) ?? local, context)
    for await (const { pieces, release } of workAhead(loadsOf(files.slice(start, end)), BLOCKS_AHEAD, fill)) {
      yield pieces
      release()
    }
    if (end < files.length) yield* readLarge(files[end] as DiskEntry, context)
  }
}

function* loadsOf(files: readonly DiskEntry[]): Generator<DiskEntry[]> {
  for (let start = 0, end = 0; start < files.length; start = end) {
    for (let length = 0; end < files.length && end - start < FILES_PER_BLOCK; end++) {
      if ((length += (files[end] as Entry).size) >= BLOCK_SIZE) break
    }
    yield files.slice(start, end)
  }
}

async function readSmall(
  files: DiskEntry[],
  lane: Lane,
  { blocks, signal }: Context,
): Promise<{ pieces: Piece[]; release: Release }> {
  signal?.throwIfAborted()
  const { bytes: block, release } = takeBlock(blocks, totalSize(files))
  const locations = files.map(({ location }) => location).join('\0')
  const sizes = files.map(({ size, isLink }) => (isLink ? -size : size))
  await lane.run(readTask, { block, locations, sizes, times: files.map(({ scanned }) => scanned) })
  let at = 0
  return { pieces: files.map((file) => wholePiece(file, block.subarray(at, (at += file.size)))), release }
}

async function* readLarge(entry: DiskEntry, context: Context): EntryStream {
  const { location, size, scanned } = entry
  const failed = (error: unknown): Promise<never> => Promise.reject(unreadable(location, error))
  const handle = await open(systemPath(location), OPEN_FLAGS).catch(failed)
  try {
    const stats = await handle.stat().catch(failed)
    if (stats.size !== size || modifiedOf(stats) !== scanned) throw changed(location)
    let offset = 0
    for await (const bytes of fileSource(location, handle, stats, context).read(0, size))
      yield [{ entry, offset, bytes, last: (offset += bytes.length) === size }]
  } finally {
    await handle.close()
  }
}
