/** A SIMH tape image: each record between two copies of its length, and a zero length for a file mark. */
import { constants } from 'node:fs'
import { open, type FileHandle } from 'node:fs/promises'
import { lengthOf } from '../../bytes.js'
import { ArcpipeError } from '../../errors.js'
import type { Drive, DriveRecord, DriveStatus } from './drive.js'
import { lockForWriting } from './exclusive.js'

const END_OF_MEDIUM = 0xffffffff
const BAD_RECORD = 0x80000000
const LENGTH = 0x00ffffff

const strideOf = (word: number): number => (word === 0 ? 4 : 8 + (word & LENGTH) + (word & 1))

export class TapeImage implements Drive {
  readonly hasMarks = true
  readonly isMechanical = false
  #block = 0
  #offset = 0
  /** Blocks whose offsets are known, to go back to. */
  readonly #landmarks = new Map([[0, 0]])

  private constructor(
    readonly place: string,
    private readonly handle: FileHandle,
    private length: number,
    private readonly unlock?: () => void,
  ) {}

  static async open(place: string, path: string, mode: 'read' | 'write' | 'create'): Promise<TapeImage> {
    const handle = await open(
      path,
      mode === 'read' ? 'r' : constants.O_RDWR | (mode === 'create' ? constants.O_CREAT : 0),
    )
    try {
      const unlock = mode === 'read' ? undefined : await lockForWriting(path, place)
      return new TapeImage(place, handle, (await handle.stat()).size, unlock)
    } catch (error) {
      await handle.close()
      throw error
    }
  }

  status(): Promise<DriveStatus> {
    return Promise.resolve({ kind: 'tape image', loaded: true })
  }

  /** Records of one length lie at even steps, so it leaps along a run of them, and checks where it lands. */
  async seek(block: number): Promise<void> {
    if (block === this.#block) return
    this.#landmarks.set(this.#block, this.#offset)
    this.#block = [...this.#landmarks.keys()].reduce(
      (best, known) => (known <= block && known > best ? known : best),
      0,
    )
    this.#offset = this.#landmarks.get(this.#block) ?? 0
    for (let word; this.#block < block && (word = await this.#recordHere()) !== undefined;) {
      const stride = strideOf(word)
      let leap = word === 0 ? 1 : Math.min(block - this.#block, Math.floor((this.length - this.#offset) / stride))
      while (leap > 1 && !(await this.#isRecord(this.#offset + (leap - 1) * stride, word))) leap = Math.ceil(leap / 2)
      this.#block += leap
      this.#offset += leap * stride
    }
  }

  async readRecord(): Promise<DriveRecord> {
    const word = await this.#recordHere()
    if (word === undefined) return 'end'
    const record = Buffer.allocUnsafe(word & LENGTH)
    if (word !== 0) await this.handle.read(record, 0, record.length, this.#offset + 4)
    this.#block++
    this.#offset += strideOf(word)
    return word === 0 ? 'mark' : word & BAD_RECORD ? 'unreadable' : record
  }

  async readBlocks(into: Buffer, blockSize: number): Promise<number> {
    const stride = strideOf(blockSize)
    const count = Math.min(into.length / blockSize, Math.floor((this.length - this.#offset) / stride))
    const gap = stride - blockSize
    const words = Buffer.alloc(count * gap)
    const parts = Array.from({ length: count }, (_, at) => [
      words.subarray(at * gap, at * gap + 4),
      into.subarray(at * blockSize, (at + 1) * blockSize),
      words.subarray(at * gap + 4, (at + 1) * gap),
    ])
    await transferAll(
      parts.flat(),
      async (rest, done) => (await this.handle.readv(rest, this.#offset + done)).bytesRead,
    )
    let whole = 0
    while (whole < count && words.readUInt32LE(whole * gap) === blockSize) whole++
    this.#block += whole
    this.#offset += whole * stride
    return whole * blockSize
  }

  async findEnd(): Promise<number> {
    await this.seek(Infinity)
    return this.#block
  }

  async write(bytes: Uint8Array, blockSize: number): Promise<number> {
    if (this.#offset < this.length) await this.truncate()
    const parts: Uint8Array[] = []
    for (let at = 0; at < bytes.length; at += blockSize) {
      const record = bytes.subarray(at, at + blockSize)
      const trailer = Buffer.alloc(4 + (record.length & 1))
      trailer.writeUInt32LE(record.length, trailer.length - 4)
      parts.push(trailer.subarray(-4), record, trailer)
    }
    await this.#append(parts, parts.length / 3)
    return bytes.length
  }

  async writeMark(): Promise<void> {
    if (this.#offset < this.length) await this.truncate()
    await this.#append([Buffer.alloc(4)], 1)
  }

  async truncate(): Promise<void> {
    for (const known of this.#landmarks.keys()) if (known > this.#block) this.#landmarks.delete(known)
    await this.handle.truncate((this.length = this.#offset))
  }

  flush(): Promise<void> {
    return this.handle.sync()
  }

  async close(): Promise<void> {
    this.unlock?.()
    await this.handle.close()
  }

  async #append(parts: Uint8Array[], records: number): Promise<void> {
    this.length = this.#offset + lengthOf(parts)
    await transferAll(parts, async (rest, done) => (await this.handle.writev(rest, this.#offset + done)).bytesWritten)
    this.#block += records
    this.#offset = this.length
  }

  /** The length word here; undefined at the end, which a record that a killed writer left unfinished also is. */
  async #recordHere(): Promise<number | undefined> {
    const word = await this.#wordAt(this.#offset)
    if (word === undefined || word === END_OF_MEDIUM) return undefined
    const isPlausible = (word & ~LENGTH & ~BAD_RECORD) === 0
    if (
      isPlausible &&
      this.#offset + strideOf(word) > this.length &&
      this.#block > 0 &&
      !(await this.#endsWithRecord())
    )
      return undefined
    if (isPlausible && (await this.#isRecord(this.#offset, word))) return word
    throw new ArcpipeError('CONTAINER_DAMAGED', this.place, `record ${this.#block} is not that of a SIMH tape image`)
  }

  /** If so, a record that runs past the end has a damaged length, and there is more behind it. */
  async #endsWithRecord(): Promise<boolean> {
    const word = (await this.#wordAt(this.length - 4)) ?? 0
    return (
      word !== 0 && this.length - strideOf(word) >= this.#offset && this.#isRecord(this.length - strideOf(word), word)
    )
  }

  async #isRecord(offset: number, word: number): Promise<boolean> {
    return (await this.#wordAt(offset)) === word && (await this.#wordAt(offset + strideOf(word) - 4)) === word
  }

  async #wordAt(offset: number): Promise<number | undefined> {
    const { bytesRead, buffer } = await this.handle.read(Buffer.allocUnsafe(4), 0, 4, offset)
    return bytesRead === 4 ? buffer.readUInt32LE(0) : undefined
  }
}

/** Goes on after a short read or write. */
async function transferAll(
  parts: Uint8Array[],
  transfer: (rest: Uint8Array[], done: number) => Promise<number>,
): Promise<void> {
  for (let done = 0; parts.length > 0;) {
    let count = await transfer(parts, done)
    if (count === 0) throw new Error('the image ends sooner than it did')
    done += count
    let used = 0
    for (let part; (part = parts[used]) && part.length <= count; used++) count -= part.length
    parts = parts.slice(used).map((part, at) => (at === 0 ? part.subarray(count) : part))
  }
}
