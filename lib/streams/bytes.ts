import type { ByteStream } from '../model/model.js'

/** The same memory, with Buffer's methods. */
export const asBuffer = (bytes: Uint8Array): Buffer =>
  Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)

/** In memory that nothing else shares, for a user who may keep, change or transfer it. */
export const ownCopy = (bytes: Uint8Array): Buffer =>
  bytes.length === 0 ? Buffer.alloc(0) : Buffer.allocUnsafeSlow(bytes.length).fill(bytes)

export const lengthOf = (chunks: readonly Uint8Array[]): number => chunks.reduce((sum, chunk) => sum + chunk.length, 0)

/** How many bytes bring `length` up to a multiple of `unit`. */
export const paddingFor = (length: number, unit: number): number => (unit - (length % unit)) % unit

const ZEROS = Buffer.alloc(256 * 1024)

export function zeros(length: number): Iterable<Uint8Array> {
  if (length > ZEROS.length) return manyZeros(length)
  return length > 0 ? [new Uint8Array(ZEROS.buffer, 0, length)] : []
}

function* manyZeros(length: number): Generator<Uint8Array> {
  for (let left = length; left > 0; left -= ZEROS.length) yield ZEROS.subarray(0, Math.min(left, ZEROS.length))
}

export function isZero(bytes: Uint8Array): boolean {
  for (let at = 0; at < bytes.length; at += ZEROS.length) {
    const end = Math.min(bytes.length, at + ZEROS.length)
    if (ZEROS.compare(bytes, at, end, 0, end - at) !== 0) return false
  }
  return true
}

/** The text of a fixed-width field, up to its first NUL. */
export function fieldText(bytes: Buffer, start: number, length: number): string {
  const end = bytes.indexOf(0, start)
  return bytes.toString('utf8', start, end < 0 ? start + length : Math.min(end, start + length))
}

/** Joins many short strings into UTF-8 chunks, so that a long document is never one string. */
export function* encodeInChunks(texts: Iterable<string>): Generator<Buffer> {
  let pending = ''
  for (const text of texts) {
    pending += text
    if (pending.length < 64 * 1024) continue
    yield Buffer.from(pending)
    pending = ''
  }
  if (pending) yield Buffer.from(pending)
}

/** Copies as it goes, since the chunks may be lent. */
export async function gather(source: ByteStream): Promise<Buffer> {
  const chunks: Buffer[] = []
  for await (const chunk of source) chunks.push(Buffer.from(chunk))
  return Buffer.concat(chunks)
}
