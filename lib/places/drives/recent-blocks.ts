/** Enough for the header of an object of 100,000 files. */
const MOST_BYTES = 32 * 2 ** 20

/**
 * The blocks that were last read from a tape. Readers look at a structure's first block before they read it whole,
 * and each step back would stop and reverse the tape.
 */
export class RecentBlocks {
  readonly #blocks = new Map<number, Buffer>()
  #bytes = 0

  get(block: number): Buffer | undefined {
    return this.#blocks.get(block)
  }

  add(block: number, bytes: Buffer): void {
    if (this.#blocks.has(block)) return
    let reused: Buffer | undefined
    for (const [oldest, kept] of this.#blocks) {
      if (this.#bytes + bytes.length <= MOST_BYTES) break
      this.#blocks.delete(oldest)
      this.#bytes -= kept.length
      if (kept.length === bytes.length) reused = kept
    }
    const copy = reused ?? Buffer.allocUnsafeSlow(bytes.length)
    this.#bytes += bytes.copy(copy)
    this.#blocks.set(block, copy)
  }

  /** Copies the blocks from this one on, as long as it has them at this size. Returns the bytes copied. */
  fill(into: Buffer, first: number, blockSize: number): number {
    let filled = 0
    while (filled < into.length) {
      const kept = this.get(first + filled / blockSize)
      if (kept?.length !== blockSize) break
      filled += kept.copy(into, filled)
    }
    return filled
  }

  clear(): void {
    this.#blocks.clear()
    this.#bytes = 0
  }
}
