import { BLOCK_SIZE, takeBlock, type Block, type BlockPool } from './blocks.js'
import { paddingFor } from './bytes.js'
import { Placed } from './hauling.js'
import type { ByteStream, Entry, EntryStream, Piece } from '../model/model.js'

/** A chunk this long is worth a write of its own, and is passed on without a copy. */
const LONG = 256 * 1024
const SHORT = 256

/** Turns many short chunks into few long ones, each a multiple of `unit` bytes. */
export class Coalescer {
  readonly #capacity: number
  #block: Block | undefined
  #filled = 0

  constructor(
    private readonly unit: number,
    private readonly pool?: BlockPool,
  ) {
    this.#capacity = Math.max(unit, BLOCK_SIZE - (BLOCK_SIZE % unit))
  }

  *add(chunks: Iterable<Uint8Array>): Generator<Uint8Array> {
    for (let rest of chunks) {
      if (rest instanceof Placed) {
        yield* this.flush()
        yield rest
      }
      if (rest.length >= LONG && rest.length >= this.unit + paddingFor(this.#filled, this.unit)) {
        rest = this.#copy(rest, paddingFor(this.#filled, this.unit))
        yield* this.flush()
        const whole = rest.length - (rest.length % this.unit)
        yield rest.subarray(0, whole)
        rest = rest.subarray(whole)
      }
      while (rest.length > 0) {
        rest = this.#copy(rest, this.#capacity - this.#filled)
        if (this.#filled === this.#capacity) yield* this.flush()
      }
    }
  }

  *flush(): Generator<Uint8Array> {
    const block = this.#block
    const filled = this.#filled
    this.#block = undefined
    this.#filled = 0
    if (block && filled > 0) yield block.bytes.subarray(0, filled)
    block?.release()
  }

  /** Copies up to `most` bytes in, and returns what is left. */
  #copy(bytes: Uint8Array, most: number): Uint8Array {
    this.#block ??= takeBlock(this.pool, this.#capacity)
    const taken = bytes.length <= most ? bytes : bytes.subarray(0, most)
    // Unlike `set`, `fill` copies into shared memory at full speed, but it takes longer to start.
    if (taken.length <= SHORT) this.#block.bytes.set(taken, this.#filled)
    else this.#block.bytes.fill(taken, this.#filled, this.#filled + taken.length)
    this.#filled += taken.length
    return taken === bytes ? NOTHING : bytes.subarray(most)
  }
}

/** The same bytes in pooled blocks, where other threads can work on them. */
export async function* pooled(source: ByteStream, pool: BlockPool | undefined): AsyncGenerator<Uint8Array> {
  if (!pool) return void (yield* source)
  for await (const chunk of source) {
    const { bytes, release } = takeBlock(pool, chunk.length)
    if (chunk.length > 0) yield bytes.fill(chunk)
    release()
  }
}

const NOTHING = new Uint8Array(0)

export interface Encoder {
  /** A large file goes in deflate's uncompressed blocks. */
  usesStoredBlocks?: boolean
  /** Whether the length of what it makes of an entry depends on the body. */
  needsBodyOf?: (entry: Entry) => boolean
  encode(piece: Piece): Iterable<Uint8Array>
  end(): Iterable<Uint8Array>
}

/** A container's bytes, in long chunks. */
export async function* packWith(encoder: Encoder, source: EntryStream, pool?: BlockPool): AsyncGenerator<Uint8Array> {
  const blocks = new Coalescer(1, pool)
  function* encoded(pieces: readonly Piece[]): Generator<Uint8Array> {
    for (const piece of pieces) if (piece.entry.path !== '') yield* encoder.encode(piece)
  }
  for await (const pieces of source) yield* blocks.add(encoded(pieces))
  yield* blocks.add(encoder.end())
  yield* blocks.flush()
}
