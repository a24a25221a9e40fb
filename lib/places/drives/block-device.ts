/**
 * A raw disk, used as a tape is. A disk has no end of data, and may hold anything from an earlier life, so each
 * write leaves a marker behind it, which the next write covers.
 */
import { constants } from 'node:fs'
import { open, stat, type FileHandle } from 'node:fs/promises'
import { paddingFor } from '../../streams/bytes.js'
import { systemCode } from '../../errors.js'
import { watchFile } from '../disk/file-stamp.js'
import type { BlockSizeFinder, Drive, DriveRecord, DriveStatus } from './drive.js'
import { lockForWriting } from '../disk/exclusive.js'

export const SECTOR = 512
const SEARCHED = 32 * 2 ** 20
const HEAD_STEP = 64 * 1024

/** It holds its own offset, so that a disk image among the files is not mistaken for one. */
const endMarker = (offset: number): Buffer => Buffer.from(`ARCPIPE END OF DATA 1 ${offset}`.padEnd(SECTOR, '\0'))

export class BlockDevice implements Drive {
  readonly hasMarks = false
  readonly isMechanical = false
  #offset = 0
  readonly #checkUnchanged: (() => void) | undefined

  private constructor(
    readonly place: string,
    private readonly handle: FileHandle,
    readonly size: number,
    private blockSize: number,
    private readonly unlock?: () => void,
  ) {
    this.#checkUnchanged = unlock ? undefined : watchFile(place, handle.fd)
  }

  static async open(
    place: string,
    path: string,
    writable: boolean,
    findBlockSize: BlockSizeFinder,
  ): Promise<BlockDevice> {
    // On a block device, O_EXCL fails if it is mounted.
    const exclusive = (await stat(path)).isBlockDevice() ? constants.O_EXCL : 0
    const handle = await open(path, writable ? constants.O_RDWR | exclusive : 'r')
    try {
      const blockSize =
        findBlockSize(await headOf(handle, 2 ** 20)) ?? findBlockSize(await headOf(handle, SEARCHED)) ?? 64 * 1024
      const size = (await sizeOf(handle)) - SECTOR
      return new BlockDevice(place, handle, size, blockSize, writable ? await lockForWriting(path, place) : undefined)
    } catch (error) {
      await handle.close()
      throw error
    }
  }

  status(): Promise<DriveStatus> {
    return Promise.resolve({ kind: 'block device', loaded: true })
  }

  seek(block: number): Promise<void> {
    return Promise.resolve(void (this.#offset = Math.min(block * this.blockSize, this.size)))
  }

  async readRecord(): Promise<DriveRecord> {
    const record = Buffer.allocUnsafe(this.blockSize)
    const length = await this.#read(record, this.blockSize)
    if (length !== undefined) return length > 0 ? record : 'end'
    this.#offset += this.blockSize
    return 'unreadable'
  }

  async readBlocks(into: Buffer, blockSize: number): Promise<number> {
    return (await this.#read(into, blockSize)) ?? 0
  }

  /** Whole blocks, up to the end marker or the end of the disk. Undefined if the first cannot be read. */
  async #read(into: Buffer, blockSize: number): Promise<number | undefined> {
    const room = this.size - this.#offset
    const wanted = Math.min(into.length, room - (room % blockSize))
    const bytesRead = await readAt(this.handle, into.subarray(0, wanted), this.#offset)
    this.#checkUnchanged?.()
    if (bytesRead < Math.min(wanted, blockSize)) return undefined
    let length = 0
    for (; length + blockSize <= bytesRead; length += blockSize) {
      if (into[length] === 0x41 && endMarker(this.#offset + length).equals(into.subarray(length, length + SECTOR)))
        break
    }
    this.#offset += length
    return length
  }

  findEnd(): Promise<undefined> {
    return Promise.resolve(undefined)
  }

  async write(bytes: Uint8Array, blockSize: number): Promise<number> {
    this.blockSize = blockSize
    const room = this.size - this.#offset
    const padding = paddingFor(bytes.length, blockSize)
    const data = (padding > 0 ? Buffer.concat([bytes, Buffer.alloc(padding)]) : bytes).subarray(
      0,
      room - (room % blockSize),
    )
    // The new marker comes first, so that at every moment there is one.
    await this.#put(endMarker(this.#offset + data.length), this.#offset + data.length)
    await this.#put(data, this.#offset)
    this.#offset += data.length
    return Math.min(bytes.length, data.length)
  }

  writeMark(): Promise<void> {
    return Promise.resolve()
  }

  truncate(): Promise<void> {
    return this.#put(endMarker(this.#offset), this.#offset)
  }

  flush(): Promise<void> {
    return this.handle.sync()
  }

  async close(): Promise<void> {
    this.unlock?.()
    await this.handle.close()
  }

  async #put(bytes: Uint8Array, offset: number): Promise<void> {
    for (let done = 0; done < bytes.length;) {
      done += (await this.handle.write(bytes, done, bytes.length - done, offset + done)).bytesWritten
    }
  }
}

/** `stat` gives a device's size as 0, and Node has no lseek; so find the last sector that can be read. */
async function sizeOf(handle: FileHandle): Promise<number> {
  const stats = await handle.stat()
  if (stats.isFile()) return Math.max(stats.size, SECTOR)
  let sectors = 0
  for (let step = 2 ** 42; step >= 1; step /= 2) {
    const { bytesRead } = await handle.read(Buffer.allocUnsafe(SECTOR), 0, SECTOR, (sectors + step - 1) * SECTOR)
    if (bytesRead === SECTOR) sectors += step
  }
  return sectors * SECTOR
}

/** Returns the bytes read: fewer before a bad sector. */
async function readAt(handle: FileHandle, into: Buffer, offset: number): Promise<number> {
  try {
    return (await handle.read(into, 0, into.length, offset)).bytesRead
  } catch (error) {
    if (systemCode(error) === 'EIO') return 0
    throw error
  }
}

/** With zeros for what cannot be read. It serves only to find the block size. */
async function headOf(handle: FileHandle, length: number): Promise<Buffer> {
  const head = Buffer.alloc(length)
  for (let at = 0; at < length; at += HEAD_STEP) await readAt(handle, head.subarray(at, at + HEAD_STEP), at)
  return head
}
