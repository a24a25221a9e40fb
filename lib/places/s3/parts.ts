/** How long each part of an upload is, and where it waits until the server has it. */
import { createHash } from 'node:crypto'
import { Readable } from 'node:stream'
import type { ByteStream } from '../../model/model.js'
import type { Scratch } from '../../streams/byte-source.js'
import { scratchFile } from '../disk/spool.js'

const MiB = 2 ** 20
const USUAL_PART = 8 * MiB
const LARGEST_PART = 5 * 2 ** 30
export const MOST_PARTS = 10_000
export const LARGEST_OBJECT = MOST_PARTS * LARGEST_PART
export const LARGEST_IN_MEMORY = 32 * MiB

/** A plan may be an estimate, and so fills only this many. */
const PLANNED_PARTS = 9000

/** Parts count from 0. With no plan, or far past it, they double after each thousand, which reaches 8 TiB. */
export function partSize(number: number, sent: number, planned = 0): number {
  const ofPlan = Math.max(USUAL_PART, Math.ceil(planned / PLANNED_PARTS / MiB) * MiB)
  const grown = sent < planned * 1.05 ? 0 : USUAL_PART * 2 ** Math.floor(number / 1000)
  return Math.min(LARGEST_PART, Math.max(ofPlan, grown))
}

export class Part {
  length = 0
  readonly #md5 = createHash('md5')
  #digest: string | undefined
  #bytes: Buffer | undefined
  #scratch: Scratch | undefined

  /** `spares` are buffers of the usual size, which parts take and give back. */
  constructor(
    readonly size: number,
    private readonly spares: Buffer[] = [],
  ) {}

  get md5(): string {
    return (this.#digest ??= this.#md5.digest('base64'))
  }

  /** Takes as much as fits, and says how much that was. */
  async add(chunk: Uint8Array): Promise<number> {
    const bytes = chunk.subarray(0, this.size - this.length)
    this.#md5.update(bytes)
    if (this.size > LARGEST_IN_MEMORY) await (this.#scratch ??= await scratchFile({})).write(bytes)
    else {
      this.#bytes ??= (this.spares[0]?.length === this.size && this.spares.shift()) || Buffer.allocUnsafe(this.size)
      this.#bytes.fill(bytes, this.length, this.length + bytes.length)
    }
    this.length += bytes.length
    return bytes.length
  }

  read(): ByteStream | Buffer[] {
    return this.#scratch?.read() ?? [this.#bytes?.subarray(0, this.length) ?? Buffer.alloc(0)]
  }

  /** A fresh one for each try. */
  body(): { Body: Buffer | Readable; ContentLength: number; ContentMD5: string } {
    const chunks = this.read()
    const Body = Array.isArray(chunks) ? (chunks[0] as Buffer) : Readable.from(chunks, { objectMode: false })
    // A disk that fails ends the body short, and the server refuses it.
    if (Body instanceof Readable) Body.on('error', () => undefined)
    return { Body, ContentLength: this.length, ContentMD5: this.md5 }
  }

  async release(): Promise<void> {
    if (this.spares[0]?.length !== this.size && this.size >= USUAL_PART) this.spares.length = 0
    if (this.#bytes && this.size >= USUAL_PART && this.spares.length < 2) this.spares.push(this.#bytes)
    const scratch = this.#scratch
    this.#bytes = this.#scratch = undefined
    await scratch?.close()
  }
}
