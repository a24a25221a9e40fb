/** What a caller may give as a file's body. */
import { ArcpipeError, ioError } from '../../errors.js'
import type { ByteStream } from '../../model/model.js'
import { BLOCK_SIZE } from '../../streams/blocks.js'
import { ownCopy } from '../../streams/bytes.js'
import { fromArray, type Context } from '../../streams/stage.js'
import { bytesOfFeed, has, isFeed, type Feed } from './feeds.js'

/** A Blob, or a file of a package. */
interface BlobLike {
  size: number
  stream(): Feed
}

export type Body = string | ArrayBuffer | ArrayBufferView | BlobLike | Feed<Uint8Array | string>

export interface Supply {
  size?: number
  read: () => ByteStream
  /** The stream behind it, if it can be read only once. */
  feed?: Feed<unknown>
}

export function* blocksOf(bytes: Uint8Array): Generator<Uint8Array> {
  for (let at = 0; at < bytes.length; at += BLOCK_SIZE) yield ownCopy(bytes.subarray(at, at + BLOCK_SIZE))
}

export function bytesAtHand(body: unknown): Uint8Array | undefined {
  if (body instanceof ArrayBuffer) return new Uint8Array(body)
  return ArrayBuffer.isView(body) ? new Uint8Array(body.buffer, body.byteOffset, body.byteLength) : undefined
}

export function supplyOf(path: string, body: unknown, context: Context): Supply {
  const bytes = typeof body === 'string' ? Buffer.from(body) : bytesAtHand(body)
  if (bytes) return { size: bytes.length, read: () => fromArray(blocksOf(bytes)) }
  if (isFeed(body)) return { feed: body, read: () => bytesOfFeed(path, body, context, true) }
  if (has(body, 'stream')) {
    const blob = body as BlobLike
    return { size: blob.size, read: () => bytesOfFeed(path, blob.stream(), context) }
  }
  if (typeof body === 'function') return { read: () => madeBy(path, body as () => unknown, context) }
  throw new ArcpipeError('USAGE', path, 'its body must be text, bytes, a Blob or a stream')
}

async function* madeBy(path: string, make: () => unknown, context: Context): ByteStream {
  const body = await Promise.resolve()
    .then(make)
    .catch((error) => Promise.reject(ioError('read', path, error)))
  yield* supplyOf(path, body, context).read()
}
