import { gather } from './bytes.js'
import type { ByteStream, Entry } from '../model/model.js'
import { isLarge, type Extent, type Haul } from './hauling.js'
import { prepend } from './stage.js'

/** Bytes that can be read from any position, any number of times. A pipe is not one: it is a ByteStream. */
export interface ByteSource {
  label: string
  /** Absent where a position is reached only by reading up to it, as in a gzip file. */
  size?: number
  read(start?: number, end?: number): ByteStream
}

export interface SeekableSource extends ByteSource {
  size: number
  /** Where another thread can read this part of it. */
  haulOf?: (extent: Extent) => Haul | undefined
}

/** Room for bytes that are needed again. */
export interface Scratch {
  write(bytes: Uint8Array): Promise<void>
  read(): ByteStream
  close(): Promise<void>
}

export const readRange = (source: ByteSource, start: number, length: number): Promise<Buffer> =>
  gather(source.read(start, start + length))

export const sliceOf = (
  source: ByteSource & Pick<SeekableSource, 'haulOf'>,
  label: string,
  offset: number,
  size: number,
): SeekableSource => ({
  label,
  size,
  read(start = 0, end) {
    // A read with no end starts small, and so spares a caller who wants little.
    const isOpen = end === undefined && offset + size === source.size
    return source.read(offset + start, isOpen ? undefined : offset + Math.min(end ?? size, size))
  },
  haulOf: (extent) => source.haulOf?.({ ...extent, offset: offset + extent.offset }),
})

/** Several sources, one behind the other. The length of one that has none is learnt by reading to its end. */
export function joined(label: string, parts: readonly SeekableSource[]): SeekableSource
export function joined(label: string, parts: readonly ByteSource[]): ByteSource
export function joined(label: string, parts: readonly ByteSource[]): ByteSource {
  const sizes = parts.map(({ size }) => size)
  return {
    label,
    size: sizes.includes(undefined) ? undefined : sizes.reduce((sum = 0, size = 0) => sum + size, 0),
    async *read(start = 0, end) {
      let base = 0
      for (const [at, part] of parts.entries()) {
        if (end !== undefined && base >= end) return
        const size = sizes[at] ?? Infinity
        let offset = Math.max(0, start - base)
        for await (const bytes of offset < size ? part.read(offset, end && Math.min(size, end - base)) : []) {
          offset += bytes.length
          yield bytes
        }
        if (end !== undefined && base + offset >= end) return
        base += sizes[at] ??= part.size ?? offset
      }
    },
  }
}

/** Reads a stream's first bytes, and gives back a stream that still has them. */
export async function peek(source: ByteStream, length: number): Promise<{ head: Buffer; bytes: ByteStream }> {
  const iterator = source[Symbol.asyncIterator]()
  let head = Buffer.alloc(0)
  let rest = iterator
  while (head.length < length) {
    const next = await iterator.next()
    if (next.done) break
    const wanted = length - head.length
    head = Buffer.concat([head, next.value.subarray(0, wanted)])
    if (next.value.length > wanted)
      rest = prepend({ value: next.value.subarray(wanted) }, iterator)[Symbol.asyncIterator]()
  }
  return { head, bytes: prepend<Uint8Array>({ value: head }, rest) }
}

/** Undefined unless the file is large, lies whole within the source, and can be read there by another thread. */
export function haulFrom(
  source: ByteSource & Pick<SeekableSource, 'haulOf'>,
  file: Entry,
  where: Partial<Extent> & { offset: number },
): Haul | undefined {
  if (!isLarge(file)) return undefined
  const extent = { size: file.size, storedSize: file.size, ...where }
  return extent.offset + extent.storedSize <= (source.size ?? 0) ? source.haulOf?.(extent) : undefined
}
