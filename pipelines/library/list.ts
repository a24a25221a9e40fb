import { mergeDigests, requireAlgorithm } from '../../lib/checksums/algorithms.js'
import { asError, isFailure } from '../../lib/errors.js'
import { described } from '../../lib/model/model.js'
import type { Place } from '../../lib/places/place.js'
import { listJob, type ListOptions } from '../jobs/inspect.js'
import { sumOf, sumsJob } from '../jobs/sums.js'
import { listingOf, type Listing } from '../reports/listing.js'
import type { Report } from '../reports/report.js'
import { finish, type JobOptions } from './finish.js'
import { limited } from './limits.js'

export async function listPlace(
  place: Place,
  options: ListOptions & JobOptions & { sums?: string },
): Promise<Listing & Pick<Report, 'findings'>> {
  if (options.sums === undefined) {
    const { report, description } = await finish(listJob(place, options), options)
    return { ...listingOf(described(description)), findings: report.findings }
  }
  const algorithm = requireAlgorithm(options.sums)
  const job = await limited(options, () => sumsJob(place, algorithm, options))
  const { report, description, isFinished } = await finish(job, options)
  if (!isFinished) throw asError(described(report.findings.findLast(isFailure)))
  for (const file of described(description).files) {
    const value = sumOf(file, algorithm)
    if (value !== undefined) file.declared = mergeDigests(file.declared, [{ algorithm, value }])
  }
  return { ...listingOf(described(description)), findings: report.findings }
}
