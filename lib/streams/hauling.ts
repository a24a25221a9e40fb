/**
 * A large file need not pass through the stages. Its source leaves it unread; the fixity checker has a thread haul it,
 * which is to read it, hash it and write it where the sink will want it; and only a token goes on in its place.
 */
import { NO_BYTES, type Entry, type EntryStream, type Piece } from '../model/model.js'
import { BLOCK_SIZE } from './blocks.js'

/** Smaller files travel many to a block. */
export const isLarge = ({ kind, size }: Entry): boolean => kind === 'file' && size > BLOCK_SIZE

/** What a file is to be on disk. `path` is the package's own, for messages. */
export interface NewFile {
  location: string
  path: string
  mode: number | undefined
  modified: number | undefined
  /** It is flushed before it is closed. */
  flushes: boolean
}

export type Spot =
  | { kind: 'nowhere' }
  | { kind: 'memory'; chunks: Uint8Array[] }
  | { kind: 'position'; location: string; label: string; position: number; inStoredBlocks: boolean }
  | ({ kind: 'file' } & NewFile)

/** Where a file's bytes lie in a container. */
export interface Extent {
  offset: number
  storedSize: number
  size: number
  isDeflated?: boolean
}

export interface Order {
  hashers: readonly string[]
  spot: Spot
  /** See `Signals`. */
  signals: SharedArrayBuffer
}

export interface Hauled {
  digests: Record<string, string>
  /** The file system did not take its mode or time. */
  isReduced?: boolean
}

/** Gives undefined where the bytes are not as expected, and has then left nothing that reading them in order cannot mend. */
export type Haul = (order: Order) => Promise<Hauled | undefined>

/** A piece as it may be between built-in stages. A user's stage never sees these fields. */
export interface JobPiece extends Piece {
  /** It stands for a whole file. `read` gives that in the ordinary way. */
  unread?: { haul: Haul; read: () => EntryStream }
  /** Digests of these very bytes, which are the whole file. */
  computed?: Record<string, string>
  /** The container's CRC-32 of the file, which is left to the fixity checker. */
  declaredCrc?: number
  /** The checker's CRC-32 of the file, for a zip. NaN before the last piece. */
  crc?: number
}

export const unreadPiece = (entry: Entry, haul: Haul, read: () => EntryStream): JobPiece => ({
  entry,
  offset: 0,
  bytes: NO_BYTES,
  last: true,
  unread: { haul, read },
})

/** Stands, in any stream, for bytes that are in their place already. */
export class Placed extends Uint8Array {
  constructor(
    readonly size: number,
    readonly spot?: Spot,
    readonly isReduced?: boolean,
  ) {
    super(0)
  }
}

export const sizeOf = (bytes: Uint8Array): number => (bytes instanceof Placed ? bytes.size : bytes.length)

const STOP = 0
const TURN = 1

/** What a job's hauls share across threads, each of which may be busy for hours. */
export class Signals {
  readonly #flags: Int32Array
  readonly #moved: BigInt64Array

  constructor(readonly memory = new SharedArrayBuffer(16)) {
    this.#flags = new Int32Array(memory, 0, 2)
    this.#moved = new BigInt64Array(memory, 8, 1)
  }

  get isStopped(): boolean {
    return Atomics.load(this.#flags, STOP) === 1
  }

  stop(): void {
    Atomics.store(this.#flags, STOP, 1)
  }

  addMoved(bytes: number): void {
    Atomics.add(this.#moved, 0, BigInt(bytes))
  }

  /** The bytes since it was last asked. */
  takeMoved(): number {
    return Number(Atomics.exchange(this.#moved, 0, 0n))
  }

  /** Blocks until no other thread has the turn, or the job stops. */
  takeTurn(): void {
    while (Atomics.compareExchange(this.#flags, TURN, 0, 1) !== 0 && !this.isStopped)
      Atomics.wait(this.#flags, TURN, 1, 100)
  }

  giveUpTurn(): void {
    Atomics.store(this.#flags, TURN, 0)
    Atomics.notify(this.#flags, TURN, 1)
  }
}
