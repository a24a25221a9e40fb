/** `list --sums`. */
import { isWellFormed, requireAlgorithm } from '../lib/checksums/algorithms.js'
import { c4OfHex, isC4 } from '../lib/checksums/c4.js'
import { listLine } from '../lib/formats/lists/write.js'
import type { Description, Digest, Entry } from '../lib/model/model.js'
import type { Place } from '../lib/places/place.js'
import { byCodeUnit } from '../lib/text/names.js'
import { listJob, sumsJob } from '../pipelines/jobs/inspect.js'
import type { ReadOptions } from '../pipelines/jobs/source.js'
import { run } from '../pipelines/runner/run.js'
import { runJob, type CommonFlags } from './job.js'
import { printNames } from './output/terminal.js'
import { interruptibly } from './signals.js'

/** md5sum would read through a link, so those are left out. */
const filesOf = ({ files }: Description): Entry[] => files.filter(({ kind }) => kind === 'file')

/** A damaged file gets the digest that it fails, or zeros, and never its own. */
export async function printSums(place: Place, spelling: string, flags: CommonFlags & ReadOptions): Promise<void> {
  const algorithm = requireAlgorithm(spelling)
  const valueIn = (digests: Digest[] | undefined): string | undefined =>
    digests?.find((it) => it.algorithm === algorithm && isWellFormed(it) && !it.rivals?.length)?.value
  const print = (description: Description): string[] => {
    const lines = filesOf(description)
      .sort((a, b) => byCodeUnit(a.path, b.path))
      .flatMap(({ path, digests, declared }) => {
        const value = valueIn(digests ?? declared)
        return value === undefined ? [] : [listLine(isC4(spelling) ? c4OfHex(value) : value, path)]
      })
    printNames(lines)
    return []
  }
  // Where the package declares them all, no payload need be read. A stream cannot be asked twice.
  let declaresAll = false
  const onDescription = (description: Description): void => {
    declaresAll = filesOf(description).every(({ declared }) => valueIn(declared) !== undefined)
  }
  if (!place.stream) await interruptibly((signal) => run(listJob(place, flags), { signal, onDescription }))
  const job = declaresAll ? listJob(place, flags) : sumsJob(place, algorithm, flags)
  await runJob(job, flags, { lines: (_, description) => print(description) })
}
