/** Hashes one batch of pieces with one algorithm, on whichever thread it is given to. */
import { spanAt, type Spans } from '../streams/blocks.js'
import { createHasher, digestOf, loadHashers, type Hasher, type HasherName } from './hashers.js'

export interface HashJob {
  name: HasherName
  /** Names the hash that an unfinished file leaves running, for the next job to take up. */
  seat?: string
  spans: Spans
  /** Whether each span ends its file. */
  ends: Uint8Array
}

const running = new Map<string | undefined, Hasher>()

/** Returns a digest for each span that ends a file, and '' for the others. */
async function hashSpans({ name, seat, spans, ends }: HashJob): Promise<string[]> {
  await loadHashers([name])
  let hasher = running.get(seat)
  running.delete(seat)
  const digests = Array.from(ends, (isEnd, at) => {
    const bytes = spanAt(spans, at)
    if (isEnd && !hasher) return digestOf(name, [bytes])
    const current = hasher ?? createHasher(name)
    current.update(bytes)
    hasher = isEnd ? undefined : current
    return isEnd ? current.digest() : ''
  })
  if (hasher) running.set(seat, hasher)
  return digests
}

export const hashTask = { name: 'hash', run: hashSpans }
