/** A dry run's plan, and a finished job's timings. */
import { totalSize, type Description } from '../../lib/model/model.js'
import { formatSize } from '../../lib/sizes.js'
import type { Definition } from '../../pipelines/definitions/definition.js'
import { drawPlan } from '../../pipelines/definitions/print.js'
import type { Report, StageStats } from '../../pipelines/reports/report.js'
import { countsText } from './reporting.js'
import { tableLines } from './table.js'

export const planLines = (definition: Definition, report: Report, { format, files }: Description): string[] => [
  ...drawPlan(definition),
  ...(report.forecasts ?? []).map(({ place, bytes, media }) =>
    media === null
      ? `${place} gets ${formatSize(bytes)}; "tape prepare --capacity" would let the media be counted.`
      : `${place} gets ${formatSize(bytes)}, which needs ${media} ${media === 1 ? 'medium' : 'media'}.`,
  ),
  `${format}, ${countsText(report)}, ${formatSize(totalSize(files))}. This was a dry run: no file was checked or written.`,
]

export function statsLines(stats: readonly StageStats[], seconds: number): string[] {
  const slowest = stats.reduce((most, it) => (it.working > most.working ? it : most))
  const time = (value: number): string => `${value.toFixed(2)} s`
  const rows = stats.map((it) => [
    it.stage,
    formatSize(it.bytes),
    `${formatSize(it.bytes / seconds)}/s`,
    time(it.working),
    time(it.waitingForInput),
    time(it.waitingForOutput),
  ])
  return [
    ...tableLines([['stage', 'passed', 'rate', 'working', 'awaiting input', 'awaiting output'], ...rows]),
    `The job waited most on ${slowest.stage}.`,
  ]
}
