/** Hashes one batch of pieces with one algorithm, on whichever thread it is given to. */
import { spanAt, type Spans } from '../streams/blocks.js'
import { createHasher, digestOf, loadHashers, type Hasher, type HasherName } from './hashers.js'

export interface HashJob {
  name: HasherName
  /** Names the hash that an unfinished file leaves running, for the next job to take up. */
  stream: string
  spans: Spans
  /** Whether each span ends its file. */
  ends: boolean[]
}

const running = new Map<string, Hasher>()

/** Returns a digest for each span that ends a file, and '' for the others. */
async function hashSpans({ name, stream, spans, ends }: HashJob): Promise<string[]> {
  await loadHashers([name])
  let hasher = running.get(stream)
  running.delete(stream)
  const digests = ends.map((isEnd, at) => {
    const bytes = spanAt(spans, at)
    if (isEnd && !hasher) return digestOf(name, [bytes])
    const current = hasher ?? createHasher(name)
    current.update(bytes)
    hasher = isEnd ? undefined : current
    return isEnd ? current.digest() : ''
  })
  if (hasher) running.set(stream, hasher)
  return digests
}

export const hashTask = { name: 'hash', run: hashSpans }
