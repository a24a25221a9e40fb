/**
 * Moves a tape, and knows where it stands. It counts blocks itself, so a drive that can neither tell nor seek still
 * works, by rewinding and spacing. It never spaces backward, which drives disagree about.
 *
 * st gives EIO alike for the end of the data, a bad spot and a bus reset. It shows the drive's own end-of-data status
 * only after a space, so that is how the end is asked for. A failed seek says nothing, and a failed MTEOM sets the
 * flag whatever its cause.
 */
import { ArcpipeError, systemCode } from '../../errors.js'
import { OPERATION, STATE, USE_LOGICAL_BLOCKS, type TapeDevice, type TapeStatus } from './mtio.js'

export type Arrival = 'there' | 'past the end' | 'unreachable'

/** The most that one SCSI command can space over. */
export const LONGEST_SPACE = 2 ** 23 - 1

/** A seek takes a signed number of 32 bits. Blocks beyond it are spaced to. */
const FARTHEST_SEEK = 2 ** 31 - 1

/** Undefined where the drive says no. A lost link, an empty drive and a device that is no drive still throw. */
export const unlessRefused = <Result>(request: Promise<Result>): Promise<Result | undefined> =>
  request.catch((error: Error) =>
    ['EIO', 'EINVAL', 'ENOSYS'].includes(systemCode(error) ?? '') ? undefined : Promise.reject(error),
  )

/** A bus reset fails one command. */
const twice = async (attempt: () => Promise<boolean>): Promise<boolean> => (await attempt()) || attempt()

export class TapeTransport {
  /** Undefined while we do not know where the tape stands. */
  block: number | undefined
  /** Those that we have seen or written. */
  readonly marks = new Set<number>()
  #abilities: { canSeek: boolean; canTell: boolean } | undefined

  constructor(
    private readonly place: string,
    private readonly device: TapeDevice,
    private readonly notify?: (message: string) => void,
  ) {}

  get canTell(): boolean {
    return this.#abilities?.canTell ?? false
  }

  get canSeek(): boolean {
    return this.#abilities?.canSeek ?? false
  }

  tell(): Promise<number | undefined> {
    return this.device.tell ? unlessRefused(this.device.tell()) : Promise.resolve(undefined)
  }

  /** False if the drive says that the tape is not at this block. */
  async mayBeAt(block: number): Promise<boolean> {
    return !this.canTell || (await this.tell()) === block
  }

  status(): Promise<TapeStatus | undefined> {
    return unlessRefused(this.device.status())
  }

  async goTo(block: number): Promise<Arrival> {
    await this.#getAcquainted()
    if (block === this.block) return 'there'
    const isJustAhead = this.block !== undefined && this.block >= FARTHEST_SEEK && this.block < block
    if (this.canSeek && !isJustAhead && !(await twice(() => this.#locate(Math.min(block, FARTHEST_SEEK))))) {
      const end = await this.findEnd()
      if (end !== undefined && end < block) return 'past the end'
    }
    if (block === this.block) return 'there'
    const arrival = await this.#spaceTo(block)
    return arrival === 'unreachable' ? this.#spaceTo(block) : arrival
  }

  /** Undefined where the drive cannot say. */
  async findEnd(): Promise<number | undefined> {
    await this.#getAcquainted()
    if (!this.canTell) return undefined
    this.block = undefined
    if (await twice(() => this.#does(OPERATION.end, 1))) this.block = await this.tell()
    return this.block
  }

  /** st counts blocks from the last mark, also in a space that runs into the end. A seek makes it lose count. */
  async countToEnd(): Promise<number | undefined> {
    await this.#getAcquainted()
    if (!this.canSeek) return undefined
    const lastMark = Math.max(-1, ...this.marks)
    if (this.block !== lastMark + 1 || (await this.status())?.block !== 0) {
      this.block = undefined
      if ((await this.#spaceTo(lastMark + 1)) !== 'there') return undefined
    }
    this.block = undefined
    let passed = 0
    while (passed < 2 ** 32 && (await this.#does(OPERATION.forwardRecord, LONGEST_SPACE))) passed += LONGEST_SPACE
    const after = await this.status()
    return after && isAtEnd(after) && after.block >= passed ? lastMark + 1 + after.block : undefined
  }

  /** After a read has failed at a block: whether the drive itself says that its data ends there. */
  async endsAt(block: number): Promise<boolean> {
    this.block = undefined
    if (!(await this.#spacesIntoEnd())) return false
    // The read may have left the tape behind a last, bad block.
    const isExact = this.canTell
      ? (await this.tell()) === block
      : (await this.goTo(block)) === 'there' && (await this.#spacesIntoEnd())
    this.block = isExact ? block : undefined
    return isExact
  }

  async #spacesIntoEnd(): Promise<boolean> {
    return !(await this.#does(OPERATION.forwardRecord, 1)) && isAtEnd(await this.status())
  }

  async #getAcquainted(): Promise<void> {
    if (this.#abilities) return
    // After a reset, st refuses all else until it has been told where to go.
    const canSeek = (await twice(() => this.#does(OPERATION.seek, 0))) || (await this.#seeksByLogicalBlocks())
    if (!canSeek) await this.device.operate(OPERATION.rewind, 1)
    if (!(await this.#does(OPERATION.setBlockSize, 0)) && (await this.device.status()).blockSize !== 0)
      throw new ArcpipeError('READ_FAILED', this.place, 'the drive will not leave its fixed block size')
    const canTell = await twice(async () => (await this.tell()) === 0)
    this.#abilities = { canSeek, canTell }
    this.block = 0
  }

  /** HP's LTO drives refuse the addresses that st uses by default. The option lasts until st is loaded again. */
  async #seeksByLogicalBlocks(): Promise<boolean> {
    let advice = ''
    try {
      await unlessRefused(this.device.operate(OPERATION.setOptions, USE_LOGICAL_BLOCKS))
      if (await this.#does(OPERATION.seek, 0)) return true
    } catch (error) {
      if (!['EPERM', 'EACCES'].includes(systemCode(error) ?? '')) throw error
      advice = `; as root, "mt -f ${this.place.replace(/^tape:([^/:]+:)?/, '')} stsetoptions scsi2logical" may mend that`
    }
    this.notify?.(`${this.place} does not seek, so each step back costs a rewind${advice}`)
    return false
  }

  async #locate(block: number): Promise<boolean> {
    this.block = undefined
    if ((await this.#does(OPERATION.seek, block)) && (await this.mayBeAt(block))) this.block = block
    return this.block === block
  }

  async #spaceTo(target: number): Promise<Arrival> {
    let block = this.block ?? Infinity
    this.block = undefined
    if (block > target) {
      if (!(await this.#does(OPERATION.rewind, 1))) return 'unreachable'
      block = 0
    }
    while (block < target) {
      const mark = Math.min(...[...this.marks].filter((it) => it >= block))
      const records = Math.min(mark - block, target - block, LONGEST_SPACE)
      const before = await this.status()
      if (await (records > 0 ? this.#does(OPERATION.forwardRecord, records) : this.#does(OPERATION.forwardFile, 1))) {
        block += records || 1
        continue
      }
      const after = await this.status()
      if (isAtEnd(after)) return 'past the end'
      if (!hasCrossedMark(before, after)) return 'unreachable'
      return this.#stepTo(target, block)
    }
    return this.#arrive(target)
  }

  /** A space that meets an unknown mark loses count, so the stretch from `known` on is walked block by block. */
  async #stepTo(target: number, known: number): Promise<Arrival> {
    if ((await this.#spaceTo(known)) !== 'there') return 'unreachable'
    this.block = undefined
    const before = await this.status()
    for (let block = known; block < target; block++) {
      if (await this.#does(OPERATION.forwardRecord, 1)) continue
      if (!hasCrossedMark(before, await this.status())) return 'unreachable'
      this.marks.add(block)
      this.block = block + 1
      return this.#spaceTo(target)
    }
    return 'unreachable'
  }

  async #arrive(block: number): Promise<Arrival> {
    if (!(await this.mayBeAt(block))) return 'unreachable'
    this.block = block
    return 'there'
  }

  async #does(operation: number, count: number): Promise<boolean> {
    return (await unlessRefused(this.device.operate(operation, count).then(() => true))) ?? false
  }
}

const isAtEnd = (status: TapeStatus | undefined): boolean => ((status?.state ?? 0) & STATE.endOfData) !== 0

/** The flag for a mark stays up until a block has been passed, so it counts only if it is new. */
function hasCrossedMark(before: TapeStatus | undefined, after: TapeStatus | undefined): boolean {
  if (!before || !after) return false
  return before.file >= 0 ? after.file === before.file + 1 : before.block !== 0 && after.block === 0
}
