/** The buffer for a record of unknown length: above what a block did not fit, and below what the adapter refuses. */
import { ArcpipeError } from '../../errors.js'
import { LARGEST_BLOCK } from './drive.js'

/**
 * Over twice the expected size, and of a length that no block has. Some emulated drives garble a closer fit, and fill
 * the whole buffer with garbage at the end of the data.
 */
const roomFor = (blockSize: number): number => Math.min(LARGEST_BLOCK, 2 * blockSize) + 4

export class ReadBuffer {
  #wanted = roomFor(2 ** 20)
  #refused = Infinity
  /** Records are copied out of it, so that a small one does not cost megabytes. */
  #bytes = Buffer.alloc(0)

  constructor(private readonly place: string) {}

  expect(blockSize: number): void {
    this.#wanted = roomFor(blockSize)
  }

  noteRefused(size: number): void {
    this.#refused = size
  }

  above(tooSmall: number): Buffer {
    const size = this.#sizeAbove(tooSmall)
    if (this.#bytes.length !== size) this.#bytes = Buffer.allocUnsafeSlow(size)
    return this.#bytes
  }

  #sizeAbove(tooSmall: number): number {
    if (this.#wanted < this.#refused && this.#wanted > tooSmall) return this.#wanted
    const power = 2 ** Math.ceil(Math.log2(this.#refused) - 1)
    const size = power > tooSmall ? power : Math.floor((tooSmall + this.#refused) / 1024) * 512
    if (size > Math.max(tooSmall, 512) && size < Infinity) return size
    throw new ArcpipeError('READ_FAILED', this.place, 'its blocks are larger than this drive and its adapter can read')
  }
}
