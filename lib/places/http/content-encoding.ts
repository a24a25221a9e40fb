/** We ask for a file as it is, but an object store sends it as it was put there. */
import type { IncomingMessage } from 'node:http'
import type { Transform } from 'node:stream'
import { createBrotliDecompress, createUnzip } from 'node:zlib'
import { ArcpipeError, messageOf } from '../../errors.js'
import type { ByteStream } from '../../model/model.js'
import { throughZlib, ZLIB_OPTIONS } from '../../streams/zlib.js'

const DECODERS = new Map<string, () => Transform>([
  ...['gzip', 'x-gzip', 'deflate'].map((name) => [name, () => createUnzip(ZLIB_OPTIONS)] as const),
  ['br', () => createBrotliDecompress(ZLIB_OPTIONS)],
])

/** In the order in which they were applied. */
export const encodingsOf = ({ headers }: IncomingMessage): string[] =>
  (headers['content-encoding'] ?? '')
    .split(',')
    .map((name) => name.trim().toLowerCase())
    .filter((name) => name !== '' && name !== 'identity')

export async function* decoded(label: string, bytes: ByteStream, encodings: readonly string[]): ByteStream {
  for (const name of encodings.toReversed()) {
    const decoder = DECODERS.get(name)
    if (!decoder)
      throw new ArcpipeError('UNSUPPORTED', label, `its Content-Encoding, ${name}, cannot be undone; download it first`)
    bytes = throughZlib(bytes, decoder())
  }
  try {
    yield* bytes
  } catch (error) {
    if (error instanceof ArcpipeError || encodings.length === 0) throw error
    const reason = `it is not as its Content-Encoding, ${encodings.join(', ')}, says: ${messageOf(error)}`
    throw new ArcpipeError('CONTAINER_DAMAGED', label, reason)
  }
}
