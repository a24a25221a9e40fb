import { isFailure } from '../../lib/errors.js'
import { counted, formatSize } from '../../lib/sizes.js'
import type { BatchReport } from '../../pipelines/reports/batch-report.js'
import { storedText } from '../../pipelines/reports/job-record.js'
import type { Report } from '../../pipelines/reports/report.js'
import { findingLine } from './reporting.js'

export const failureLine = (source: string, { findings }: Report): string => {
  const [first, ...more] = findings.filter(isFailure)
  return `${source}: ${first ? findingLine(first) : 'failed'}${more.length > 0 ? ` (and ${more.length} more)` : ''}`
}

export function summaryLines({
  packages: { total, succeeded, failed, resumed, pending },
  results,
  bytes,
  seconds,
}: BatchReport): string[] {
  const parts = [
    `${succeeded} succeeded${resumed > 0 ? ` (${resumed} in an earlier run)` : ''}`,
    `${failed} failed`,
    pending > 0 && `${pending} still to do`,
  ]
  return [
    ...results.flatMap(({ source, media }) => (media ? [`${source}: ${storedText(media)}`] : [])),
    ...results.filter(({ ok }) => !ok).map(({ source }) => `failed: ${source}`),
    `${counted(total, 'package')}: ${parts.filter(Boolean).join(', ')}; ${formatSize(bytes)} in ${seconds.toFixed(1)} s`,
  ]
}
