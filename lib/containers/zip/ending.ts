/** The end record of a zip, wherever it is. */
import { readRange, type SeekableSource } from '../../streams/byte-source.js'
import { SIGNATURE } from './fields.js'

export interface Ending {
  /** The number of the part that it is in, from 0. */
  disk: number
  count: number
  /** As it says: from the beginning of the zip, or of that part of it. */
  directory: { disk: number; offset: number; length: number }
  /** Where the end records begin in the file. */
  start: number
  /** What follows them and the comment. */
  trailer: Buffer
  /** The directory lies right before it, if it is in this part. */
  isConsistent: boolean
}

const END = { signature: 'PK\x05\x06', size: 22 }
const LOCATOR_SIZE = 20
const END_64_SIZE = 56
/** A zip that has been on a tape or a block device is filled out with zeros. */
const TAILS = [4096, 2 * 2 ** 20]

export async function findEnding(source: SeekableSource): Promise<Ending | undefined> {
  for (const length of TAILS) {
    const base = Math.max(0, source.size - length)
    const tail = await readRange(source, base, source.size - base)
    const at = lastRecordIn(tail)
    const hasRoomForZip64 = base === 0 || at >= LOCATOR_SIZE + END_64_SIZE
    if (at >= 0 && hasRoomForZip64) return endingAt(source, tail, at, base)
    if (base === 0) break
  }
  return undefined
}

const endOfComment = (tail: Buffer, at: number): number => at + END.size + tail.readUInt16LE(at + END.size - 2)

function lastRecordIn(tail: Buffer): number {
  for (let at = tail.length - END.size; at >= 0; at--) {
    at = tail.lastIndexOf(END.signature, at, 'latin1')
    if (at >= 0 && endOfComment(tail, at) <= tail.length) return at
  }
  return -1
}

async function endingAt(source: SeekableSource, tail: Buffer, at: number, base: number): Promise<Ending> {
  const at64 = at - LOCATOR_SIZE - END_64_SIZE
  const isZip64 =
    at64 >= 0 &&
    tail.readUInt32LE(at - LOCATOR_SIZE) === SIGNATURE.locator64 &&
    tail.readUInt32LE(at64) === SIGNATURE.end64
  const short = (offset: number, size: number): number => tail.readUIntLE(at + offset, size)
  const long = (offset: number): number => Number(tail.readBigUInt64LE(at64 + offset))
  const disk = isZip64 ? tail.readUInt32LE(at64 + 16) : short(4, 2)
  const directory = isZip64
    ? { disk: tail.readUInt32LE(at64 + 20), length: long(40), offset: long(48) }
    : { disk: short(6, 2), length: short(12, 4), offset: short(16, 4) }
  const start = base + (isZip64 ? at64 : at)
  const first = start - directory.length
  const opening = first >= directory.offset ? await readRange(source, first, 4) : undefined
  const isConsistent =
    opening !== undefined && (directory.length === 0 || opening.readUInt32LE(0) === SIGNATURE.central)
  const trailer = tail.subarray(endOfComment(tail, at))
  const isPart = disk >= directory.disk && trailer.length === 0 && (isConsistent || disk > directory.disk)
  return { disk: isPart ? disk : 0, count: isZip64 ? long(32) : short(10, 2), directory, start, trailer, isConsistent }
}
