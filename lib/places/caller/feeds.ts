/** A caller's Node stream, Web stream or async iterable, as bytes that are ours. */
import type { Readable } from 'node:stream'
import { ArcpipeError, ioError } from '../../errors.js'
import type { ByteStream } from '../../model/model.js'
import { ownCopy } from '../../streams/bytes.js'
import { untilAborted, type Context } from '../../streams/stage.js'

export type Feed<Chunk = Uint8Array> = AsyncIterable<Chunk> | ReadableStream<Chunk>

export const has = (value: unknown, method: string | symbol): boolean =>
  typeof (value as Record<string | symbol, unknown> | null | undefined)?.[method] === 'function'

const isWeb = (feed: unknown): feed is ReadableStream<unknown> => has(feed, 'getReader')
const isNode = (feed: unknown): feed is Readable => has(feed, 'pipe') && has(feed, 'iterator')

export const isFeed = (value: unknown): value is Feed<unknown> => isWeb(value) || has(value, Symbol.asyncIterator)

export const ignore = (): void => undefined

/** An error that comes before a Node stream is used would end the process. It is met again on use. */
export function holdErrors(stream: unknown): void {
  if (has(stream, 'on') && has(stream, 'destroy')) (stream as Readable).on('error', ignore)
}

const taken = new WeakSet<object>()

/** A stream that has been read would give nothing a second time, and pass for an empty one. */
export function takeOnce(label: string, once: object): void {
  if (taken.has(once) || (isNode(once) && once.readableEnded) || (isWeb(once) && once.locked))
    throw new ArcpipeError('USAGE', label, 'it is a stream that has been read already')
  taken.add(once)
}

/** A server's request is left open, and so is a socket that has been read to its end: they carry the answer. */
export function release(feed: Feed<unknown>): void {
  if (isWeb(feed)) void feed.cancel().catch(ignore)
  else if (isNode(feed) && !feed.readableEnded && !('method' in feed && typeof feed.method === 'string')) feed.destroy()
}

function pullFrom(feed: Feed<unknown>): { next: () => Promise<IteratorResult<unknown>>; stop: () => void } {
  if (isWeb(feed)) {
    const reader = feed.getReader()
    return { next: () => reader.read(), stop: () => void reader.cancel().catch(ignore) }
  }
  const items = isNode(feed) ? feed.iterator({ destroyOnReturn: false }) : feed[Symbol.asyncIterator]()
  return {
    next: async () => items.next(),
    stop() {
      Promise.resolve(items.return?.()).catch(ignore)
      release(feed)
    },
  }
}

/** Each chunk is a copy, since the caller may fill its buffer again. */
export async function* bytesOfFeed(
  label: string,
  feed: Feed<unknown>,
  { signal }: Context,
  takesText = false,
): ByteStream {
  takeOnce(label, feed)
  const { next, stop } = pullFrom(feed)
  const failed = (error: unknown): Promise<never> => Promise.reject(ioError('read', label, error))
  // A character may be cut between two texts.
  let half = ''
  try {
    for (let item; !(item = await untilAborted(next().catch(failed), signal)).done;) {
      const chunk: unknown = item.value
      const isText = takesText && typeof chunk === 'string'
      if (!isText && !(chunk instanceof Uint8Array))
        throw new ArcpipeError('USAGE', label, `it must give bytes in a Uint8Array, and gives ${typeof chunk}`)
      const text: string = isText ? half + chunk : ''
      half = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : ''
      const bytes = isText ? Buffer.from(text.slice(0, text.length - half.length)) : ownCopy(chunk as Uint8Array)
      if (bytes.length > 0) yield bytes
    }
    if (half) yield Buffer.from(half)
  } finally {
    stop()
  }
}
