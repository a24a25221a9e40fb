/** A tape drive, local or remote. A write anywhere ends the data there, so each is held against the drive's position. */
import { ArcpipeError, causeOf, systemCode } from '../../errors.js'
import { alertFinding } from './alerts.js'
import type { Drive, DriveOptions, DriveRecord, DriveStatus } from './drive.js'
import { readAlerts, readHealth } from './health.js'
import { OPERATION, STATE, type TapeDevice } from './mtio.js'
import { RecentBlocks } from './recent-blocks.js'
import { sizeRefusal, TapeReader } from './tape-reader.js'
import { LONGEST_SPACE, TapeTransport } from './tape-transport.js'

export class TapeDrive implements Drive {
  readonly hasMarks = true
  readonly isMechanical = true
  readonly #transport: TapeTransport
  readonly #reader: TapeReader
  /** The block that the next read or write is for. The tape goes there only then. */
  #next = 0
  readonly #recent = new RecentBlocks()
  #unflushed = false
  /** Once the position has been lost while writing, nothing more is written. */
  #writeFault: ArcpipeError | undefined

  constructor(
    readonly place: string,
    private readonly device: TapeDevice,
    private readonly options: DriveOptions = {},
  ) {
    this.#transport = new TapeTransport(place, device, options.notify)
    this.#reader = new TapeReader(place, device, this.#transport, () => this.flush())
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
    const record = known ? Buffer.from(known) : await this.#reader.recordAt(block, isWithinFile)
    if (record instanceof Buffer) this.#recent.add(block, record)
    if (record !== 'end') this.#next++
    return record
  }

  async readBlocks(into: Buffer, blockSize: number): Promise<number> {
    const first = this.#next
    const known = this.#recent.fill(into, first, blockSize)
    this.#next += known / blockSize
    if (known > 0) return known
    if ((await this.#reader.goTo(first)) !== 'there') return 0
    let filled = 0
    this.#transport.block = undefined
    while (filled < into.length) {
      const length = await this.#reader.readInto(into.subarray(filled, filled + blockSize))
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
    if ((await this.#reader.goTo(0)) !== 'there') return
    this.#transport.block = undefined
    await this.#reader.readInto(Buffer.allocUnsafeSlow(blockSize))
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

  async #standForWriting(): Promise<void> {
    if (this.#writeFault) throw this.#writeFault
    if ((await this.#reader.goTo(this.#next)) !== 'there')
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
    throw sizeRefusal(this.place, error, length) ?? this.#failedWrite(error)
  }

  #failedWrite(error: unknown): ArcpipeError {
    const fault = this.#stopWriting(`cannot write block ${this.#next}: ${causeOf(error)}`)
    return error instanceof ArcpipeError ? error : fault
  }

  #stopWriting(reason: string): ArcpipeError {
    this.#transport.block = undefined
    return (this.#writeFault ??= new ArcpipeError('WRITE_FAILED', this.place, reason))
  }
}
