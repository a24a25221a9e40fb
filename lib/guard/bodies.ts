/** Holds pieces against their entries: each body comes whole, in order, and at its stated size. */
import { mergeDigests } from '../checksums/algorithms.js'
import type { Entry, Piece } from '../model/model.js'
import { sizeOf } from '../streams/hauling.js'
import type { Blame } from './rules.js'

export class Bodies {
  #open: Entry | undefined
  #offset = 0

  /** `begin` gives the entry whose body a piece starts. An entry is known by its path, and copies of it will do. */
  constructor(
    private readonly begin: (given: Entry) => Entry,
    private readonly blame: Blame,
  ) {}

  /** The same pieces, under the entries that `begin` gave, and without those that say nothing. */
  admit(pieces: Piece[]): Piece[] {
    if (!Array.isArray(pieces)) throw this.blame(undefined, 'pieces come in a list')
    let admitted: Piece[] | undefined
    for (let at = 0; at < pieces.length; at++) {
      const piece = this.#checked(pieces[at] as Piece)
      if (piece !== pieces[at]) admitted ??= pieces.slice(0, at)
      if (piece) admitted?.push(piece)
    }
    return admitted ?? pieces
  }

  checkNoneIsOpen(): void {
    if (this.#open)
      throw this.blame(this.#open.path, `a body ends with a last piece, but this stops after ${this.#offset} bytes`)
  }

  #checked(piece: Piece): Piece | undefined {
    if (!piece?.entry || !(piece.bytes instanceof Uint8Array))
      throw this.blame(this.#open?.path, 'a piece has an entry, and its bytes in a Uint8Array')
    const { entry: given, offset, bytes, last } = piece
    if (given.path !== this.#open?.path) this.checkNoneIsOpen()
    const entry = (this.#open ??= this.begin(given))
    if (offset !== this.#offset)
      throw this.blame(entry.path, `pieces follow one another, but one at ${offset} comes where ${this.#offset} is due`)
    const end = offset + sizeOf(bytes)
    if (last ? end !== entry.size : end > entry.size)
      throw this.blame(entry.path, `a body is of its entry's size, but ${end} bytes come for a size of ${entry.size}`)
    this.#offset = last ? 0 : end
    if (last) this.#open = undefined
    // Writers begin an entry at offset 0, and must do so once.
    if (bytes.length === 0 && !last) return undefined
    if (given === entry) return piece
    if (last) learnFrom(given, entry)
    return { entry, offset, bytes, last }
  }
}

/** A source may learn a file's digests, or its damage, only as the body passes. */
function learnFrom({ declared, damage }: Entry, entry: Entry): void {
  if (declared?.length) entry.declared = mergeDigests(entry.declared, declared)
  entry.damage ??= damage
}
