import { randomUUID } from 'node:crypto'
import { areShared, toSpans } from '../streams/blocks.js'
import type { Entry, Piece } from '../model/model.js'
import { localLane, type Lane, type Threads } from '../streams/threads.js'
import type { Computed } from './compare.js'
import { hashTask } from './hash-task.js'
import type { HasherName } from './hashers.js'

/** Spreads the hashing of a stream of pieces over threads: each algorithm, and each batch of whole files, may go to another. */
export class BatchHasher {
  readonly #id = randomUUID()
  readonly #local = localLane()
  /** Each file that is unfinished, with each algorithm, has a seat: the lane where its hash is running. */
  readonly #seats = new Map<HasherName, ({ entry: Entry; lane: Lane } | undefined)[]>()
  #turn = 0

  constructor(
    private readonly namesFor: (entry: Entry) => readonly HasherName[],
    private readonly threads?: Threads,
  ) {}

  /** Gives, for each piece that ends a file, that file's digests. The pieces must stay valid until then. */
  async hash(pieces: readonly Piece[]): Promise<Computed[]> {
    const shares = new Map<HasherName, number[]>()
    const results = pieces.map((): Computed => ({}))
    pieces.forEach(({ entry }, at) => {
      for (const name of this.namesFor(entry)) if (!shares.get(name)?.push(at)) shares.set(name, [at])
    })
    this.#turn++
    const hashing = Array.from(shares, async ([name, share]) => {
      const digests = await this.#dispatch(
        name,
        share.map((at) => pieces[at] as Piece),
      )
      share.forEach((at, index) => ((results[at] as Computed)[name] = digests[index]))
    })
    await Promise.all(hashing)
    return results
  }

  #dispatch(name: HasherName, pieces: readonly Piece[]): Promise<string[]> {
    const chunks = pieces.map((piece) => piece.bytes)
    const ends = pieces.map((piece) => piece.last)
    const seats = this.#seats.get(name) ?? []
    const own = seats.findIndex((seat) => seat?.entry === pieces[0]?.entry)
    const at = own >= 0 ? own : [...seats, undefined].indexOf(undefined)
    const { entry, last } = pieces.at(-1) as Piece
    // A file stays where it starts, so one that goes on is worth a copy of its first bytes.
    const threads = areShared(chunks) || !last ? this.threads : undefined
    const lane = seats[at]?.lane ?? threads?.lane(`${name} ${at}`, this.#turn) ?? this.#local
    seats[at] = last ? undefined : { entry, lane }
    this.#seats.set(name, seats)
    return lane.run(hashTask, { name, stream: `${this.#id} ${name} ${at}`, spans: toSpans(chunks), ends })
  }
}
