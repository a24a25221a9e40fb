/** What became of a whole medium's objects. */
import { counted, formatSize } from '../../lib/sizes.js'
import type { ObjectReport, Report } from '../../pipelines/reports/report.js'
import { countsText, volumeText } from './reporting.js'

function outcomeOf({ ok, written, media, resumed, files }: ObjectReport, writes: boolean): string {
  const where = [...new Set(media?.map(({ label }) => label) ?? written)].join(', ')
  if (writes && written.length === 0) return 'was NOT written'
  if (writes) return `${resumed ? 'was already on' : 'went to'} ${where}${ok ? '' : ', with damage'}`
  if (!ok) return 'is NOT sound'
  return files.verified === files.total ? 'is sound' : 'is complete, but not all proven'
}

export function objectLine(report: ObjectReport, writes: boolean, dryRun = false): string {
  const { name, uuid, bytes, forecasts = [] } = report
  const needs = forecasts.map((it) => `, ${formatSize(it.bytes)} on ${it.place}`).join('')
  if (dryRun) return `${name} (${uuid}): ${countsText(report)}${needs}`
  return `${name} (${uuid}) ${outcomeOf(report, writes)}: ${countsText(report)}, ${formatSize(bytes)}`
}

export function wholeLines(report: Report, dryRun = false): string[] {
  const { name, objects = [], ok } = report
  const all = `${name}: ${counted(objects.length, 'object')}`
  if (dryRun) return [`${all}. This was a dry run: no file was checked or written.`]
  const failed = objects.filter((it) => !it.ok).length
  const outcome = failed > 0 ? `, of which ${failed} FAILED` : ', but the job FAILED'
  return [`${all}${ok ? '' : outcome}; ${volumeText(report)}`]
}
