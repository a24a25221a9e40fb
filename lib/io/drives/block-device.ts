/**
 * A raw disk, used as a tape is. A disk has no end of data, and may hold anything from an earlier life, so each
 * write leaves a marker behind it, which the next write covers.
 */
import { constants } from 'node:fs'
import { open, stat, type FileHandle } from 'node:fs/promises'
import { isZero, paddingFor } from '../../bytes.js'
import type { Drive, DriveRecord, DriveStatus } from './drive.js'
import { lockForWriting } from './exclusive.js'

export const SECTOR = 512
const SEARCHED = 32 * 2 ** 20

/** It holds its own offset, so that a disk image among the files is not mistaken for one. */
const endMarker = (offset: number): Buffer => Buffer.from(`ARCPIPE END OF DATA 1 ${offset}`.padEnd(SECTOR, '\0'))

/** Finds the block size from what a device's first bytes hold. */
export type BlockSizeFinder = (head: Buffer) => number | undefined

export class BlockDevice implements Drive {
  readonly hasMarks = false
  readonly isMechanical = false
  #offset = 0

  private constructor(
    readonly place: string,
    private readonly handle: FileHandle,
    readonly size: number,
    private blockSize: number,
    private readonly isBlank: boolean,
    private readonly unlock?: () => void,
  ) {}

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
      let head = Buffer.alloc(0)
      let blockSize: number | undefined
      for (let length = 2 ** 20; blockSize === undefined && length <= SEARCHED; length *= 32) {
        const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(length), 0, length, 0)
        blockSize = findBlockSize((head = buffer.subarray(0, bytesRead)))
      }
      const unlock = writable ? await lockForWriting(path, place) : undefined
      return new BlockDevice(
        place,
        handle,
        (await sizeOf(handle)) - SECTOR,
        blockSize ?? 64 * 1024,
        isZero(head),
        unlock,
      )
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
    if (this.isBlank && this.#offset === 0) return 'end'
    const record = Buffer.allocUnsafe(this.blockSize)
    return (await this.readBlocks(record, this.blockSize)) > 0 ? record : 'end'
  }

  async readBlocks(into: Buffer, blockSize: number): Promise<number> {
    const room = this.size - this.#offset
    const { bytesRead } = await this.handle.read(
      into,
      0,
      Math.min(into.length, room - (room % blockSize)),
      this.#offset,
    )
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
