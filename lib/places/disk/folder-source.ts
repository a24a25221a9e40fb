/** A folder as a tree. Small files are read many to a block, by threads; large ones are hauled, or read block by block. */
import { open } from 'node:fs/promises'
import { hashersFor, type Computed } from '../../checksums/compare.js'
import type { HasherName } from '../../checksums/hashers.js'
import type { LeftWork } from '../../model/selection.js'
import { totalSize, type Entry, type EntryStream, type Piece } from '../../model/model.js'
import { BLOCK_SIZE, takeBlock, type Release } from '../../streams/blocks.js'
import { Crew, paceWith, type Hand } from '../../streams/crew.js'
import { isLarge, unreadPiece } from '../../streams/hauling.js'
import { allEnded, workAhead, type Context } from '../../streams/stage.js'
import { piecesOf, type Tree } from '../../streams/tree.js'
import { systemPath } from '../../text/names.js'
import { fileSource } from './file-source.js'
import { changed } from './file-stamp.js'
import { checkNothingAdded, locationOf, scanFolder, type DiskEntry } from './folder-scan.js'
import { haulOf } from './haul-task.js'
import { inTapeOrder } from './ltfs.js'
import { modifiedOf, OPEN_FLAGS, readTask, unreadable } from './read-task.js'
import { storageOf, type Storage } from './storage.js'

const FILES_PER_BLOCK = 512

interface Folder {
  root: string
  storage: Storage
  context: Context
}

const fitsBlock = ({ size }: Entry): boolean => size <= BLOCK_SIZE

const crewFor = (work: string, { storage, context: { threads, blocks } }: Folder): Crew =>
  new Crew(work, blocks && threads, paceWith(threads, storage.pace))

export async function openFolder(root: string, context: Context, skips?: (path: string) => boolean): Promise<Tree> {
  const { signal, notify, onListed } = context
  const folder = { root, storage: storageOf(root), context }
  const { listings, files, ...scanned } = await scanFolder(root, {
    crew: crewFor('read', folder),
    signal,
    skips,
    onListed,
  })
  const onTape = folder.storage.isRemote && files.length > 1 ? await inTapeOrder(root, files, signal) : undefined
  if (onTape) folder.storage = { ...folder.storage, pace: 'seeking' }
  else if (folder.storage.isLtfs && files.length > 1)
    notify?.(`the order of the files on the tape at ${root} is unknown, so it may wind a lot; install the package attr`)
  return {
    ...scanned,
    files: onTape ?? files,
    hasNoOrder: !onTape,
    read: (wanted, leavesWork) => readFromDisk(folder, wanted as DiskEntry[], leavesWork),
    checkUnchanged: () => checkNothingAdded(listings),
  }
}

async function* readFromDisk(folder: Folder, files: readonly DiskEntry[], leavesWork?: LeftWork): EntryStream {
  const crew = crewFor('read', folder).expect(files.filter((file) => fitsBlock(file)))
  // A head must not leave a large file for the small ones behind it.
  const isInOrder = paceWith(folder.context.threads, folder.storage.pace) === 'seeking'
  // With one thread to read, others had better do the hashing.
  const hashers = hashersFor(isInOrder ? [] : (leavesWork?.checksums ?? []))
  for (const run of isInOrder ? runsOf(files) : [files]) {
    const start = async (load: DiskEntry[]): Promise<Loaded | DiskEntry> =>
      fitsBlock(load[0] as Entry) ? readSmall(folder, load, crew, hashers) : (load[0] as DiskEntry)
    for await (const loaded of workAhead(loadsOf(run), crew.depth, start)) {
      if ('pieces' in loaded) {
        yield loaded.pieces
        loaded.release()
      } else yield* largeFile(folder, loaded, leavesWork !== undefined)
    }
  }
}

/** Each ends with a large file. */
function* runsOf(files: readonly DiskEntry[]): Generator<DiskEntry[]> {
  for (let start = 0, end = 0; start < files.length; start = end) {
    while (end < files.length && fitsBlock(files[end++] as Entry));
    yield files.slice(start, end)
  }
}

/** What fits in a block, or one large file. */
function* loadsOf(files: readonly DiskEntry[]): Generator<DiskEntry[]> {
  for (let start = 0, end = 1; start < files.length; start = end++) {
    for (let length = files[start]?.size ?? 0; end < files.length && end - start < FILES_PER_BLOCK; end++) {
      if ((length += (files[end] as Entry).size) > BLOCK_SIZE) break
    }
    yield files.slice(start, end)
  }
}

interface Loaded {
  pieces: Piece[]
  release: Release
}

async function readSmall(
  { root, context }: Folder,
  files: DiskEntry[],
  crew: Crew,
  hashers: HasherName[],
): Promise<Loaded> {
  context.signal?.throwIfAborted()
  const { bytes: block, release } = takeBlock(context.blocks, totalSize(files))
  let filled = 0
  const pieces = files.map((entry) => {
    const bytes = block.subarray(filled, (filled += entry.size))
    const computed: Computed = {}
    return { entry, offset: 0, bytes, last: true, computed }
  })
  async function read({ start, end, lane }: Hand): Promise<void> {
    const some = files.slice(start, end)
    const digests = await lane.run(readTask, {
      root,
      hashers,
      block: block.subarray((pieces[start] as Piece).bytes.byteOffset - block.byteOffset),
      paths: some.map(({ found }) => found).join('\0'),
      sizes: new Float64Array(some.map(({ size, isLink }) => (isLink ? -size : size))),
      times: new Float64Array(some.map(({ scanned }) => scanned)),
    })
    let at = 0
    for (const { computed } of pieces.slice(start, end)) for (const name of hashers) computed[name] = digests[at++]
  }
  await allEnded(
    Array.from(
      crew.slices(files.length, (at) => files[at]?.size),
      read,
    ),
  )
  return { pieces, release }
}

async function* largeFile(folder: Folder, entry: DiskEntry, leavesWork: boolean): EntryStream {
  const { root, storage, context } = folder
  const { found, size, scanned } = entry
  const location = locationOf(root, found)
  const read = (): EntryStream => readLarge(location, entry, context)
  const extent = { offset: 0, storedSize: size, size }
  const haul =
    leavesWork && isLarge(entry) && haulOf({ location, size, modified: scanned }, extent, storage, context.threads)
  if (haul) yield [unreadPiece(entry, haul, read)]
  else yield* read()
}

async function* readLarge(location: string, entry: DiskEntry, context: Context): EntryStream {
  const { size, scanned } = entry
  const failed = (error: unknown): Promise<never> => Promise.reject(unreadable(location, error))
  const handle = await open(systemPath(location), OPEN_FLAGS).catch(failed)
  try {
    const stats = await handle.stat().catch(failed)
    if (stats.size !== size || modifiedOf(stats) !== scanned) throw changed(location)
    yield* piecesOf(entry, fileSource(location, handle, stats, context).read(0, size))
  } finally {
    await handle.close()
  }
}
