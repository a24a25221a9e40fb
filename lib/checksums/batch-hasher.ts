import { addTo } from '../groups.js'
import type { Piece } from '../model/model.js'
import { toSpans } from '../streams/blocks.js'
import type { Crew } from '../streams/crew.js'
import type { JobPiece } from '../streams/hauling.js'
import { allEnded } from '../streams/stage.js'
import type { Computed } from './compare.js'
import { hashTask } from './hash-task.js'
import type { HasherName } from './hashers.js'

/** Spreads the hashing of a stream of pieces over threads: each algorithm, and each run of whole files, may go to another. */
export class BatchHasher {
  readonly #crews = new Map<HasherName, Crew>()

  constructor(
    private readonly namesFor: (piece: Piece) => readonly HasherName[],
    private readonly crewFor: (name: HasherName) => Crew,
  ) {}

  /** Gives, for each piece that ends a file, that file's digests. The pieces must stay valid until then. */
  async hash(pieces: readonly JobPiece[]): Promise<Computed[]> {
    const shares = new Map<HasherName, number[]>()
    const results = pieces.map(({ computed }): Computed => computed ?? {})
    pieces.forEach((piece, at) => {
      for (const name of this.namesFor(piece)) if (piece.computed?.[name] === undefined) addTo(shares, name, at)
      // A later check must not rely on them.
      if (piece.computed) piece.computed = undefined
    })
    const hashing = [...shares].flatMap(([name, share]) => {
      const own = share.map((at) => pieces[at] as Piece)
      const crew = this.#crews.get(name) ?? this.crewFor(name)
      this.#crews.set(name, crew)
      return crew.deal(own).map(async ({ start, end, lane, seat }) => {
        const hand = own.slice(start, end)
        const spans = toSpans(hand.map(({ bytes }) => bytes))
        const ends = new Uint8Array(hand.map(({ last }) => Number(last)))
        const digests = await lane.run(hashTask, { name, seat, spans, ends })
        digests.forEach((digest, at) => ((results[share[start + at] as number] as Computed)[name] = digest))
      })
    })
    await allEnded(hashing)
    return results
  }
}
