import { randomUUID } from 'node:crypto'
import { areShared, toSpans } from '../blocks.js'
import type { Entry, Piece } from '../model.js'
import { localLane, type Lane, type Threads } from '../threads.js'
import type { Computed } from './compare.js'
import { hashTask } from './hash-task.js'
import type { HasherName } from './hashers.js'

/** Spreads the hashing of a stream of pieces over threads: each algorithm, and each batch of whole files, may go to another. */
export class BatchHasher {
  readonly #id = randomUUID()
  readonly #local = localLane()
  /** Where each algorithm has an unfinished file. */
  readonly #pinned = new Map<HasherName, Lane>()
  #turn = 0

  constructor(
    private readonly namesFor: (entry: Entry) => readonly HasherName[],
    private readonly threads?: Threads,
  ) {}

  /** Gives the digests of the files that end in this batch. The pieces must stay valid until then. */
  async hash(pieces: readonly Piece[]): Promise<Map<Entry, Computed>> {
    const shares = new Map<HasherName, Piece[]>()
    const results = new Map<Entry, Computed>()
    for (const piece of pieces) {
      if (piece.last) results.set(piece.entry, {})
      for (const name of this.namesFor(piece.entry)) {
        if (!shares.get(name)?.push(piece)) shares.set(name, [piece])
      }
    }
    await Promise.all(
      Array.from(shares, async ([name, share]) => {
        const digests = await this.#dispatch(name, share)
        share
          .filter((piece) => piece.last)
          .forEach(({ entry }, at) => ((results.get(entry) as Computed)[name] = digests[at]))
      }),
    )
    return results
  }

  #dispatch(name: HasherName, pieces: readonly Piece[]): Promise<string[]> {
    const chunks = pieces.map((piece) => piece.bytes)
    const ends = pieces.map((piece) => piece.last)
    const lane =
      this.#pinned.get(name) ??
      (this.threads && areShared(chunks) ? this.threads.lane('hash', this.#turn++) : this.#local)
    if (ends.at(-1)) this.#pinned.delete(name)
    else this.#pinned.set(name, lane)
    return lane.run(hashTask, { name, stream: `${this.#id} ${name}`, spans: toSpans(chunks), ends })
  }
}
