/**
 * Puts a packaging's entries in the order that tar and unzip expect: each folder just before its first file.
 * They restore a folder's time on leaving it, so a list of all the folders first would lose those times.
 */
import { addTo } from '../groups.js'
import { folderEntry, wholePiece, type Entry, type Piece } from '../model/model.js'
import { Placed, type JobPiece } from '../streams/hauling.js'
import type { Rehearsal } from '../streams/placement.js'
import { isChildOf, joinPath, parentOf } from '../text/names.js'
import type { GeneratedFile } from './format.js'
import type { Packaging } from './packaging.js'

export class Members {
  /** Folders still to be written. */
  readonly #pending: Map<string, Entry>
  /** By parent: the folders that hold no file, however deep. */
  readonly #empty = new Map<string, Entry[]>()
  readonly #occupied = new Set([''])
  #current: { source: Entry; stored: Entry } | undefined

  constructor(private readonly packaging: Packaging) {
    this.#pending = new Map(packaging.folders.map((folder) => [folder.path, folder]))
    let parent = ''
    for (const { path } of packaging.stored.values()) {
      if (isChildOf(path, parent)) continue
      parent = parentOf(path)
      for (let outer = parent; !this.#occupied.has(outer); outer = parentOf(outer)) this.#occupied.add(outer)
    }
    for (const folder of packaging.folders.filter(({ path }) => !this.#occupied.has(path))) {
      addTo(this.#empty, parentOf(folder.path), folder)
    }
    if (!this.#pending.has(''))
      this.#pending.set('', { ...folderEntry(''), mode: packaging.enclosure ? 0o755 : undefined })
  }

  opening(): Piece[] {
    const pieces: Piece[] = []
    this.#enter('', pieces)
    return pieces
  }

  content(source: readonly JobPiece[]): JobPiece[] {
    const pieces: JobPiece[] = []
    for (const { entry, offset, bytes, last, crc } of source) {
      if (this.#current?.source !== entry) {
        const stored = this.packaging.stored.get(entry)
        if (!stored) continue
        this.#enter(parentOf(stored.path), pieces)
        this.#current = { source: entry, stored: this.#enclosed(stored) }
      }
      if (last) {
        this.#current.stored.digests = entry.digests
        this.#current.stored.damage = entry.damage
      }
      pieces.push({ entry: this.#current.stored, offset, bytes, last, crc })
    }
    return pieces
  }

  *generated({ path, size, chunks }: GeneratedFile): Generator<Piece[]> {
    const entry = this.#enclosed({ path, kind: 'file', size })
    let offset = 0
    if (size === 0) yield [wholePiece(entry)]
    for (const bytes of chunks)
      if (bytes.length > 0) yield [{ entry, offset, bytes, last: (offset += bytes.length) === size }]
  }

  #enter(path: string, pieces: Piece[]): void {
    const folder = this.#pending.get(path)
    if (!folder) return
    this.#pending.delete(path)
    this.#enter(parentOf(path), pieces)
    // A folder that its source only implied stays implied.
    const isImplied = folder.mode === undefined && folder.modified === undefined && this.#occupied.has(path)
    const isBare = path === '' && this.packaging.stored.size === 0
    if (!isImplied || isBare) pieces.push(wholePiece(this.#enclosed(folder)))
    for (const child of this.#empty.get(path) ?? []) this.#enter(child.path, pieces)
  }

  #enclosed(entry: Entry): Entry {
    const { enclosure } = this.packaging
    return enclosure === '' ? entry : { ...entry, path: joinPath(enclosure, entry.path) }
  }
}

/** The same members in the same order, before any body has been read. */
export function* rehearsal(packaging: Packaging, files: readonly Entry[]): Rehearsal {
  const members = new Members(packaging)
  yield [undefined, members.opening()]
  for (const file of files) yield [file, members.content([{ ...wholePiece(file, new Placed(file.size)), crc: 0 }])]
}
