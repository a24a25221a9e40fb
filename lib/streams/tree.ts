/** A folder, zip or tar whose members are known, and can be read on request. */
import type { SeekableSource } from './byte-source.js'
import { gather } from './bytes.js'
import { type Finding } from '../errors.js'
import { enforce } from '../limits.js'
import { wholePiece, type ByteStream, type Entry, type EntryStream, type Piece } from '../model/model.js'
import type { LeftWork } from '../model/selection.js'
import type { Inventory } from '../model/inventory.js'

export interface Tree extends Inventory {
  findings: Finding[]
  /**
   * The bodies of some of `files`, in the order given. An entry is known by its identity, so it may be renamed.
   * For `leavesWork`, see `Selection`.
   */
  read: (files: readonly Entry[], leavesWork?: LeftWork) => EntryStream
  /** Folders that were left unopened, on request. */
  skipped?: string[]
  /** Whether a file is to be left out in any case, so that it does not matter if it cannot be read. */
  isUnwanted?: (path: string) => boolean
  /** Throws if the tree has gained something since it was listed. */
  checkUnchanged?: () => void | Promise<void>
  /** Hears that nothing more will be read to recognise it. */
  onRecognised?: () => void
  /** Each call of `read` is a pass over all that lies before its files. */
  isSequential?: boolean
  /** Its files are in the order of their names only for want of any other. */
  hasNoOrder?: boolean
  /** A file's first bytes, where those are at hand and the file is not. */
  headOf?: (file: Entry) => Buffer | undefined
  /** A file as a source of its own, where it is stored as it is. */
  sliceOf?: (file: Entry) => Promise<SeekableSource | undefined>
}

export const HEAD_SIZE = 16 * 1024

export async function* bodyOf(tree: Pick<Tree, 'read'>, file: Entry): ByteStream {
  for await (const pieces of tree.read([file])) for (const piece of pieces) yield piece.bytes
}

/** A file that is not empty, from exactly its bytes. */
export async function* piecesOf(entry: Entry, body: ByteStream): EntryStream {
  let offset = 0
  for await (const bytes of body) yield [{ entry, offset, bytes, last: (offset += bytes.length) === entry.size }]
}

const BATCH = { pieces: 256, bytes: 2 ** 20 }

/** For pieces whose bytes are not lent. */
export async function* inBatches(pieces: AsyncIterable<Piece>): EntryStream {
  const batch: Piece[] = []
  let length = 0
  for await (const piece of pieces) {
    length += piece.bytes.length
    if (batch.push(piece) < BATCH.pieces && length < BATCH.bytes) continue
    yield batch.splice(0)
    length = 0
  }
  if (batch.length > 0) yield batch
}

export async function loadFile(tree: Pick<Tree, 'read'>, file: Entry): Promise<Buffer> {
  enforce('structureSize', file.size, file.path, 'its size')
  return gather(bodyOf(tree, file))
}

/** Each of some small files whole, all in one pass. */
export async function* bodiesOf(tree: Pick<Tree, 'read'>, files: readonly Entry[]): AsyncGenerator<[Entry, Buffer]> {
  let chunks: Buffer[] = []
  for await (const pieces of tree.read(files)) {
    for (const { entry, bytes, last } of pieces) {
      chunks.push(Buffer.from(bytes))
      if (!last) continue
      yield [entry, Buffer.concat(chunks)]
      chunks = []
    }
  }
}

export async function headOf(tree: Pick<Tree, 'read' | 'headOf'>, file: Entry): Promise<Buffer> {
  let head = tree.headOf?.(file)
  if (head) return head
  head = Buffer.alloc(0)
  for await (const bytes of bodyOf(tree, file)) {
    head = Buffer.concat([head, bytes.subarray(0, HEAD_SIZE)])
    if (head.length >= HEAD_SIZE) break
  }
  return head
}

/** Reads some files from a second place, and the rest from the first. */
export function withExtraFiles(
  read: Tree['read'],
  extra: { has: (file: Entry) => boolean },
  readExtra: Tree['read'],
): Tree['read'] {
  return async function* (files, leavesWork) {
    for (let start = 0, end = 0; start < files.length; start = end) {
      const isExtra = extra.has(files[start] as Entry)
      while (end < files.length && extra.has(files[end] as Entry) === isExtra) end++
      yield* (isExtra ? readExtra : read)(files.slice(start, end), leavesWork)
    }
  }
}

/** A tree as a stream of its members, folders first. */
export async function* membersOf(tree: Tree): EntryStream {
  if (tree.folders.length > 0) yield tree.folders.map((entry) => wholePiece(entry))
  yield* tree.read(tree.files)
}
