/**
 * A tape drive, local or remote. It counts blocks itself, so a drive that can neither tell nor seek still works,
 * by rewinding and spacing. It never spaces backward, which drives disagree about.
 */
import { ArcpipeError, systemCode } from '../../errors.js'
import { LARGEST_BLOCK, type Drive, type DriveRecord, type DriveStatus } from './drive.js'
import { OPERATION, STATE, type TapeDevice } from './mtio.js'

/**
 * A record is read into a buffer of over twice the expected size, and of a length that no block has. Some emulated
 * drives garble a closer fit, and fill the whole buffer with garbage at the end of the data.
 */
const bufferFor = (blockSize: number): number => Math.min(LARGEST_BLOCK, 2 * blockSize) + 4
/** The most that one SCSI command can space over. */
const LONGEST_SPACE = 2 ** 23 - 1

const succeeds = (operation: Promise<unknown>): Promise<boolean> =>
  operation.then(
    () => true,
    (error: Error) => (error instanceof ArcpipeError ? Promise.reject(error) : false),
  )

export class TapeDrive implements Drive {
  readonly hasMarks = true
  readonly isMechanical = true
  /** Undefined while we do not know where the tape stands. */
  #position: number | undefined
  #isPastEnd = false
  #canSeek: boolean | undefined
  #bufferSize = bufferFor(2 ** 20)
  #tooLarge = Infinity
  #unflushed = false
  readonly #marks = new Set<number>()

  constructor(
    readonly place: string,
    private readonly device: TapeDevice,
  ) {}

  async status(): Promise<DriveStatus> {
    const { state, file } = await this.device.status()
    const has = (flag: number): boolean => (state & flag) !== 0
    return {
      kind: 'tape drive',
      loaded: has(STATE.online),
      writeProtected: has(STATE.writeProtected),
      block: has(STATE.beginning) ? 0 : await this.device.tell?.().catch(() => undefined),
      file: file >= 0 && file < LONGEST_SPACE ? file : undefined,
      atBeginning: has(STATE.beginning),
      nearEnd: has(STATE.earlyWarning),
    }
  }

  async seek(block: number): Promise<void> {
    if (block === this.#position) return
    this.#isPastEnd = false
    await this.flush()
    if (this.#canSeek === undefined) {
      await succeeds(this.device.operate(OPERATION.setBlockSize, 0))
      this.#canSeek = await succeeds(this.device.operate(OPERATION.seek, 0))
      this.#position = undefined
    }
    if (this.#canSeek && block < 2 ** 31) {
      this.#isPastEnd = !(await succeeds(this.device.operate(OPERATION.seek, block)))
      this.#position = this.#isPastEnd ? undefined : block
    } else if (!(await this.#spaceTo(block))) await this.#readTo(block)
  }

  async readRecord(isWithinFile?: boolean): Promise<DriveRecord> {
    const position = this.#position
    if (position === undefined || this.#isPastEnd) return 'end'
    const record = await this.#read(position, isWithinFile)
    if (record === 'mark') this.#marks.add(position)
    if (record === 'unreadable') await this.#reposition(position + 1)
    else this.#position = record === 'end' ? undefined : position + 1
    return record
  }

  async readBlocks(into: Buffer, blockSize: number): Promise<number> {
    let filled = 0
    while (filled < into.length && this.#position !== undefined) {
      const length = await this.device.read(into.subarray(filled, filled + blockSize)).catch(unlessDriveSaysNo)
      this.#position = length === blockSize ? this.#position + 1 : undefined
      if (length === blockSize) filled += length
    }
    return filled
  }

  async findEnd(): Promise<number | undefined> {
    const { tell } = this.device
    if (!tell || !(await succeeds(tell()))) return undefined
    await this.flush()
    await this.device.operate(OPERATION.end, 1)
    this.#isPastEnd = false
    return (this.#position = await tell())
  }

  async write(bytes: Uint8Array, blockSize: number): Promise<number> {
    let written = 0
    for (this.#overwriting(); written < bytes.length; this.#position = this.#here() + 1) {
      const block = bytes.subarray(written, written + blockSize)
      const count = await this.device.write(block).catch((error: Error) => {
        // The driver's early warning: this block is not on the tape.
        if (systemCode(error) === 'ENOSPC') return 0
        if (!['EINVAL', 'EOVERFLOW'].includes(systemCode(error) ?? '')) throw error
        throw new ArcpipeError('WRITE_FAILED', this.place, `the drive does not take blocks of ${block.length} bytes`)
      })
      if (count === 0) break
      if (count < block.length)
        throw new ArcpipeError('WRITE_FAILED', this.place, 'the drive took only part of a block')
      written += count
    }
    return written
  }

  async writeMark(): Promise<void> {
    this.#overwriting()
    await this.device.operate(OPERATION.writeMark, 1)
    this.#marks.add(this.#here())
    this.#position = this.#here() + 1
    this.#unflushed = false
  }

  /** Only a write moves the end of a tape's data, and a mark is the least that can be written. */
  truncate(): Promise<void> {
    return this.writeMark()
  }

  /** Writing no marks empties the drive's buffer, and keeps the driver from adding one on a close or a seek. */
  async flush(): Promise<void> {
    if (this.#unflushed) await this.device.operate(OPERATION.writeMark, 0)
    this.#unflushed = false
  }

  async close(): Promise<void> {
    await succeeds(this.flush())
    await this.device.close()
  }

  #here(): number {
    if (this.#position === undefined)
      throw new ArcpipeError('WRITE_FAILED', this.place, 'the place to write at cannot be found on the tape')
    return this.#position
  }

  #overwriting(): void {
    const here = this.#here()
    for (const mark of this.#marks) if (mark >= here) this.#marks.delete(mark)
    this.#unflushed = true
  }

  async #read(position: number, isWithinFile = false): Promise<DriveRecord> {
    for (let tooSmall = 0; ; await this.#reposition(position)) {
      const buffer = Buffer.allocUnsafeSlow(this.#sizeAbove(tooSmall))
      try {
        const length = await this.device.read(buffer)
        if (length === 0) return (await this.device.status()).state & STATE.endOfData ? 'end' : 'mark'
        if (length === buffer.length && !isWithinFile && (await this.#isGarbage(position, length))) return 'end'
        if (length > 4096) this.#bufferSize = bufferFor(length)
        return buffer.subarray(0, length)
      } catch (error) {
        const code = systemCode(error) ?? ''
        if (code === 'EIO') return (await this.#hasMore()) ? 'unreadable' : 'end'
        if (code === 'ENOMEM') this.#bufferSize = bufferFor((tooSmall = buffer.length))
        else if (['EINVAL', 'EOVERFLOW', 'EBUSY'].includes(code)) this.#tooLarge = buffer.length
        else throw error
      }
    }
  }

  /** The end of the data and a bad block give the same error, but only a bad block has a block or mark behind it. */
  async #hasMore(): Promise<boolean> {
    if (await succeeds(this.device.operate(OPERATION.forwardRecord, 1))) return true
    const { state } = await this.device.status()
    return (state & STATE.afterMark) !== 0 && (state & STATE.endOfData) === 0
  }

  /** The next size to try, between one that a block did not fit and one that the drive or its adapter refused. */
  #sizeAbove(tooSmall: number): number {
    const ceiling = 2 ** Math.ceil(Math.log2(this.#tooLarge) - 1)
    const size =
      this.#bufferSize < this.#tooLarge
        ? this.#bufferSize
        : ceiling > tooSmall
          ? ceiling
          : Math.floor((tooSmall + this.#tooLarge) / 1024) * 512
    if (size > Math.max(tooSmall, 512)) return size
    throw new ArcpipeError('READ_FAILED', this.place, 'its blocks are larger than this drive and its adapter can read')
  }

  /** A full buffer is a block only at the drive's own limit. There, a real block is too long for a shorter buffer. */
  async #isGarbage(position: number, length: number): Promise<boolean> {
    if (length % 512 !== 0) return true
    if (this.#canSeek) return false
    await this.#reposition(position)
    const fitsShorter = await succeeds(this.device.read(Buffer.allocUnsafeSlow(length - 4)))
    if (!fitsShorter) await this.#reposition(position + 1)
    return fitsShorter
  }

  #reposition(block: number): Promise<void> {
    this.#position = undefined
    return this.seek(block)
  }

  /** Says whether it got there: it does not, if a mark that we have not seen is in the way, or the data ends. */
  async #spaceTo(block: number): Promise<boolean> {
    if (this.#position === undefined || block < this.#position) {
      await this.device.operate(OPERATION.rewind, 1)
      this.#position = 0
    }
    for (let position = this.#position; position < block; this.#position = position) {
      const mark = Math.min(...[...this.#marks].filter((it) => it >= position && it < block))
      const count = Math.min(mark - position, block - position, LONGEST_SPACE)
      if (
        !(await succeeds(
          this.device.operate(count === 0 ? OPERATION.forwardFile : OPERATION.forwardRecord, count || 1),
        ))
      )
        return false
      position += count || 1
    }
    return true
  }

  async #readTo(block: number): Promise<void> {
    await this.device.operate(OPERATION.rewind, 1)
    for (this.#position = 0; this.#position !== undefined && this.#position < block;) {
      const record = await this.#read(this.#position)
      if (record === 'unreadable')
        throw new ArcpipeError('READ_FAILED', this.place, `block ${this.#position} is unreadable`)
      if (record === 'mark') this.#marks.add(this.#position)
      this.#position = record === 'end' ? undefined : this.#position + 1
    }
    this.#isPastEnd = this.#position === undefined
  }
}

/** A block of another size, or none that can be read: the caller will look closer. */
const unlessDriveSaysNo = (error: Error): Promise<number> =>
  ['ENOMEM', 'EIO'].includes(systemCode(error) ?? '') ? Promise.resolve(0) : Promise.reject(error)
