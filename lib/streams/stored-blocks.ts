/** Deflate's uncompressed blocks, each as long as it can be. */

export const STORED_BLOCK = 0xffff
export const STORED_HEADER = 5

export const sizeInStoredBlocks = (size: number): number => size + STORED_HEADER * Math.ceil(size / STORED_BLOCK)

/** `remaining` is how many bytes of the file are still to come. */
export function storedHeader(remaining: number): Buffer {
  const length = Math.min(remaining, STORED_BLOCK)
  const header = Buffer.allocUnsafe(STORED_HEADER)
  header.writeUInt8(length === remaining ? 1 : 0, 0)
  header.writeUInt16LE(length, 1)
  header.writeUInt16LE(length ^ 0xffff, 3)
  return header
}

/** The bytes at `offset` of a file of `size`, with the headers that fall among them. */
export function* inStoredBlocks(bytes: Uint8Array, offset: number, size: number): Generator<Uint8Array> {
  for (let at = 0; at < bytes.length;) {
    const used = (offset + at) % STORED_BLOCK
    if (used === 0) yield storedHeader(size - offset - at)
    yield bytes.subarray(at, (at += STORED_BLOCK - used))
  }
}
