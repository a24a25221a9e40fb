import { readRange, type SeekableSource } from '../../streams/byte-source.js'
import { BLOCK_SIZE } from '../../streams/blocks.js'
import { ArcpipeError, Declined } from '../../errors.js'

const SECTOR = 4096

/** What is forbidden, or archived, is not damaged. */
const isUnreadable = (error: unknown): boolean =>
  error instanceof ArcpipeError &&
  error.code === 'READ_FAILED' &&
  !error.reason.includes('EACCES') &&
  !(error instanceof Declined)

/** Reads past bad sectors, giving zeros for them. `onBad` hears of each, perhaps more than once. */
export const tolerant = (source: SeekableSource, onBad?: (offset: number) => void): SeekableSource => ({
  label: source.label,
  size: source.size,
  async *read(start = 0, end) {
    const last = Math.min(end ?? Infinity, source.size)
    while (start < last) {
      try {
        for await (const bytes of source.read(start, end)) {
          start += bytes.length
          yield bytes
        }
        return
      } catch (error) {
        if (!isUnreadable(error)) throw error
      }
      for (const stop = Math.min(last, start + BLOCK_SIZE); start < stop;) {
        const length = Math.min(SECTOR - (start % SECTOR), last - start)
        const bytes = await readRange(source, start, length).catch((error: Error) =>
          isUnreadable(error) ? undefined : Promise.reject(error),
        )
        if (!bytes) onBad?.(start)
        start += length
        yield bytes ?? Buffer.alloc(length)
      }
    }
  },
})
