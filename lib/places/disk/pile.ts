import { ioError } from '../../errors.js'
import type { ByteStream } from '../../model/model.js'
import { BLOCK_SIZE } from '../../streams/blocks.js'
import type { Session } from '../../streams/stage.js'
import { temporaryFile } from './spool.js'

/** Bodies that must wait, one behind the other. The last block is in memory, and any before it in a temporary file. */
export class Pile {
  #file: Awaited<ReturnType<typeof temporaryFile>> | undefined
  #tail: Buffer | undefined
  #onDisk = 0
  #inTail = 0

  constructor(
    private readonly session: Session,
    private readonly onFirstWrite?: () => void,
  ) {}

  get size(): number {
    return this.#onDisk + this.#inTail
  }

  async add(bytes: Uint8Array): Promise<void> {
    const tail = (this.#tail ??= Buffer.allocUnsafeSlow(BLOCK_SIZE))
    for (let rest = bytes; rest.length > 0;) {
      if (this.#inTail === tail.length) await this.#flush(tail)
      const taken = rest.subarray(0, tail.length - this.#inTail)
      tail.set(taken, this.#inTail)
      this.#inTail += taken.length
      rest = rest.subarray(taken.length)
    }
  }

  /** Adds a whole body, which the result gives any number of times. */
  async keep(body: ByteStream): Promise<{ size: number; read: () => ByteStream }> {
    const start = this.size
    for await (const bytes of body) await this.add(bytes)
    const end = this.size
    return { size: end - start, read: () => this.read(start, end) }
  }

  async *read(start: number, end: number): ByteStream {
    for (let at = start; at < end;) {
      const chunk =
        at < this.#onDisk
          ? await this.#load(at, Math.min(end, this.#onDisk, at + BLOCK_SIZE) - at)
          : Buffer.from((this.#tail as Buffer).subarray(at - this.#onDisk, end - this.#onDisk))
      at += chunk.length
      yield chunk
    }
  }

  async #flush(tail: Buffer): Promise<void> {
    if (!this.#file) {
      this.onFirstWrite?.()
      const { handle } = (this.#file = await temporaryFile())
      this.session.cleanup.add(() => handle.close())
    }
    const { path, handle } = this.#file
    await handle.writeFile(tail).catch((error) => Promise.reject(ioError('write', path, error)))
    this.#onDisk += tail.length
    this.#inTail = 0
  }

  async #load(position: number, length: number): Promise<Buffer> {
    const { path, handle } = this.#file as Awaited<ReturnType<typeof temporaryFile>>
    const { buffer, bytesRead } = await handle
      .read(Buffer.allocUnsafeSlow(length), 0, length, position)
      .catch((error) => Promise.reject(ioError('read', path, error)))
    if (bytesRead === 0) throw ioError('read', path, 'it has been cut short')
    return buffer.subarray(0, bytesRead)
  }
}
