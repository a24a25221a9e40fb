/** Hashes one batch of pieces with one algorithm, on whichever thread it is given to. */
import { spanAt, type Spans } from '../blocks.js'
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

/** Returns the digest of each file that ends in the batch. */
export async function hashSpans({ name, stream, spans, ends }: HashJob): Promise<string[]> {
  await loadHashers([name])
  const digests: string[] = []
  let hasher = running.get(stream)
  running.delete(stream)
  ends.forEach((isEnd, at) => {
    const bytes = spanAt(spans, at)
    if (isEnd && !hasher) return void digests.push(digestOf(name, [bytes]))
    hasher ??= createHasher(name)
    hasher.update(bytes)
    if (!isEnd) return
    digests.push(hasher.digest())
    hasher = undefined
  })
  if (hasher) running.set(stream, hasher)
  return digests
}

export const hashTask = { module: import.meta.url, run: hashSpans }
