import { createHash } from 'node:crypto'
import { ArcpipeError } from '../../errors.js'
import type { ByteStream } from '../../model/model.js'

/** Gives the tus client the stretches that it asks for, from a stream. It keeps only what the receiver may yet lack. */
export class UploadSource {
  readonly #chunks: AsyncIterator<Uint8Array>
  readonly #hash = createHash('sha256')
  #held: Buffer[] = []
  /** Of the first byte held, and the byte after the last. */
  #start = 0
  #end = 0

  constructor(
    private readonly label: string,
    source: ByteStream,
    readonly size: number,
  ) {
    this.#chunks = source[Symbol.asyncIterator]()
  }

  /** What comes before `start` is made again and passed over, since the digests at the object's end depend on it. */
  async slice(start: number, end: number): Promise<{ value: Buffer & { size: number }; done: boolean }> {
    if (start < this.#start)
      throw new ArcpipeError(
        'NETWORK_FAILED',
        this.label,
        'the receiver has lost data that it had confirmed; send again',
      )
    for (let next; ;) {
      for (let first; (first = this.#held[0]) && this.#start + first.length <= start; this.#held.shift())
        this.#start += first.length
      if (this.#end >= end || (next = await this.#chunks.next()).done) break
      this.#hash.update(next.value)
      this.#end += next.value.length
      if (this.#end <= start) this.#start = this.#end
      else this.#held.push(Buffer.allocUnsafeSlow(next.value.length).fill(next.value))
    }
    const value = Buffer.concat(this.#held).subarray(start - this.#start, end - this.#start)
    return { value: Object.assign(value, { size: value.length }), done: this.#end < end || end >= this.size }
  }

  /** Reads the stream to its end, so that any fault that only the end shows is met. */
  async digest(): Promise<string> {
    await this.slice(Infinity, Infinity)
    if (this.#end !== this.size)
      throw new ArcpipeError('SOURCE_CHANGED', this.label, 'the package is not as long as it was said to be')
    return this.#hash.digest('hex')
  }

  /** The client closes its source at each retry, and the stream must outlive that. */
  close(): void {}
}
