import { paddingFor, zeros } from '../../streams/bytes.js'
import { createHasher, digestOf } from '../../checksums/hashers.js'
import { HEAD, KIND_LENGTH, TAIL, uuidField, type Framing, type Structure } from './container.js'

/** A container this short is built in one piece. */
const SHORT = 64 * 1024

/** Frames structures. Its algorithm must be loaded: see hashers.ts. */
export class Framer {
  readonly #created: bigint
  /** Zeroed memory, from which short containers are cut. */
  #blank = new ArrayBuffer(0)
  #used = 0
  #last: Buffer | undefined
  #template: { structure: Structure; head: Buffer; tail: Buffer } | undefined

  constructor(
    readonly framing: Framing,
    /** Whoever takes a short container is done with it before asking for the next. */
    private readonly lends = false,
  ) {
    this.#created = BigInt(Math.floor((framing.time === undefined ? Date.now() : Date.parse(framing.time)) / 1000))
  }

  frame(structure: Structure): Iterable<Uint8Array> {
    const bare = this.#templateFor(structure).head.length + structure.length + TAIL.size
    const total = bare + paddingFor(bare, this.framing.chunkSize)
    return total <= SHORT ? [this.#frameShort(structure, total)] : this.#frameLong(structure, total)
  }

  *#frameLong(structure: Structure, total: number): Generator<Uint8Array> {
    const hasher = createHasher(this.framing.algorithm)
    const { head, tail } = this.#templateFor(structure)
    let length = 0
    yield this.#fillHead(Buffer.from(head), head.length, structure)
    for (const chunk of structure.payload) {
      hasher.update(chunk)
      length += chunk.length
      yield chunk
    }
    checkLength(structure, length)
    yield* zeros(total - head.length - length - TAIL.size)
    yield this.#fillTail(Buffer.from(tail), 0, hasher.digest(), total)
  }

  #frameShort(structure: Structure, total: number): Buffer {
    const { head, tail } = this.#templateFor(structure)
    const payload = [...structure.payload]
    const container = this.#zeros(total)
    container.set(head)
    container.set(tail, total - TAIL.size)
    let at = head.length
    for (const chunk of payload) {
      container.set(chunk, at)
      at += chunk.length
    }
    checkLength(structure, at - head.length)
    this.#fillHead(container, head.length, structure)
    return this.#fillTail(container, total - TAIL.size, digestOf(this.framing.algorithm, payload), total)
  }

  #zeros(length: number): Buffer {
    if (this.lends && this.#last?.length === length) return this.#last.fill(0)
    if (this.#used + length > this.#blank.byteLength) {
      this.#blank = new ArrayBuffer(SHORT)
      this.#used = 0
    }
    this.#last = Buffer.from(this.#blank, this.#used, length)
    this.#used += length
    return this.#last
  }

  #fillHead(bytes: Buffer, end: number, { length }: Structure): Buffer {
    bytes.writeUIntLE(length, end - 8, 6)
    return bytes
  }

  #fillTail(bytes: Buffer, start: number, digest: string, total: number): Buffer {
    bytes.write(digest, start + TAIL.checksum, 'hex')
    bytes.writeUIntLE(Math.floor((total - 8) / this.framing.chunkSize), start + TAIL.startPosition, 6)
    return bytes
  }

  /** All but the lengths and the checksum, which is the same for each of a long run of File Footers. */
  #templateFor(structure: Structure): { head: Buffer; tail: Buffer } {
    const { kind, description, mediaType } = structure
    const known = this.#template?.structure
    if (this.#template && known?.kind === kind && known.description === description && known.mediaType === mediaType) {
      return this.#template
    }
    const { uuid, chunkSize, algorithm } = this.framing
    const fixed = Buffer.alloc(HEAD.size)
    fixed.write(kind, 0, KIND_LENGTH)
    fixed.writeUInt32LE(1, HEAD.version)
    fixed.writeUIntLE(chunkSize, HEAD.chunkSize, 6)
    fixed.set(uuidField(uuid), HEAD.uuid)
    fixed.writeBigInt64LE(this.#created, HEAD.created)
    fixed.write('UTF-8', HEAD.encoding)
    const head = Buffer.concat([fixed, counted(description), counted(mediaType), Buffer.alloc(8)])
    const tail = Buffer.alloc(TAIL.size)
    tail.write(algorithm)
    tail.write(kind, TAIL.kind, KIND_LENGTH)
    tail.writeUIntLE(chunkSize, TAIL.chunkSize, 6)
    this.#template = { structure, head, tail }
    return this.#template
  }
}

function counted(text = ''): Buffer {
  const field = Buffer.from(`  ${text}`)
  field.writeUInt16LE(field.length - 2)
  return field
}

function checkLength({ kind, length }: Structure, actual: number): void {
  if (actual !== length) throw new RangeError(`${kind} declares a payload of ${length} bytes, and has ${actual}`)
}
