import { BLOCK_SIZE, hold, type Release } from '../lib/streams/blocks.js'
import { ArcpipeError } from '../lib/errors.js'
import { stage, type Context, type Stage } from '../lib/streams/stage.js'
import { DEFAULT_MARKS, Watermarks } from '../lib/streams/watermarks.js'

export interface BufferOptions extends Context {
  /** In bytes. */
  size: number
  /** Output starts when the buffer is this full, and stops when it has fallen to `low`. Fractions of `size`. */
  high?: number
  low?: number
}

/** Keeps a tape drive streaming in long runs when its source is slow or uneven. */
export function buffer(options: BufferOptions): Stage<Uint8Array, Uint8Array> {
  const { size, high = DEFAULT_MARKS.high, low = DEFAULT_MARKS.low } = options
  if (!(size > 0 && low >= 0 && low < high && high <= 1)) {
    throw new ArcpipeError('USAGE', undefined, 'a buffer needs a size above 0, and marks with 0 ≤ low < high ≤ 1')
  }
  return stage(options, async function* (source) {
    const marks = new Watermarks(size * high, size * low)
    const queue: { bytes: Uint8Array; release: Release }[] = []
    const state: { level: number; ended?: boolean; stopped?: boolean; failure?: Error } = { level: 0 }
    const waiting = new Set<() => void>()
    const change = (): Promise<void> => new Promise((resolve) => waiting.add(resolve))
    const announce = (): void => waiting.forEach((wake) => waiting.delete(wake) && wake())

    async function fill(): Promise<void> {
      for await (const chunk of source) {
        // Holding a short chunk would pin the whole block that it lies in.
        const bytes = options.blocks && chunk.length < BLOCK_SIZE / 2 ? Buffer.from(chunk) : chunk
        queue.push({ bytes, release: hold([bytes]) })
        state.level += bytes.length
        announce()
        while (state.level >= size && !state.stopped) await change()
        if (state.stopped) return
      }
    }
    void fill()
      .catch((error: Error) => (state.failure = error))
      .then(() => {
        state.ended = true
        announce()
      })

    try {
      while (queue.length > 0 || !state.ended || state.failure) {
        if (state.failure) throw state.failure
        const next = state.ended || marks.shouldDrain(state.level) ? queue.shift() : undefined
        if (!next) {
          await change()
          continue
        }
        yield next.bytes
        next.release()
        state.level -= next.bytes.length
        announce()
      }
    } finally {
      state.stopped = true
      announce()
    }
  })
}
