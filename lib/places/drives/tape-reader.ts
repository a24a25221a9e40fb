/** Tells what a read of a tape has found. Drives and their driver report a mark, the end and a fault in ways that overlap. */
import { systemCode } from '../../errors.js'
import { BlockTooLarge, Impasse, type DriveRecord } from './drive.js'
import { STATE, type TapeDevice } from './mtio.js'
import { ReadBuffer } from './read-buffer.js'
import { unlessRefused, type Arrival, type TapeTransport } from './tape-transport.js'

/** Each failed attempt can take a drive minutes. */
const MOST_UNREACHABLE = 8

/** Of VOL1. */
const LABEL_SIZE = 80

/** st answers EBUSY where it cannot map a block for the adapter. */
const SIZE_REFUSALS = ['EINVAL', 'EOVERFLOW', 'EBUSY']

export function sizeRefusal(place: string, error: Error, length: number): BlockTooLarge | undefined {
  const code = systemCode(error) ?? ''
  return SIZE_REFUSALS.includes(code) ? new BlockTooLarge(place, length, code === 'EBUSY') : undefined
}

export class TapeReader {
  #unreachableInARow = 0
  readonly #buffer: ReadBuffer
  #label: Buffer | undefined
  /** The block at which the label was last read in its stead. */
  #suspect: number | undefined

  constructor(
    private readonly place: string,
    private readonly device: TapeDevice,
    private readonly transport: TapeTransport,
    private readonly beforeMoving: () => Promise<void>,
  ) {
    this.#buffer = new ReadBuffer(place)
  }

  /** A reset fails one read, and a drive often manages a weak block at the second try. */
  async recordAt(block: number, isWithinFile: boolean): Promise<DriveRecord> {
    return (await this.#tryToRead(block, isWithinFile)) ?? (await this.#tryToRead(block, isWithinFile)) ?? 'unreadable'
  }

  async goTo(block: number, mayReadUpToIt = true): Promise<Arrival> {
    if (block !== this.transport.block) await this.beforeMoving()
    const arrival = await this.transport.goTo(block)
    if (arrival !== 'unreachable' || !mayReadUpToIt || block === 0) return arrival
    // Some drives fail a space that ends at the end of the data, or a seek into a weak stretch, and yet read there.
    if ((await this.goTo(block - 1, false)) !== 'there') return arrival
    const before = await this.#readHere(block - 1, false)
    if (before === 'end') return 'past the end'
    return this.transport.block === block ? 'there' : arrival
  }

  readInto(block: Buffer): Promise<number> {
    return this.device
      .read(block)
      .catch((error: Error) => unlessDriveSaysNo(sizeRefusal(this.place, error, block.length) ?? error))
  }

  /** Undefined if a read fails. */
  async #tryToRead(block: number, isWithinFile: boolean): Promise<DriveRecord | undefined> {
    const arrival = await this.goTo(block)
    if (arrival === 'past the end') return 'end'
    if (arrival === 'unreachable') return this.#giveUpOn(block)
    this.#unreachableInARow = 0
    return this.#readHere(block, isWithinFile)
  }

  async #readHere(block: number, isWithinFile: boolean): Promise<DriveRecord | undefined> {
    for (let tooSmall = 0; ;) {
      this.transport.block = undefined
      const buffer = this.#buffer.above(tooSmall)
      const length = await this.device.read(buffer).catch((error: Error) => error)
      if (typeof length === 'number') return this.#recordOf(block, buffer, length, isWithinFile)
      const code = systemCode(length) ?? ''
      if (code === 'EIO') return this.#endOrNothing(block)
      if (code === 'ENOMEM') this.#buffer.expect((tooSmall = buffer.length))
      else if (SIZE_REFUSALS.includes(code)) this.#buffer.noteRefused(buffer.length)
      else throw length
      // A block that did not fit has been passed over.
      if (code === 'ENOMEM' && (await this.goTo(block)) !== 'there') return undefined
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
      const state = (await this.transport.status())?.state ?? 0
      if (state & STATE.endOfData) return (await this.transport.mayBeAt(block)) ? 'end' : undefined
      // st also reads no bytes for some medium errors.
      if (!(state & STATE.afterMark)) return this.#endOrNothing(block)
    }
    if (!(await this.transport.mayBeAt(block + 1)) || this.#showsRewind(block, buffer.subarray(0, length)))
      return undefined
    this.transport.block = block + 1
    if (length === 0) this.transport.marks.add(block)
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
    return (await this.transport.endsAt(block)) ? 'end' : undefined
  }

  /** Garbage comes with a flag for the end, and fills a shorter buffer too, which a real block is too long for. */
  async #isGarbage(block: number, length: number): Promise<boolean> {
    const state = (await this.transport.status())?.state ?? 0
    if (!(state & (STATE.earlyWarning | STATE.endOfData))) return false
    if (length % 512 !== 0) return true
    if ((await this.goTo(block)) !== 'there') return false
    this.transport.block = undefined
    const shorter = this.device.read(Buffer.allocUnsafeSlow(length - 4))
    return (await unlessRefused(shorter.catch(unlessDriveSaysNo))) === length - 4
  }
}

/** A block of another size, or none that can be read: the caller will look closer. */
const unlessDriveSaysNo = (error: Error): Promise<number> =>
  ['ENOMEM', 'EIO'].includes(systemCode(error) ?? '') ? Promise.resolve(0) : Promise.reject(error)
