/** A SIMH tape image. */
import { constants } from 'node:fs'
import { open, type FileHandle } from 'node:fs/promises'
import { lengthOf } from '../../streams/bytes.js'
import { ArcpipeError } from '../../errors.js'
import { watchFile } from '../disk/file-stamp.js'
import { Impasse, type Drive, type DriveRecord, type DriveStatus } from './drive.js'
import { lockForWriting } from '../disk/exclusive.js'
import { BAD_RECORD, ImageRecords, LENGTH, MARK, strideOf } from './image-records.js'

export class TapeImage implements Drive {
  readonly hasMarks = true
  readonly isMechanical = false
  #block = 0
  #offset = 0
  /** The block that the next read or write is for. A seek stops short of it at the end, and at lost framing. */
  #wanted = 0
  /** Blocks whose offsets are known, to go back to. */
  readonly #landmarks = new Map([[0, 0]])
  readonly #checkUnchanged: (() => void) | undefined

  private constructor(
    readonly place: string,
    private readonly handle: FileHandle,
    private records: ImageRecords,
    private readonly unlock?: () => void,
  ) {
    this.#checkUnchanged = unlock ? undefined : watchFile(place, handle.fd)
  }

  static async open(place: string, path: string, mode: 'read' | 'write' | 'create'): Promise<TapeImage> {
    const handle = await open(
      path,
      mode === 'read' ? 'r' : constants.O_RDWR | (mode === 'create' ? constants.O_CREAT : 0),
    )
    try {
      const unlock = mode === 'read' ? undefined : await lockForWriting(path, place)
      return new TapeImage(place, handle, new ImageRecords(handle, (await handle.stat()).size), unlock)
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
    this.#wanted = block
    if (block === this.#block) return
    this.#landmarks.set(this.#block, this.#offset)
    this.#block = [...this.#landmarks.keys()].reduce(
      (best, known) => (known <= block && known > best ? known : best),
      0,
    )
    this.#offset = this.#landmarks.get(this.#block) ?? 0
    while (this.#block < block) {
      const word = await this.records.at(this.#offset)
      if (typeof word === 'string') return
      const stride = strideOf(word)
      let leap = word === MARK ? 1 : Math.min(block - this.#block, this.#recordsLeft(stride))
      while (leap > 1 && !(await this.records.isRecord(this.#offset + (leap - 1) * stride, word)))
        leap = Math.ceil(leap / 2)
      this.#block += leap
      this.#offset += leap * stride
    }
  }

  async readRecord(): Promise<DriveRecord> {
    const word = await this.records.at(this.#offset)
    const record = Buffer.allocUnsafe(typeof word === 'string' ? 0 : word & LENGTH)
    if (record.length > 0) await this.#read([record], this.#offset + 4)
    this.#checkUnchanged?.()
    if (word === 'end') return word
    if (word === 'unknown') throw this.#lostFraming()
    this.#advance(1, strideOf(word))
    if (word === MARK) return 'mark'
    return word & BAD_RECORD ? 'unreadable' : record
  }

  async readBlocks(into: Buffer, blockSize: number): Promise<number> {
    const stride = strideOf(blockSize)
    const count = this.#block === this.#wanted ? Math.min(into.length / blockSize, this.#recordsLeft(stride)) : 0
    const gap = stride - blockSize
    const words = Buffer.alloc(count * gap)
    const parts = Array.from({ length: count }, (_, at) => [
      words.subarray(at * gap, at * gap + 4),
      into.subarray(at * blockSize, (at + 1) * blockSize),
      words.subarray(at * gap + 4, (at + 1) * gap),
    ])
    await this.#read(parts.flat(), this.#offset)
    this.#checkUnchanged?.()
    const isFramed = (at: number): boolean =>
      words.readUInt32LE(at * gap) === blockSize && words.readUInt32LE((at + 1) * gap - 4) === blockSize
    let whole = 0
    while (whole < count && isFramed(whole)) whole++
    if (whole > 0) this.#advance(whole, whole * stride)
    return whole * blockSize
  }

  async findEnd(): Promise<number | undefined> {
    await this.seek(Infinity)
    this.#wanted = this.#block
    return (await this.records.at(this.#offset)) === 'end' ? this.#block : undefined
  }

  async write(bytes: Uint8Array, blockSize: number): Promise<number> {
    await this.truncate()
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
    await this.truncate()
    await this.#append([Buffer.alloc(4)], 1)
  }

  async truncate(): Promise<void> {
    if (this.#block !== this.#wanted)
      throw new ArcpipeError('WRITE_FAILED', this.place, `it has no block ${this.#wanted}, so nothing is written`)
    if (this.#offset === this.records.length) return
    for (const known of this.#landmarks.keys()) if (known > this.#block) this.#landmarks.delete(known)
    await this.handle.truncate(this.#offset)
    this.records = new ImageRecords(this.handle, this.#offset)
  }

  flush(): Promise<void> {
    return this.handle.sync()
  }

  async close(): Promise<void> {
    this.unlock?.()
    await this.handle.close()
  }

  async #append(parts: Uint8Array[], records: number): Promise<void> {
    this.records.length = this.#offset + lengthOf(parts)
    await transferAll(parts, async (rest, done) => (await this.handle.writev(rest, this.#offset + done)).bytesWritten)
    this.#advance(records, lengthOf(parts))
  }

  #read(parts: Uint8Array[], offset: number): Promise<void> {
    return transferAll(parts, async (rest, done) => (await this.handle.readv(rest, offset + done)).bytesRead)
  }

  #advance(records: number, bytes: number): void {
    this.#wanted = this.#block += records
    this.#offset += bytes
  }

  #recordsLeft(stride: number): number {
    return Math.floor((this.records.length - this.#offset) / stride)
  }

  #lostFraming(): ArcpipeError {
    if (this.#block > 0) return new Impasse(this.place, this.#block)
    return new ArcpipeError('CONTAINER_DAMAGED', this.place, 'it does not begin as a SIMH tape image does')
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
