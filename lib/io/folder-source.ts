import { randomUUID } from 'node:crypto'
import { BLOCK_SIZE, takeBlock, type Release } from '../blocks.js'
import { NO_BYTES, type Entry, type EntryStream, type Piece } from '../model.js'
import { workAhead, type Context } from '../stage.js'
import { localLane, repaysThreads } from '../threads.js'
import type { Tree } from '../tree.js'
import { scanFolder, type DiskEntry } from './folder-scan.js'
import { readTask, type Stretch } from './read-task.js'

const FILES_PER_BLOCK = 512
const BLOCKS_AHEAD = 4

interface Load {
  entries: Entry[]
  stretches: Stretch[]
  length: number
}

export async function openFolder(path: string, context: Context): Promise<Tree> {
  return { ...(await scanFolder(path, context.signal)), read: (files) => readFromDisk(files, context) }
}

export async function* readFromDisk(files: readonly Entry[], { blocks, threads, signal }: Context): EntryStream {
  const lane = blocks && threads && repaysThreads(files) ? threads.lane('read') : localLane()
  const reader = randomUUID()
  const fill = async ({ entries, stretches, length }: Load): Promise<{ pieces: Piece[]; release: Release }> => {
    signal?.throwIfAborted()
    const { bytes: block, release } = takeBlock(blocks, length)
    await lane.run(readTask, { reader, block, stretches })
    let at = 0
    const pieces = stretches.map(({ offset, length, size }, index) => ({
      entry: entries[index] as Entry,
      offset,
      bytes: block.subarray(at, (at += length)),
      last: offset + length === size,
    }))
    return { pieces, release }
  }
  try {
    for await (const { pieces, release } of workAhead(loadsOf(files as DiskEntry[]), BLOCKS_AHEAD, fill)) {
      yield pieces
      release()
    }
  } finally {
    await lane.run(readTask, { reader, block: NO_BYTES, stretches: [] }).catch(() => undefined)
  }
}

/** Packs small files into blocks whole, and cuts large ones into blocks of their own. */
function* loadsOf(files: readonly DiskEntry[]): Generator<Load> {
  let load: Load = { entries: [], stretches: [], length: 0 }
  for (const entry of files) {
    const { location, size, scanned, isLink } = entry
    let offset = 0
    do {
      const length = Math.min(BLOCK_SIZE, size - offset)
      if (load.length + length > BLOCK_SIZE || load.entries.length === FILES_PER_BLOCK) {
        yield load
        load = { entries: [], stretches: [], length: 0 }
      }
      load.entries.push(entry)
      load.stretches.push({ location, isLink, offset, length, size, modified: scanned })
      load.length += length
      offset += length
    } while (offset < size)
  }
  if (load.entries.length > 0) yield load
}
