/**
 * Reusable blocks of shared memory. They spare the allocator, and let other threads work on payload in place.
 *
 * A chunk in a pooled block is lent: it stays valid until its consumer pulls again. A stage that needs it for
 * longer copies it, or holds it. Without a pool every chunk is fresh and is never overwritten.
 */

export const BLOCK_SIZE = 4 * 2 ** 20

/**
 * Memory this large begins 16 bytes into a page, and the kernel copies a file to that very offset three times as slowly on
 * AMD's processors. So a block begins at the next cache line.
 */
const SKIP = 48

export const newBlock = (size: number): Buffer => Buffer.from(new SharedArrayBuffer(SKIP + size), SKIP)

interface Lease {
  holders: number
  giveBack: () => void
}

const leases = new WeakMap<ArrayBufferLike, Lease>()

export type Release = () => void

export interface Block {
  bytes: Buffer
  release: Release
}

/** Keeps lent chunks valid until the returned function is called, once. Other chunks are ignored. */
export function hold(chunks: readonly Uint8Array[]): Release {
  const held: Lease[] = []
  let previous: ArrayBufferLike | undefined
  for (const { buffer } of chunks) {
    const lease = buffer === previous ? undefined : leases.get(buffer)
    previous = buffer
    if (!lease) continue
    lease.holders++
    held.push(lease)
  }
  return () => {
    for (const lease of held.splice(0)) if (--lease.holders === 0) lease.giveBack()
  }
}

/** The collector does not feel the weight of shared memory, so a process of many jobs would pile it up. */
const spares: Buffer[] = []
const MOST_SPARES = 24

export class BlockPool {
  readonly #free: Buffer[] = []

  take(): Block {
    const bytes = this.#free.pop() ?? this.#allocate()
    return { bytes, release: hold([bytes]) }
  }

  /** Leaves its blocks to later jobs. Not after a failure, when a read may still be on its way into one. */
  retire(): void {
    spares.push(...this.#free.splice(0).slice(0, MOST_SPARES - spares.length))
  }

  #allocate(): Buffer {
    const bytes = spares.pop() ?? newBlock(BLOCK_SIZE)
    leases.set(bytes.buffer, { holders: 0, giveBack: () => this.#free.push(bytes) })
    return bytes
  }
}

/** A block of `size` bytes: pooled if there is a pool and the size suits it, otherwise fresh. */
export function takeBlock(pool: BlockPool | undefined, size = BLOCK_SIZE): Block {
  if (!pool || size > BLOCK_SIZE) return { bytes: Buffer.allocUnsafeSlow(size), release: () => undefined }
  const { bytes, release } = pool.take()
  return { bytes: bytes.subarray(0, size), release }
}

/** Many chunks in a form that crosses to another thread cheaply: three numbers each, instead of an object. */
export interface Spans {
  buffers: ArrayBufferLike[]
  table: Float64Array
}

export function toSpans(chunks: readonly Uint8Array[]): Spans {
  const buffers: ArrayBufferLike[] = []
  const table = new Float64Array(chunks.length * 3)
  chunks.forEach(({ buffer, byteOffset, length }, at) => {
    if (buffers.at(-1) !== buffer) buffers.push(buffer)
    table[at * 3] = buffers.length - 1
    table[at * 3 + 1] = byteOffset
    table[at * 3 + 2] = length
  })
  return { buffers, table }
}

export const spanAt = ({ buffers, table }: Spans, at: number): Uint8Array =>
  new Uint8Array(buffers[table[at * 3] as number] as ArrayBufferLike, table[at * 3 + 1], table[at * 3 + 2])

/** Whether another thread can see these chunks without a copy. */
export const areShared = (chunks: readonly Uint8Array[]): boolean =>
  chunks.some((chunk) => chunk.buffer instanceof SharedArrayBuffer)
