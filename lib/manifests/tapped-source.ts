import type { SeekableSource } from '../streams/byte-source.js'
import type { Extent, Haul } from '../streams/hauling.js'
import { createMultiHasher, firstMismatch } from '../checksums/compare.js'
import { failure, type Failure } from '../errors.js'
import { onDemand } from '../installed/packages.js'
import type { Digest, Entry, JointCheck } from '../model/model.js'

/** A source that can hash itself as it is read, so that a digest of the whole costs no second pass. */
export class TappedSource implements SeekableSource {
  readonly label: string
  readonly size: number
  #update: ((bytes: Uint8Array) => void) | undefined
  #hashed = 0
  #isTapped = false

  constructor(private readonly source: SeekableSource) {
    this.label = source.label
    this.size = source.size
  }

  async *read(start = 0, end?: number): AsyncGenerator<Uint8Array> {
    if (this.#update && start > this.#hashed) await this.#catchUp(start)
    let offset = start
    for await (const chunk of this.source.read(start, end)) {
      this.#see(chunk, offset)
      offset += chunk.length
      yield chunk
    }
  }

  haulOf(extent: Extent): Haul | undefined {
    return this.#isTapped ? undefined : this.source.haulOf?.(extent)
  }

  /** Until the check is started, reads skip freely. */
  async check(digests: Digest[], covers: Entry[], declaredIn: string): Promise<JointCheck> {
    this.#isTapped = true
    const hasher = await createMultiHasher(digests.flatMap(({ algorithm, rivals = [] }) => [algorithm, ...rivals]))
    const start = (): void => void (this.#update = (bytes) => hasher.update(bytes))
    const finish = onDemand(async (): Promise<Failure | undefined> => {
      start()
      await this.#catchUp(this.size)
      const fault = firstMismatch(digests, hasher.finish())
      return fault === undefined ? undefined : failure('CHECKSUM_MISMATCH', this.label, `${fault} in ${declaredIn}`)
    })
    return { covers, digests, start, finish }
  }

  async #catchUp(end: number): Promise<void> {
    let offset = this.#hashed
    for await (const chunk of this.source.read(offset, end)) {
      this.#see(chunk, offset)
      offset += chunk.length
    }
  }

  #see(chunk: Uint8Array, offset: number): void {
    if (!this.#update || offset > this.#hashed || offset + chunk.length <= this.#hashed) return
    this.#update(chunk.subarray(this.#hashed - offset))
    this.#hashed = offset + chunk.length
  }
}
