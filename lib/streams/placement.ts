/** Where a sink will want each large file, which its stages can tell as soon as they have seen the description. */
import type { Entry, Piece } from '../model/model.js'
import type { Encoder } from './coalesce.js'
import { Placed, sizeOf, type Spot } from './hauling.js'
import type { Context } from './stage.js'

export interface PlacingOptions extends Context {
  /** @internal */
  placement?: Placement
}

/** The members of a package in order, by the file that brings each about. Bodies are `Placed`, with no spot. */
export type Rehearsal = Iterable<[file: Entry | undefined, pieces: Piece[]]>

type Spots = Generator<[file: Entry | undefined, spotOf: () => Promise<Spot> | Spot | undefined]>

export class Placement {
  #file: { location: string; label: string } | undefined
  #newFile: ((member: Entry) => Promise<Spot>) | undefined
  #encoder: (() => Encoder) | undefined
  #spotOf: (file: Entry) => Promise<Spot> | Spot | undefined = () => undefined
  #isWithdrawn = false
  readonly #awaited = new Set<Spot>()

  /** For a job that only checks. */
  static nowhere(): Placement {
    const placement = new Placement()
    placement.#spotOf = () => ({ kind: 'nowhere' })
    return placement
  }

  /** From a sink whose file may be written by position. */
  intoFile(location: string, label: string): void {
    this.#file = { location, label }
  }

  /** From a sink that is a folder. */
  intoFolder(newFile: (member: Entry) => Promise<Spot>): void {
    this.#newFile = newFile
  }

  /** From a stage that packs members. */
  packedBy(encoder: () => Encoder): void {
    this.#encoder = encoder
  }

  /** From a writer that has planned its layout. */
  atPositions(positionOf: (file: Entry) => number): void {
    this.#spotOf = (file) => this.#at(positionOf(file), false)
  }

  /** From a writer of members. The rehearsal goes only as far as is needed. */
  asMembers(rehearsal: Rehearsal): void {
    const spots = this.#encoder ? this.#packed(rehearsal, this.#encoder()) : this.#unpacked(rehearsal)
    this.#spotOf = (file) => {
      for (let next; !(next = spots.next()).done;) if (next.value[0] === file) return next.value[1]()
      return undefined
    }
  }

  /** From whatever must see all of the sink's bytes in order. */
  withdraw(): void {
    this.#isWithdrawn = true
  }

  /** Files are asked for in the description's order. Undefined for one that must pass through the stages. */
  async spotOf(file: Entry): Promise<Spot | undefined> {
    return this.#isWithdrawn ? undefined : this.#spotOf(file)
  }

  /** A file has been written at this spot, and the sink must come to know it. */
  filled(spot: Spot): void {
    if (spot.kind !== 'nowhere') this.#awaited.add(spot)
  }

  /** The sink's guard: the bytes must be just where it would have put them. */
  confirm({ spot }: Placed, where: number | string): void {
    const isThere =
      spot?.kind === 'file' ? spot.location === where : spot?.kind === 'position' && spot.position === where
    if (!spot || !isThere || !this.#awaited.delete(spot)) throw new Error(`a file was not written at ${where}`)
  }

  checkAllConfirmed(): void {
    if (this.#awaited.size > 0) throw new Error('a file was written where the package has no room for it')
  }

  #at(position: number, inStoredBlocks: boolean): Spot | undefined {
    return this.#file && { kind: 'position', ...this.#file, position, inStoredBlocks }
  }

  *#unpacked(rehearsal: Rehearsal): Spots {
    for (const [file, pieces] of rehearsal) {
      const member = pieces.at(-1)
      yield [file, () => member && this.#newFile?.(member.entry)]
    }
  }

  *#packed(rehearsal: Rehearsal, encoder: Encoder): Spots {
    let position = 0
    for (const [file, pieces] of rehearsal) {
      let start: number | undefined
      for (const piece of pieces) {
        if (encoder.needsBodyOf?.(piece.entry)) return
        for (const chunk of piece.entry.path === '' ? [] : encoder.encode(piece)) {
          if (chunk instanceof Placed) start = position
          position += sizeOf(chunk)
        }
      }
      yield [file, () => (start === undefined ? undefined : this.#at(start, encoder.usesStoredBlocks ?? false))]
    }
  }
}
