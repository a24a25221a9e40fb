/** When a block medium gets another index. Each repeats every footer before it, so one for each object would grow with the square. */
import type { Scan } from './scan.js'

/** Its own heading, and each object's extent. */
const AROUND_ALL = 1024
const AROUND_EACH = 48

/**
 * An index is due once what has been added since the last one can pay for it: a block, five times the new footers, and
 * a hundredth of the new data. So the indices grow as the data does, and what a listing must scan behind the last
 * is at most a hundred times as long as the index that it lacks. A run of several objects may spend all that it wrote.
 */
export function isIndexDue({ items, end, index }: Scan, blockSize: number, endsRun: boolean): boolean {
  const lengthOf = (some: Scan['items']): number =>
    some.reduce((sum, { footer }) => sum + AROUND_EACH + (footer?.length ?? 0), 0)
  const added = items.filter(({ start }) => start >= (index?.end ?? 0))
  const data = (end - (added[0]?.start ?? end)) * blockSize
  return (
    added.length > 0 && AROUND_ALL + lengthOf(items) <= blockSize + 5 * lengthOf(added) + data / (endsRun ? 1 : 100)
  )
}
