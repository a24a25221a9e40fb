/** One hash runs on one core, so a verify goes faster only by reading several large files at once. */
import { availableParallelism } from 'node:os'
import { totalSize, type Entry } from '../model/model.js'

const LARGE_FILE = 32 * 2 ** 20
const MOST_SHARES = 4
/** A disk that must seek between files delivers less than this, in bytes a millisecond, and is best read in order. */
const FAST_STORAGE = 1e6
const TRIAL_TURNS = 8

/** Runs of files with about the same number of bytes. Small files are hashed in parallel anyway, and stay one run. */
export function sharesOf<File extends Entry>(files: readonly File[]): File[][] {
  const total = totalSize(files)
  const count = total > files.length * LARGE_FILE ? Math.min(MOST_SHARES, availableParallelism()) : 1
  const shares = Array.from({ length: count }, (): File[] => [])
  let before = 0
  for (const file of files) {
    shares[Math.floor((count * (before + file.size / 2)) / (total + 1))]?.push(file)
    before += file.size
  }
  return shares.filter((share) => share.length > 0)
}

/** Takes from each stream in turn while their storage is fast, and otherwise from one at a time. */
export async function* byTurns<Batch extends { bytes: Uint8Array }[]>(
  streams: AsyncIterable<Batch>[],
): AsyncGenerator<Batch> {
  const open = streams.map((stream) => stream[Symbol.asyncIterator]())
  let bytes = 0
  let waited = 0
  try {
    for (let turn = 0; open.length > 0; turn++) {
      const at = turn < TRIAL_TURNS || bytes / waited > FAST_STORAGE ? turn % open.length : 0
      const start = performance.now()
      const next = await (open[at] as AsyncIterator<Batch>).next()
      waited += performance.now() - start
      if (next.done) open.splice(at, 1)
      else {
        for (const piece of next.value) bytes += piece.bytes.length
        yield next.value
      }
    }
  } finally {
    for (const stream of open) await stream.return?.()
  }
}
