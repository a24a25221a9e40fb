/** A folder, zip or tar whose members are known, and can be read on request. */
import type { SeekableSource } from './byte-source.js'
import { gather } from './bytes.js'
import { ArcpipeError, type Finding } from '../errors.js'
import { enforce } from '../limits.js'
import { folderEntry, wholePiece, type ByteStream, type Entry, type EntryStream } from '../model/model.js'
import { parentOf } from '../text/names.js'

export interface Inventory {
  root: Entry
  /** Parents before children. */
  folders: Entry[]
  /** Files and links, in the order that is quickest to read. */
  files: Entry[]
}

export interface Tree extends Inventory {
  findings: Finding[]
  /** The bodies of some of `files`, in the order given. An entry is known by its identity, so it may be renamed. */
  read: (files: readonly Entry[]) => EntryStream
  /** Throws if the tree has gained something since it was listed. */
  checkUnchanged?: () => void
  /** A file's first bytes, where those are at hand and the file is not. */
  headOf?: (file: Entry) => Buffer | undefined
  /** A file as a source of its own, where it is stored as it is. */
  sliceOf?: (file: Entry) => Promise<SeekableSource | undefined>
}

export const HEAD_SIZE = 16 * 1024

export async function* bodyOf(tree: Pick<Tree, 'read'>, file: Entry): ByteStream {
  for await (const pieces of tree.read([file])) for (const piece of pieces) yield piece.bytes
}

export async function loadFile(tree: Pick<Tree, 'read'>, file: Entry): Promise<Buffer> {
  enforce('structureSize', file.size, file.path, 'its size')
  return gather(bodyOf(tree, file))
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
  return async function* (files) {
    for (let start = 0, end = 0; start < files.length; start = end) {
      const isExtra = extra.has(files[start] as Entry)
      while (end < files.length && extra.has(files[end] as Entry) === isExtra) end++
      yield* (isExtra ? readExtra : read)(files.slice(start, end))
    }
  }
}

/**
 * Sorts entries into an inventory, adding the folders that paths only imply. It refuses two entries of one
 * name, and an entry below a file or link, which is how an archive would write through a link.
 */
export function takeInventory(entries: Iterable<Entry>): Inventory {
  const folders = new Map<string, Entry>([['', folderEntry('')]])
  const files = new Map<string, Entry>()
  const addFolder = (path: string): void => {
    const absent: string[] = []
    for (let outer = path; !folders.has(outer); outer = parentOf(outer)) absent.push(outer)
    for (const outer of absent.reverse()) folders.set(outer, folderEntry(outer))
  }
  for (const entry of entries) {
    addFolder(parentOf(entry.path))
    enforce('entries', folders.size + files.size, entry.path, 'the number of entries')
    if (entry.kind === 'folder') folders.set(entry.path, entry)
    else if (!files.has(entry.path)) files.set(entry.path, entry)
    else throw new ArcpipeError('NAME_COLLISION', entry.path, 'two files have this name, and one would hide the other')
  }
  for (const path of folders.keys()) {
    const kind = files.get(path)?.kind
    if (kind === 'link') throw new ArcpipeError('UNSAFE_PATH', path, 'other paths lead through this link')
    if (kind === 'file') throw new ArcpipeError('NAME_COLLISION', path, 'a file and a folder both have this name')
  }
  const [root, ...rest] = folders.values()
  return { root: root as Entry, folders: rest, files: [...files.values()] }
}

/** A tree as a stream of its members, folders first. */
export async function* membersOf(tree: Tree): EntryStream {
  if (tree.folders.length > 0) yield tree.folders.map((entry) => wholePiece(entry))
  yield* tree.read(tree.files)
}
