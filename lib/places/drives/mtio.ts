/** Linux's tape interface, from <linux/mtio.h>, which the st driver and rmt both speak. */
import type { Ask } from './health.js'

export const OPERATION = {
  forwardFile: 1,
  forwardRecord: 3,
  writeMark: 5,
  rewind: 6,
  eject: 7,
  end: 12,
  setBlockSize: 20,
  seek: 22,
  setOptions: 24,
} as const

/** MT_ST_SETBOOLEANS with MT_ST_SCSI2LOGICAL: seek and tell by logical block numbers, not by the drive's own. */
export const USE_LOGICAL_BLOCKS = 0x30000800

export const STATE = {
  afterMark: 0x80000000,
  beginning: 0x40000000,
  earlyWarning: 0x20000000,
  endOfData: 0x08000000,
  writeProtected: 0x04000000,
  online: 0x01000000,
  doorOpen: 0x00040000,
} as const

export const STATUS_SIZE = 48
export const SHORTEST_STATUS = 28

export interface TapeStatus {
  state: number
  file: number
  block: number
  /** 0 in variable block mode. */
  blockSize: number
}

/** A `struct mtget` from a little-endian machine, of 64 bits or of 32. */
export function parseStatus(bytes: Buffer): TapeStatus {
  const long = bytes.length >= STATUS_SIZE ? 8 : 4
  return {
    state: bytes.readUInt32LE(3 * long),
    file: bytes.readInt32LE(5 * long),
    block: bytes.readInt32LE(5 * long + 4),
    blockSize: bytes.readUIntLE(2 * long, 3),
  }
}

/** An open tape device. Failures are errors with a `code`, such as ENOSPC. */
export interface TapeDevice {
  operate(operation: number, count: number): Promise<void>
  status(): Promise<TapeStatus>
  /** The absolute block number, of 32 bits. */
  tell?: () => Promise<number>
  ask?: Ask
  /** One block; 0 bytes at a file mark. */
  read(into: Buffer): Promise<number>
  write(block: Uint8Array): Promise<number>
  close(): Promise<void>
}

export const deviceNumbers = (rdev: number): { major: number; minor: number } => ({
  major: (rdev >>> 8) & 0xfff,
  minor: (rdev & 0xff) | ((rdev >>> 12) & 0xfff00),
})

/** st's major number is 9, and it sets bit 7 of the minor for the devices that do not rewind. */
export function rewindsOnClose(rdev: number): boolean {
  const { major, minor } = deviceNumbers(rdev)
  return major === 9 && (minor & 0x80) === 0
}

/** Linux's numbers, which a remote drive reports whatever this machine is. */
const ERRNO_NAMES = new Map([
  [1, 'EPERM'],
  [2, 'ENOENT'],
  [5, 'EIO'],
  [12, 'ENOMEM'],
  [13, 'EACCES'],
  [16, 'EBUSY'],
  [22, 'EINVAL'],
  [25, 'ENOTTY'],
  [28, 'ENOSPC'],
  [30, 'EROFS'],
  [38, 'ENOSYS'],
  [75, 'EOVERFLOW'],
  [123, 'ENOMEDIUM'],
])

export function errnoError(errno: number, message?: string): Error {
  const code = ERRNO_NAMES.get(errno) ?? `errno ${errno}`
  return Object.assign(new Error(code === 'ENOTTY' ? 'it is not a tape drive' : (message ?? code)), { code })
}
