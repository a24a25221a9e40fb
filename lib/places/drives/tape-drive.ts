/** A tape drive, local or remote. A write anywhere ends the data there, so each is held against the drive's position. */
import { ArcpipeError, causeOf, systemCode } from '../../errors.js'
import { alertFinding } from './alerts.js'
import { BlockTooLarge, Impasse } from './drive.js'
import type { Drive, DriveOptions, DriveRecord, DriveStatus } from './drive.js'
import { readAlerts, readHealth } from './health.js'
import { OPERATION, STATE, type TapeDevice } from './mtio.js'
import { ReadBuffer } from './read-buffer.js'
import { RecentBlocks } from './recent-blocks.js'
import { LONGEST_SPACE, TapeTransport, unlessRefused, type Arrival } from './tape-transport.js'

/** Each failed attempt can take a drive minutes. */
const MOST_UNREACHABLE = 8

/** Of VOL1. */
const LABEL_SIZE = 80

/** st answers EBUSY where it cannot map a block for the adapter. */
const SIZE_REFUSALS = ['EINVAL', 'EOVERFLOW', 'EBUSY']

export class TapeDrive implements Drive {
  readonly hasMarks = true
  readonly isMechanical = true
  readonly #transport: TapeTransport
  /** The block that the next read or write is for. The tape goes there only then. */
  #next = 0
  #unreachableInARow = 0
  readonly #buffer: ReadBuffer
  readonly #recent = new RecentBlocks()
  #label: Buffer | undefined
  /** The block at which the label was last read in its stead. */
  #suspect: number | undefined
  #unflushed = false
  /** Once the position has been lost while writing, nothing more is written. */
  #writeFault: ArcpipeError | undefined

  constructor(
    readonly place: string,
    private readonly device: TapeDevice,
    private readonly options: DriveOptions = {},
  ) {
    this.#transport = new TapeTransport(place, device, options.notify)
    this.#buffer = new ReadBuffer(place)
  }

  async status(): Promise<DriveStatus> {
    const { state, file } = await this.device.status()
    const has = (flag: number): boolean => (state & flag) !== 0
    const loaded = has(STATE.online)
    const place = loaded && {
      writeProtected: has(STATE.writeProtected),
      block: has(STATE.beginning) ? 0 : await this.#transport.tell(),
      file: file >= 0 && file < LONGEST_SPACE ? file : undefined,
      atBeginning: has(STATE.beginning),
      nearEnd: has(STATE.earlyWarning),
    }
    const { ask } = this.device
    return { kind: 'tape drive', loaded, ...place, ...(ask && (await readHealth(ask, loaded))) }
  }

  async reportAlerts(): Promise<void> {
    const { onAlert } = this.options
    const alerts = onAlert && this.device.ask ? await readAlerts(this.device.ask) : undefined
    for (const alert of alerts ?? []) onAlert?.(alertFinding(this.place, alert))
  }

  seek(block: number): Promise<void> {
    this.#next = block
    return Promise.resolve()
  }

  async readRecord(isWithinFile = false): Promise<DriveRecord> {
    const block = this.#next
    const known = this.#recent.get(block)
    // A reset fails one read, and a drive often manages a weak block at the second try.
    const record = known
      ? Buffer.from(known)
      : ((await this.#tryToRead(block, isWithinFile)) ?? (await this.#tryToRead(block, isWithinFile)))
    if (record instanceof Buffer) this.#recent.add(block, record)
    if (record !== 'end') this.#next++
    return record ?? 'unreadable'
  }

  async readBlocks(into: Buffer, blockSize: number): Promise<number> {
    const first = this.#next
    const known = this.#recent.fill(into, first, blockSize)
    this.#next += known / blockSize
    if (known > 0) return known
    if ((await this.#goTo(first)) !== 'there') return 0
    let filled = 0
    this.#transport.block = undefined
    while (filled < into.length) {
      const length = await this.#readInto(into.subarray(filled, filled + blockSize))
      if (length !== blockSize) break
      filled += length
    }
    const reached = first + filled / blockSize
    const told = this.#transport.canTell ? await this.#transport.tell() : reached
    // A read that failed may or may not have passed its block.
    if (told !== reached && !(told === reached + 1 && filled < into.length)) return 0
    if (filled === into.length) this.#transport.block = reached
    for (let at = 0; at < filled; at += blockSize) this.#recent.add(this.#next++, into.subarray(at, at + blockSize))
    return filled
  }

  async findEnd(): Promise<number | undefined> {
    await this.flush()
    return this.#transport.findEnd()
  }

  async countToEnd(): Promise<number | undefined> {
    await this.flush()
    return this.#transport.countToEnd()
  }

  /** st maps a buffer for a read as it does for a write, and refuses both alike. */
  async checkBlockSize(blockSize: number): Promise<void> {
    if ((await this.#goTo(0)) !== 'there') return
    this.#transport.block = undefined
    await this.#readInto(Buffer.allocUnsafeSlow(blockSize))
  }

  async write(bytes: Uint8Array, blockSize: number): Promise<number> {
    let written = 0
    while (written < bytes.length) {
      const block = bytes.subarray(written, written + blockSize)
      await this.#standForWriting()
      const count = await this.device.write(block).catch((error: Error) => this.#explainRefusal(error, block))
      if (count === 0) break
      if (count < block.length) throw this.#stopWriting('the drive took only part of a block')
      this.#transport.block = ++this.#next
      written += count
    }
    return written
  }

  async writeMark(): Promise<void> {
    await this.#standForWriting()
    await this.device.operate(OPERATION.writeMark, 1).catch((error) => Promise.reject(this.#failedWrite(error)))
    this.#transport.marks.add(this.#next)
    this.#transport.block = ++this.#next
  }

  /** Only a write moves the end of a tape's data, and a mark is the least that can be written. */
  truncate(): Promise<void> {
    return this.writeMark()
  }

  /** Writing no marks empties the drive's buffer, and keeps the driver from adding one on a close or a seek. */
  async flush(): Promise<void> {
    if (!this.#unflushed) return
    await this.device.operate(OPERATION.writeMark, 0).catch((error) => Promise.reject(this.#failedWrite(error)))
    await this.#checkPosition()
    this.#unflushed = false
  }

  /** Unloading clears the alerts that concern the cartridge. */
  async eject(): Promise<void> {
    await this.reportAlerts()
    await this.device.operate(OPERATION.eject, 1)
  }

  /** Whoever needs the data to be safe has flushed it. This only keeps the driver's mark off a tape that has moved. */
  async close(): Promise<void> {
    try {
      if (this.#unflushed) await this.device.operate(OPERATION.writeMark, 0).catch(() => undefined)
      await this.reportAlerts()
    } finally {
      await this.device.close()
    }
  }

  async #goTo(block: number, mayReadUpToIt = true): Promise<Arrival> {
    if (block !== this.#transport.block) await this.flush()
    const arrival = await this.#transport.goTo(block)
    if (arrival !== 'unreachable' || !mayReadUpToIt || block === 0) return arrival
    // Some drives fail a space that ends at the end of the data, or a seek into a weak stretch, and yet read there.
    if ((await this.#goTo(block - 1, false)) !== 'there') return arrival
    const before = await this.#readHere(block - 1, false)
    if (before === 'end') return 'past the end'
    return this.#transport.block === block ? 'there' : arrival
  }

  async #standForWriting(): Promise<void> {
    if (this.#writeFault) throw this.#writeFault
    if ((await this.#goTo(this.#next)) !== 'there')
      throw this.#stopWriting(`the drive cannot go to block ${this.#next}, so nothing is written`)
    await this.#checkPosition()
    this.#recent.clear()
    const { marks } = this.#transport
    for (const mark of marks) if (mark >= this.#next) marks.delete(mark)
    this.#unflushed = true
  }

  async #checkPosition(): Promise<void> {
    const { block: counted, canTell } = this.#transport
    const told = canTell && counted !== undefined ? await this.#transport.tell() : counted
    if (told === counted) return
    if (told === undefined)
      throw this.#stopWriting(`the drive has lost its place at block ${counted}, as after a bus reset; writing stops`)
    const moved = `the tape stands at block ${told}, not ${counted}, as after a bus reset or another program's rewind`
    // A block that was written anywhere leaves the tape behind it, and so not at its beginning.
    if (told === 0 || !this.#unflushed) throw this.#stopWriting(`${moved}; writing stops, and nothing was overwritten`)
    throw this.#stopWriting(`${moved}; a block went to the wrong place, so the tape is damaged: keep your originals`)
  }

  /** Gives 0 for the driver's early warning: that block is not on the tape. */
  #explainRefusal(error: Error, { length }: Uint8Array): number {
    if (systemCode(error) === 'ENOSPC') return 0
    throw this.#sizeRefusal(error, length) ?? this.#failedWrite(error)
  }

  #sizeRefusal(error: Error, length: number): BlockTooLarge | undefined {
    const code = systemCode(error) ?? ''
    return SIZE_REFUSALS.includes(code) ? new BlockTooLarge(this.place, length, code === 'EBUSY') : undefined
  }

  #readInto(block: Buffer): Promise<number> {
    return this.device
      .read(block)
      .catch((error: Error) => unlessDriveSaysNo(this.#sizeRefusal(error, block.length) ?? error))
  }

  #failedWrite(error: unknown): ArcpipeError {
    const fault = this.#stopWriting(`cannot write block ${this.#next}: ${causeOf(error)}`)
    return error instanceof ArcpipeError ? error : fault
  }

  #stopWriting(reason: string): ArcpipeError {
    this.#transport.block = undefined
    return (this.#writeFault ??= new ArcpipeError('WRITE_FAILED', this.place, reason))
  }

  /** Undefined if a read fails. */
  async #tryToRead(block: number, isWithinFile: boolean): Promise<DriveRecord | undefined> {
    const arrival = await this.#goTo(block)
    if (arrival === 'past the end') return 'end'
    if (arrival === 'unreachable') return this.#giveUpOn(block)
    this.#unreachableInARow = 0
    return this.#readHere(block, isWithinFile)
  }

  async #readHere(block: number, isWithinFile: boolean): Promise<DriveRecord | undefined> {
    for (let tooSmall = 0; ;) {
      this.#transport.block = undefined
      const buffer = this.#buffer.above(tooSmall)
      const length = await this.device.read(buffer).catch((error: Error) => error)
      if (typeof length === 'number') return this.#recordOf(block, buffer, length, isWithinFile)
      const code = systemCode(length) ?? ''
      if (code === 'EIO') return this.#endOrNothing(block)
      if (code === 'ENOMEM') this.#buffer.expect((tooSmall = buffer.length))
      else if (SIZE_REFUSALS.includes(code)) this.#buffer.noteRefused(buffer.length)
      else throw length
      // A block that did not fit has been passed over.
      if (code === 'ENOMEM' && (await this.#goTo(block)) !== 'there') return undefined
    }
  }

  #giveUpOn(block: number): 'unreadable' {
    if (++this.#unreachableInARow > MOST_UNREACHABLE) throw new Impasse(this.place, block)
    return 'unreadable'
  }

  async #recordOf(
    block: number,
    buffer: Buffer,
    length: number,
    isWithinFile: boolean,
  ): Promise<DriveRecord | undefined> {
    if (length === buffer.length && !isWithinFile && (await this.#isGarbage(block, length))) return 'end'
    if (length === 0) {
      const state = (await this.#transport.status())?.state ?? 0
      if (state & STATE.endOfData) return (await this.#transport.mayBeAt(block)) ? 'end' : undefined
      // st also reads no bytes for some medium errors.
      if (!(state & STATE.afterMark)) return this.#endOrNothing(block)
    }
    if (!(await this.#transport.mayBeAt(block + 1)) || this.#showsRewind(block, buffer.subarray(0, length)))
      return undefined
    this.#transport.block = block + 1
    if (length === 0) this.#transport.marks.add(block)
    if (length > 4096) this.#buffer.expect(length)
    return length === 0 ? 'mark' : Buffer.from(buffer.subarray(0, length))
  }

  /** A drive that cannot tell its place shows another program's rewind only by reading the label. A second time, it is a copy. */
  #showsRewind(block: number, record: Buffer): boolean {
    if (block === 0) this.#label = record.length === LABEL_SIZE ? Buffer.from(record) : undefined
    if (block === 0 || block === this.#suspect || !this.#label?.equals(record)) return false
    this.#suspect = block
    return true
  }

  async #endOrNothing(block: number): Promise<'end' | undefined> {
    return (await this.#transport.endsAt(block)) ? 'end' : undefined
  }

  /** Garbage comes with a flag for the end, and fills a shorter buffer too, which a real block is too long for. */
  async #isGarbage(block: number, length: number): Promise<boolean> {
    const state = (await this.#transport.status())?.state ?? 0
    if (!(state & (STATE.earlyWarning | STATE.endOfData))) return false
    if (length % 512 !== 0) return true
    if ((await this.#goTo(block)) !== 'there') return false
    this.#transport.block = undefined
    const shorter = this.device.read(Buffer.allocUnsafeSlow(length - 4))
    return (await unlessRefused(shorter.catch(unlessDriveSaysNo))) === length - 4
  }
}

/** A block of another size, or none that can be read: the caller will look closer. */
const unlessDriveSaysNo = (error: Error): Promise<number> =>
  ['ENOMEM', 'EIO'].includes(systemCode(error) ?? '') ? Promise.resolve(0) : Promise.reject(error)
