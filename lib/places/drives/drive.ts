/** Anything that holds numbered blocks: a tape drive, a tape image, a block device. */
import { ArcpipeError, type Finding } from '../../errors.js'
import type { Context } from '../../streams/stage.js'
import type { Health } from './health.js'

export interface DriveAddress {
  label: string
  /** Of a drive on another machine. */
  host?: string
  path: string
  isDisk?: boolean
}

export type DriveMode = 'status' | 'read' | 'write' | 'create'

export interface DriveOptions extends Pick<Context, 'signal' | 'notify'> {
  /** Reading a drive's alerts may clear them, so they are read only for a caller that will show them. */
  onAlert?: (finding: Finding) => void
  isJustLoaded?: boolean
}

/** Finds a disk's block size from what its first bytes hold. */
export type BlockSizeFinder = (head: Buffer) => number | undefined

export interface DriveStatus extends Health {
  kind: 'tape drive' | 'tape image' | 'block device'
  loaded: boolean
  writeProtected?: boolean
  /** Where the tape stands, as far as the drive knows. */
  block?: number
  file?: number
  atBeginning?: boolean
  nearEnd?: boolean
}

/** 'end' is given only on evidence. No error is ever taken for it. */
export type DriveRecord = Buffer | 'mark' | 'end' | 'unreadable'

/** The drive can get no further, and cannot say whether there is more. */
export class Impasse extends ArcpipeError {
  constructor(
    place: string,
    readonly block: number,
  ) {
    super('READ_FAILED', place, `it cannot be read past a bad spot near block ${block}, so the rest of it is unknown`)
  }
}

/** There is none, or it is write-protected. Another would mend that. */
export class UnfitCartridge extends ArcpipeError {}

export class BlockTooLarge extends ArcpipeError {
  constructor(place: string, length: number, byAdapter: boolean) {
    const what = byAdapter ? "the drive's adapter" : 'the drive'
    super('WRITE_FAILED', place, `${what} does not take blocks of ${length} bytes; choose a smaller block size`)
  }
}

export interface Drive {
  readonly place: string
  /** File marks take a block number each. A block device has none. */
  readonly hasMarks: boolean
  /** Seeks cost seconds, and stop-start wears it. */
  readonly isMechanical: boolean
  /** In bytes, where the device has a size. */
  readonly size?: number

  /** Never moves the medium. It may clear the drive's alerts. */
  status: () => Promise<DriveStatus>
  /** A block past the end leaves it where the next read gives 'end', and a write fails. */
  seek: (block: number) => Promise<void>
  /** The next record, of whatever length. Within a file, a mark must come before the end of the data. It may throw an Impasse. */
  readRecord: (isWithinFile?: boolean) => Promise<DriveRecord>
  /** Fills `into` with blocks of one size. Returns the bytes read, fewer if anything else comes; then seek before going on. */
  readBlocks: (into: Buffer, blockSize: number) => Promise<number>
  /** The number of the block after the last, if that can be found without reading them all. */
  findEnd: () => Promise<number | undefined>
  /** The same, for a drive that cannot tell: by the driver's count. It is a hint, to be proved by reading there. */
  countToEnd?: () => Promise<number | undefined>
  /** Throws BlockTooLarge, if that can be found without writing. */
  checkBlockSize?: (blockSize: number) => Promise<void>

  /** Writes blocks, and ends the data there. Returns the bytes taken, fewer if the medium warns of its end. */
  write: (bytes: Uint8Array, blockSize: number) => Promise<number>
  writeMark: () => Promise<void>
  /** Drops everything from here on. */
  truncate: () => Promise<void>
  /** Returns once all that was written is on the medium. It adds no file mark. */
  flush: () => Promise<void>
  eject?: () => Promise<void>
  close: () => Promise<void>
}

/** st tells a tape's position in 32 bits. This leaves room to finish a fragment below that. */
export const MOST_TAPE_BLOCKS = 2 ** 32 - 2 ** 20

export const LARGEST_BLOCK = 16 * 2 ** 20 - 512
