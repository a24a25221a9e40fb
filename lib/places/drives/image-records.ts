/** The framing of a SIMH tape image: each record between two copies of its length, and a zero length for a file mark. */
import type { FileHandle } from 'node:fs/promises'

const END_OF_MEDIUM = 0xffffffff
export const BAD_RECORD = 0x80000000
export const LENGTH = 0x00ffffff
export const MARK = 0

/** More zeros than this many marks are a stretch that has been wiped. */
const MOST_MARKS = 64
/** A label. */
const SHORTEST = 80
/** How far behind damaged framing a sound record is looked for. */
const SEARCHED = 64 * 2 ** 20

export const strideOf = (word: number): number => (word === MARK ? 4 : 8 + (word & LENGTH) + (word & 1))

export class ImageRecords {
  /** The length of the last sound record that was met. On an AXF medium, all but the label have one length. */
  #usual = 0
  /** Records of the usual length whose framing is damaged. */
  #damaged = { start: 0, end: 0, length: 0 }

  constructor(
    private readonly handle: FileHandle,
    public length: number,
  ) {}

  /** The length word of the record at an offset; with the flag for a bad record, if its framing is damaged. */
  async at(offset: number): Promise<number | 'end' | 'unknown'> {
    if (offset >= this.#damaged.start && offset < this.#damaged.end) return BAD_RECORD + this.#damaged.length
    const word = await this.#wordAt(offset)
    if (word !== undefined && (word === MARK ? await this.#isMark(offset) : await this.isRecord(offset, word))) {
      this.#usual = word & LENGTH || this.#usual
      return word
    }
    if (this.#isEnd(offset, word)) return 'end'
    if (await this.#findDamagedRun(offset)) return BAD_RECORD + this.#damaged.length
    const length = await this.#lengthByTwin(offset)
    return length === undefined ? 'unknown' : BAD_RECORD + length
  }

  async isRecord(offset: number, word: number): Promise<boolean> {
    if ((word & ~LENGTH & ~BAD_RECORD) !== 0) return false
    return (await this.#wordAt(offset)) === word && (await this.#wordAt(offset + strideOf(word) - 4)) === word
  }

  /** A killed writer leaves less than one record of the usual length. Anything more could be data. */
  #isEnd(offset: number, word: number | undefined): boolean {
    if (word === undefined) return offset > 0 || this.length === 0
    if (word === END_OF_MEDIUM) return offset + 4 === this.length
    return word !== MARK && word === this.#usual && offset + strideOf(word) > this.length
  }

  /** Zeros are marks only if a record or the end follows them. */
  async #isMark(offset: number): Promise<boolean> {
    for (let next = offset + 4; next <= offset + 4 * MOST_MARKS; next += 4) {
      const word = await this.#wordAt(next)
      if (word === MARK) continue
      if (word === undefined || this.#isEnd(next, word) || (await this.isRecord(next, word))) return true
      // A zeroed length has its twin a record further on, and so has the length of a damaged record behind a mark.
      const hasTwin = async (start: number): Promise<boolean> =>
        (await this.#wordAt(start + strideOf(this.#usual) - 4)) === this.#usual
      if (await hasTwin(offset)) return false
      if (word === this.#usual || (await hasTwin(next))) return true
      return next > offset + 4 && (await this.#lengthByTwin(next - 4)) !== undefined
    }
    return false
  }

  async #findDamagedRun(start: number): Promise<boolean> {
    const length = this.#usual
    const last = length > 0 ? Math.min(this.length, start + SEARCHED) : 0
    for (let end = start + strideOf(length); end <= last; end += strideOf(length)) {
      if (end < this.length && !(await this.isRecord(end, length))) continue
      this.#damaged = { start, end, length }
      return true
    }
    return false
  }

  /** For a record of an unusual length, such as the first, whose leading length alone is damaged. */
  async #lengthByTwin(start: number): Promise<number | undefined> {
    const room = Math.max(0, Math.min(LENGTH, this.length - start - 4))
    const { bytesRead, buffer } = await this.handle.read(Buffer.allocUnsafe(room), 0, room, start + 4)
    for (let length = SHORTEST; length + 4 <= bytesRead; length += 2) {
      if (buffer.readUInt32LE(length) !== length) continue
      const next = start + strideOf(length)
      const word = await this.#wordAt(next)
      if (word === MARK || (word !== undefined && (await this.isRecord(next, word)))) return length
    }
    return undefined
  }

  async #wordAt(offset: number): Promise<number | undefined> {
    const { bytesRead, buffer } = await this.handle.read(Buffer.allocUnsafe(4), 0, 4, offset)
    return bytesRead === 4 ? buffer.readUInt32LE(0) : undefined
  }
}
