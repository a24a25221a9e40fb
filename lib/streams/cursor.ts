/**
 * Byte parsers are synchronous generators that read from a Cursor and yield only when it runs dry. They do no
 * I/O, and a block with a hundred small files in it is parsed without a promise.
 */
import type { ByteSource } from './byte-source.js'
import { asBuffer } from './bytes.js'
import { ArcpipeError } from '../errors.js'
import type { ByteStream } from '../model/model.js'

/** Yields nothing to ask for more bytes, or a promise to have it awaited. */
export type Parsing<Result = void> = Generator<Promise<unknown> | undefined, Result, void>

/** A parser yields this to have what it has emitted passed on, where it makes much from few bytes. */
export const FLUSH: Promise<unknown> = Promise.resolve()

export class Cursor {
  /** The offset of the next byte to be read. Set it to skip, or to go back where the source allows. */
  position = 0
  #chunk: Buffer = Buffer.alloc(0)
  #chunkStart = 0
  #ended = false

  constructor(readonly label: string) {}

  feed(chunk: Uint8Array | undefined, start: number): void {
    this.#chunk = chunk ? asBuffer(chunk) : Buffer.alloc(0)
    this.#chunkStart = start
    this.#ended = chunk === undefined
  }

  *atEnd(): Parsing<boolean> {
    while (!this.#hasBytes()) {
      if (this.#ended && this.position >= this.#chunkStart) return true
      yield
    }
    return false
  }

  /** Passes on the next `length` bytes as they come, without copying. `what` names them, should they be cut. */
  *stream(length: number, what: string, each: (bytes: Buffer) => void): Parsing {
    const end = this.position + length
    while (this.position < end) {
      if (!this.#hasBytes() && (yield* this.atEnd())) {
        const reason = `it ends at byte ${this.#chunkStart}, inside ${what}; the copy or transfer is incomplete`
        throw new ArcpipeError('TRUNCATED', this.label, reason)
      }
      const bytes = this.#chunk.subarray(this.position - this.#chunkStart, end - this.#chunkStart)
      this.position += bytes.length
      each(bytes)
    }
  }

  /** The next `length` bytes, valid until the next read. */
  *read(length: number, what: string): Parsing<Buffer> {
    const start = this.position - this.#chunkStart
    if (start >= 0 && start + length <= this.#chunk.length) {
      this.position += length
      return this.#chunk.subarray(start, start + length)
    }
    const copies: Buffer[] = []
    yield* this.stream(length, what, (bytes) => copies.push(Buffer.from(bytes)))
    return Buffer.concat(copies)
  }

  /** The chunk at hand, and where in it a position lies: below 0 if it has passed. */
  atHand(position: number): { bytes: Buffer; at: number } {
    return { bytes: this.#chunk, at: position - this.#chunkStart }
  }

  /** What is left of the chunk at hand. */
  rest(): Buffer {
    const bytes = this.#chunk.subarray(this.position - this.#chunkStart)
    this.position += bytes.length
    return bytes
  }

  #hasBytes(): boolean {
    return this.position >= this.#chunkStart && this.position < this.#chunkStart + this.#chunk.length
  }
}

/** Moves the cursor to where these bytes next occur, and says whether they do. */
export function* seekTo(cursor: Cursor, magic: Buffer): Parsing<boolean> {
  for (let tail = Buffer.alloc(0); !(yield* cursor.atEnd());) {
    const start = cursor.position
    const bytes = cursor.rest()
    const across = Buffer.concat([tail, bytes.subarray(0, magic.length - 1)]).indexOf(magic)
    const at = across >= 0 ? across - tail.length : bytes.indexOf(magic)
    if (across >= 0 || at >= 0) {
      cursor.position = start + at
      return true
    }
    tail = Buffer.concat([tail, bytes.subarray(1 - magic.length)]).subarray(1 - magic.length)
  }
  return false
}

/** A gap this small is cheaper to read through than to seek over. */
const SMALL_GAP = 16 * 1024

/** Runs a parser over a source, and yields in one batch whatever it emitted from each chunk. */
export async function* parseBytes<Item>(
  label: string,
  source: ByteSource | ByteStream,
  parser: (cursor: Cursor, emit: (item: Item) => void) => Parsing,
): AsyncGenerator<Item[]> {
  const cursor = new Cursor(label)
  const items: Item[] = []
  const parsing = parser(cursor, (item) => items.push(item))
  const rereadable = Symbol.asyncIterator in source ? undefined : source
  let chunks = Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : undefined
  let offset = 0
  try {
    for (;;) {
      let step: IteratorResult<Promise<unknown> | undefined>
      try {
        step = parsing.next()
      } catch (error) {
        // What came before the fault is sound, and must not depend on where the chunks happened to end.
        if (items.length > 0) yield items.splice(0)
        throw error
      }
      if (items.length > 0) yield items.splice(0)
      if (step.done) return
      if (step.value) {
        await step.value
        continue
      }
      const gap = cursor.position - offset
      if (rereadable && (!chunks || gap < 0 || (gap > SMALL_GAP && rereadable.size !== undefined))) {
        await chunks?.return?.()
        offset = Math.min(cursor.position, rereadable.size ?? Infinity)
        chunks = rereadable.read(offset)[Symbol.asyncIterator]()
      }
      if (!rereadable && gap < 0) {
        throw new ArcpipeError('CONTAINER_DAMAGED', label, `its structures overlap at byte ${cursor.position}`)
      }
      let next = await chunks?.next()
      while (next && !next.done && next.value.length === 0) next = await chunks?.next()
      const chunk = next && !next.done ? next.value : undefined
      cursor.feed(chunk, offset)
      offset += chunk?.length ?? 0
    }
  } finally {
    await chunks?.return?.()
  }
}

/** Runs a parser for its result alone. */
export async function parseValue<Result>(
  source: ByteSource,
  parser: (cursor: Cursor) => Parsing<Result>,
): Promise<Result> {
  const results = parseBytes<Result>(source.label, source, function* (cursor, emit) {
    emit(yield* parser(cursor))
  })
  const first = await results.next()
  await results.return(undefined)
  return (first.value as Result[])[0] as Result
}
