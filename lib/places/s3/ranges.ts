/** Objects are read as ranges, each whole into memory. So several can be under way, and none holds a connection while a sink is slow. */
import { setMaxListeners } from 'node:events'
import type { Readable } from 'node:stream'
import { ArcpipeError } from '../../errors.js'
import type { ByteStream } from '../../model/model.js'
import { BLOCK_SIZE, takeBlock, type Block } from '../../streams/blocks.js'
import type { SeekableSource } from '../../streams/byte-source.js'
import { workAhead } from '../../streams/stage.js'
import { isSameTag, type Bucket, type Listed } from './bucket.js'
import { Cut, isRefusal } from './faults.js'

const FIRST_RANGE = 64 * 1024
const LEAST_AHEAD = 8 * BLOCK_SIZE

export interface Range {
  object: Listed
  start: number
  end: number
}

export const changed = (label: string): ArcpipeError =>
  new ArcpipeError('SOURCE_CHANGED', label, 'it changed on the server while it was being read')

/** It is of the version that was listed, or fails. After a cut it goes on from where it was. */
async function fetchRange(bucket: Bucket, { object, start, end }: Range): Promise<Block> {
  const { key, etag, size } = object
  const length = end - start
  const block = takeBlock(length > BLOCK_SIZE / 4 ? bucket.context.blocks : undefined, length)
  const label = bucket.labelOf(key)
  let filled = 0
  if (length === 0) return block
  await bucket
    .call(key, async ({ s3, at, options, onProgress }) => {
      const wanted = `${start + filled}-${end - 1}`
      const found = await s3.getObject({ ...at, Range: `bytes=${wanted}`, IfMatch: etag }, options)
      const body = found.Body as Readable
      try {
        if (!isSameTag(found.ETag, etag)) throw changed(label)
        if ((found.ContentRange ?? `bytes 0-${size - 1}/${found.ContentLength}`) !== `bytes ${wanted}/${size}`)
          throw new ArcpipeError('NETWORK_FAILED', label, 'the server sent the wrong range')
        for await (const chunk of body as AsyncIterable<Buffer>) {
          if (filled + chunk.length > length)
            throw new ArcpipeError('NETWORK_FAILED', label, 'the server sent too much')
          block.bytes.fill(chunk, filled, (filled += chunk.length))
          onProgress()
        }
        if (filled < length) throw new Cut('the answer was cut short')
      } finally {
        body.destroy()
      }
    })
    .catch((error) => Promise.reject(isRefusal(error, 404, 412, 416) ? changed(label) : (error as Error)))
  return block
}

/** They begin where the server's parts and stripes do. An empty object has one, which is empty. */
export function* rangesOf(object: Listed, start = 0, end = object.size): Generator<Range> {
  do yield { object, start, end: Math.min((start += BLOCK_SIZE - (start % BLOCK_SIZE)), end) }
  while (start < end)
}

/** Each range's bytes are lent. It reads further ahead as more is taken, since a caller may stop after a little. */
export async function* fetched<Wanted extends Range>(
  bucket: Bucket,
  ranges: Iterable<Wanted>,
): AsyncGenerator<[Wanted, Buffer]> {
  const { connections, context } = bucket
  const ending = new AbortController()
  const stop = (): void => ending.abort(context.signal?.reason)
  const own = bucket.stoppedBy(ending.signal)
  setMaxListeners(0, ending.signal)
  context.signal?.throwIfAborted()
  context.signal?.addEventListener('abort', stop)
  const budget = Math.max(LEAST_AHEAD, (connections * BLOCK_SIZE) / 2)
  let count = 0
  const weigh = ({ start, end }: Range): number =>
    Math.max(end - start, budget / connections, end - start === BLOCK_SIZE ? budget / ++count : 0)
  const start = async (range: Wanted): Promise<[Wanted, Block]> => [range, await fetchRange(own, range)]
  try {
    for await (const [range, block] of workAhead(ranges, budget, start, { weigh, onEnd: stop })) {
      try {
        yield [range, block.bytes]
      } finally {
        block.release()
      }
    }
  } finally {
    context.signal?.removeEventListener('abort', stop)
  }
}

export function objectSource(bucket: Bucket, object: Listed): SeekableSource {
  const { key, size } = object
  async function* between(start: number, end: number): ByteStream {
    if (start < end) for await (const [, bytes] of fetched(bucket, rangesOf(object, start, end))) yield bytes
  }
  return {
    label: bucket.labelOf(key),
    size,
    async *read(start = 0, end) {
      // With no end given, a caller may want little.
      for (let length = FIRST_RANGE; end === undefined && length < BLOCK_SIZE; length *= 4)
        yield* between(start, Math.min((start += length), size))
      yield* between(start, Math.min(end ?? size, size))
    },
  }
}
