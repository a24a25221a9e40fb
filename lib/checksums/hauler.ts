/** Has threads haul the large files that a source has left unread, and passes everything else on to be hashed. */
import { totalSize, type Description, type Entry, type EntryStream, type PackageEvent } from '../model/model.js'
import { BLOCK_SIZE, takeBlock, type Block, type Release } from '../streams/blocks.js'
import { Placed, Signals, type JobPiece, type Spot } from '../streams/hauling.js'
import type { Placement } from '../streams/placement.js'
import type { Context } from '../streams/stage.js'
import type { Checker } from './checker.js'
import type { Computed } from './compare.js'

export interface Hauling {
  placement?: Placement
  /** How many bytes of large files may wait in memory for a sink that needs them in order. */
  ahead?: number
  /** Hears of the bytes that the source has left unread, as they are read. */
  onBytes?: (count: number, path: string) => void
}

export interface Errand {
  piece: JobPiece
  /** Undefined for one that is read into memory. */
  spot: Spot | undefined
}

export interface Hashed {
  pieces: JobPiece[]
  digests: Computed[]
  release: Release
}

/** One thread reads, hashes and writes by turns. For a file that is most of the job, three at once do better. */
const LARGEST_SHARE = 2 / 3
const PROGRESS_MS = 100

export class Hauler {
  readonly #signals = new Signals()
  readonly #largest: number
  readonly #underWay = new Set<Entry>()
  /** A sink has planned its layout only once it has seen the description. */
  readonly #described: Promise<void>
  #onDescribed = (): void => undefined
  #timer: NodeJS.Timeout | undefined

  constructor(
    { files }: Description,
    private readonly checker: Checker,
    private readonly hauling: Hauling,
    private readonly context: Context,
  ) {
    this.#largest = LARGEST_SHARE * totalSize(files)
    this.#described = new Promise((resolve) => (this.#onDescribed = resolve))
    context.signal?.addEventListener('abort', this.stop)
  }

  /** The sinks have seen the description. */
  begin(): void {
    this.#onDescribed()
  }

  readonly stop = (): void => {
    this.#signals.stop()
    this.#onDescribed()
    clearInterval(this.#timer)
    this.context.signal?.removeEventListener('abort', this.stop)
  }

  /** Each unread file becomes an errand, or else the pieces that it stands for. */
  async *sorted(pieces: JobPiece[]): AsyncGenerator<PackageEvent | Errand> {
    let start = 0
    for (let at = 0; at < pieces.length; at++) {
      const piece = pieces[at] as JobPiece
      if (!piece.unread) continue
      if (at > start) yield { type: 'pieces', pieces: pieces.slice(start, at) }
      start = at + 1
      const errand = await this.#errandFor(piece)
      if (errand) yield errand
      else for await (const batch of this.readInOrder(piece)) yield { type: 'pieces', pieces: batch }
    }
    if (start === 0 || start < pieces.length) yield { type: 'pieces', pieces: pieces.slice(start) }
  }

  /** Its share of what may be under way at once. */
  shareOf({ piece, spot }: Errand): number {
    const { threads } = this.context
    // Threads go on to later files while the first in line is still being hauled.
    return spot
      ? 1 / (16 * (threads?.concurrency ?? threads?.cores ?? 1))
      : piece.entry.size / (this.hauling.ahead ?? 1)
  }

  /** Undefined if the file must be read in order after all. */
  async run({ piece, spot }: Errand): Promise<Hashed | undefined> {
    const { entry, unread, declaredCrc } = piece
    const blocks = spot ? [] : this.#blocksFor(entry)
    const release = (): void => blocks.forEach((block) => block.release())
    const chunks = blocks.map(({ bytes }) => bytes)
    const hashers = this.checker.hashersOf(piece)
    this.#underWay.add(entry)
    this.#timer ??= setInterval(() => this.#tell(), PROGRESS_MS).unref()
    const hauled = await unread?.haul({
      hashers,
      spot: spot ?? { kind: 'memory', chunks },
      signals: this.#signals.memory,
    })
    this.#tell()
    this.#underWay.delete(entry)
    if (!hauled) return void release()
    if (spot) this.hauling.placement?.filled(spot)
    const pieces = (spot ? [new Placed(entry.size, spot, hauled.isReduced)] : chunks).map((bytes, at, { length }) => ({
      entry,
      offset: at * BLOCK_SIZE,
      bytes,
      last: at === length - 1,
      declaredCrc,
    }))
    return { pieces, digests: pieces.map(() => hauled.digests), release }
  }

  async *readInOrder({ entry, unread }: JobPiece): EntryStream {
    for await (const pieces of unread?.read() ?? []) {
      for (const { bytes } of pieces) this.hauling.onBytes?.(bytes.length, entry.path)
      yield pieces
    }
  }

  async #errandFor(piece: JobPiece): Promise<Errand | undefined> {
    const { entry } = piece
    const { placement, ahead = 0 } = this.hauling
    await this.#described
    if (this.#signals.isStopped || entry.size > this.#largest || this.checker.mustSee(entry)) return undefined
    const spot = await placement?.spotOf(entry)
    return spot || (this.context.blocks && entry.size <= ahead / 2) ? { piece, spot } : undefined
  }

  #blocksFor({ size }: Entry): Block[] {
    return Array.from({ length: Math.ceil(size / BLOCK_SIZE) }, (_, at) =>
      takeBlock(this.context.blocks, Math.min(BLOCK_SIZE, size - at * BLOCK_SIZE)),
    )
  }

  #tell(): void {
    const count = this.#signals.takeMoved()
    const [first] = this.#underWay
    if (count !== 0 && !this.#signals.isStopped) this.hauling.onBytes?.(count, first?.path ?? '')
  }
}
