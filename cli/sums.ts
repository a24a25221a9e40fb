/** `list --sums`. */
import { requireAlgorithm } from '../lib/checksums/algorithms.js'
import { c4OfHex, isC4 } from '../lib/checksums/c4.js'
import { listLine } from '../lib/formats/lists/write.js'
import type { Description } from '../lib/model/model.js'
import type { Place } from '../lib/places/place.js'
import { byCodeUnit } from '../lib/text/names.js'
import type { ListOptions } from '../pipelines/jobs/inspect.js'
import { sumOf, sumsJob } from '../pipelines/jobs/sums.js'
import { runJob, type CommonFlags } from './job.js'
import { printNames } from './output/terminal.js'
import { interruptibly } from './signals.js'

export async function printSums(place: Place, spelling: string, flags: CommonFlags & ListOptions): Promise<void> {
  const algorithm = requireAlgorithm(spelling)
  const print = ({ files }: Description): string[] => {
    const lines = files
      .toSorted((a, b) => byCodeUnit(a.path, b.path))
      .flatMap((file) => {
        const value = sumOf(file, algorithm)
        return value === undefined ? [] : [listLine(isC4(spelling) ? c4OfHex(value) : value, file.path)]
      })
    printNames(lines)
    return []
  }
  const job = await interruptibly((signal) => sumsJob(place, algorithm, { ...flags, signal }))
  await runJob(job, flags, { lines: (_, description) => print(description) })
}
