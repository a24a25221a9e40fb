/** Shares one kind of work on many files among threads: as many as repay their start, and as the storage can serve. */
import { totalSize, type Entry, type Piece } from '../model/model.js'
import { areShared } from './blocks.js'
import { localLane, type Lane } from './lanes.js'
import { workAhead } from './stage.js'
import type { Threads } from './threads.js'

/**
 * What holds work back. `computing`: the cores. `waiting`: round trips, as to a share, of which dozens can be under way.
 * `seeking`: a head, which serves one file at a time.
 */
export type Pace = 'computing' | 'waiting' | 'seeking'

/** The user's concurrency goes before what is known of the storage. */
export function paceWith(threads: Threads | undefined, pace: Pace): Pace {
  if (threads?.concurrency === undefined) return pace
  return threads.concurrency === 1 ? 'seeking' : 'waiting'
}

const MiB = 2 ** 20
const CALLS_IN_FLIGHT = 32

/** A slice is the work of one task. Starting a thread costs about as much as `start`. */
const MEASURES = {
  computing: { slice: { files: 512, bytes: Infinity }, start: { files: 2000, bytes: 48 * MiB } },
  seeking: { slice: { files: 512, bytes: Infinity }, start: { files: 2000, bytes: 48 * MiB } },
  waiting: { slice: { files: 32, bytes: MiB / 2 }, start: { files: 32, bytes: 8 * MiB } },
}

/** A file that passes in pieces for longer than this has nothing to gain by a lane apart from the last one's. */
const OVERLAPPED = 32 * MiB

/** Some of a batch's pieces, and where to work on them. */
export interface Hand {
  start: number
  end: number
  lane: Lane
  /** Names what an unfinished file keeps in that lane. */
  seat?: string
}

let seatCount = 0

export class Crew {
  readonly #local = localLane()
  readonly #seats = new Map<Entry, { lane: Lane; seat: string }>()
  readonly #seen = { files: 0, bytes: 0 }
  #turn = 0

  constructor(
    private readonly work: string,
    private readonly threads: Threads | undefined,
    private readonly pace: Pace = 'computing',
  ) {}

  get #width(): number {
    const { threads, pace } = this
    if (!threads || pace === 'seeking') return 1
    return pace === 'waiting' ? (threads.concurrency ?? CALLS_IN_FLIGHT) : threads.cores
  }

  /** How many batches must be under way to keep all its threads busy. */
  get depth(): number {
    return Math.max(4, this.pace === 'waiting' ? Math.ceil(this.#width / 4) : 2 * this.#width)
  }

  /** What is known to be coming need not wait for threads to be worth starting. */
  expect(files: readonly Entry[]): this {
    this.#count(files.length, totalSize(files))
    return this
  }

  warmUp(): void {
    if (this.pace !== 'seeking') this.threads?.warmUp()
  }

  #count(files: number, bytes = 0): void {
    this.#seen.files += files
    this.#seen.bytes += bytes
  }

  /** Works on a list in slices, and gives their results in order. `weight` is what an item costs, in files. */
  overAll<Item, Out>(
    items: readonly Item[],
    work: (slice: Item[], lane: Lane) => Promise<Out>,
    weight = 1,
  ): AsyncGenerator<Out> {
    this.#count(items.length * weight)
    const slices = this.slices(items.length, () => 0, 0, weight)
    return workAhead(slices, 4 * this.#width, ({ start, end, lane }) => work(items.slice(start, end), lane))
  }

  /** Cuts a run of items that has been counted. `sizeAt` is undefined where the run may not be cut behind an item. */
  *slices(count: number, sizeAt: (at: number) => number | undefined, from = 0, weight = 1): Generator<Hand> {
    const { slice } = MEASURES[this.pace]
    for (let start = from, end = from; start < count; start = end) {
      for (let bytes = 0, size; end < count;) {
        size = sizeAt(end++)
        if (size !== undefined && ((bytes += size) >= slice.bytes || (end - start) * weight >= slice.files)) break
      }
      yield { start, end, lane: this.#anyLane() }
    }
  }

  /** Whole files go to any thread. A file that spans batches stays where it starts. */
  deal(pieces: readonly Piece[]): Hand[] {
    const chunks = pieces.map(({ bytes }) => bytes)
    this.#count(
      pieces.length,
      chunks.reduce((sum, { length }) => sum + length, 0),
    )
    const first = pieces[0]?.entry as Entry
    const earlier = this.#seats.get(first)
    const start = earlier ? pieces.findIndex(({ last }) => last) + 1 : 0
    if (earlier && start === 0) return [{ start, end: pieces.length, ...earlier }]
    this.#seats.delete(first)

    const end = pieces.findLastIndex(({ last }) => last) + 1
    const hands: Hand[] = earlier ? [{ start: 0, end: start, ...earlier }] : []
    const sizeAt = (at: number): number | undefined => (pieces[at]?.last ? pieces[at].entry.size : undefined)
    // Other threads would need a copy, which only waiting repays.
    if (this.pace !== 'computing' || areShared(chunks)) hands.push(...this.slices(end, sizeAt, start))
    else if (start < end) hands.push({ start, end, lane: this.#local })
    if (end < pieces.length) hands.push({ start: end, end: pieces.length, ...this.#seat(pieces[end]?.entry as Entry) })
    return hands
  }

  #repaying(furtherBytes = 0): Threads | undefined {
    const { files, bytes } = MEASURES[this.pace].start
    const isWorthIt = this.#seen.files > files || this.#seen.bytes + furtherBytes > bytes
    return isWorthIt ? this.threads : undefined
  }

  #anyLane(): Lane {
    const { threads, pace } = this
    if (pace === 'seeking') return this.#repaying()?.lane(this.work) ?? this.#local
    return (threads?.hasPool ? threads : this.#repaying())?.pool(this.#width) ?? this.#local
  }

  #seat(entry: Entry): { lane: Lane; seat: string } {
    const isTrifle = this.pace === 'computing' && entry.size < MiB / 16
    if (this.pace !== 'seeking' && entry.size <= OVERLAPPED) this.#turn++
    const lane = (isTrifle ? undefined : this.#repaying(entry.size)?.lane(this.work, this.#turn)) ?? this.#local
    const seated = { lane, seat: String(seatCount++) }
    this.#seats.set(entry, seated)
    return seated
  }
}
