import { deflateRawSync, inflateRawSync } from 'node:zlib'

/** Past this, chunks are kept deflated. A METS of 500,000 files is over 500 MB, and shrinks to a tenth. */
const KEPT_AS_IS = 16 * 2 ** 20

/** Keeps a document whose size must be known before it is written. It can be read any number of times. */
export function stash(chunks: Iterable<Uint8Array>): { size: number; chunks: Iterable<Uint8Array> } {
  const plain: Uint8Array[] = []
  const deflated: Uint8Array[] = []
  let size = 0
  for (const chunk of chunks) {
    if ((size += chunk.length) <= KEPT_AS_IS) plain.push(chunk)
    // A copy, since zlib's result lies in a larger buffer.
    else deflated.push(new Uint8Array(deflateRawSync(chunk, { level: 1 })))
  }
  function* all(): Generator<Uint8Array> {
    yield* plain
    for (const chunk of deflated) yield inflateRawSync(chunk, { chunkSize: 80 * 1024 })
  }
  return { size, chunks: { [Symbol.iterator]: all } }
}
