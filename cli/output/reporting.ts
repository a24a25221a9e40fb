/** Findings and summaries as people read them, and the exit status. */
import { ERROR_STATUS, isFailure, type Finding } from '../../lib/errors.js'
import type { Description } from '../../lib/model/model.js'
import { counted, formatSize } from '../../lib/sizes.js'
import { storedText } from '../../pipelines/reports/job-record.js'
import { failedReport, type Report } from '../../pipelines/reports/report.js'
import { printJson, printLines } from './terminal.js'

/** Past this many warnings of one kind, the rest are only counted. Every error is shown. */
const MOST_WARNINGS = 10

export const findingLine = ({ severity, code, object, path, message }: Finding): string =>
  [`${severity} ${code}`, object, path, message].filter((it) => it !== undefined).join(': ')

export const printFinding = (finding: Finding): void => printLines('stderr', [findingLine(finding)])

/** A drive tells an alert only once, so it is shown even where warnings are not. */
export const isAlert = ({ code }: Finding): boolean => code === 'DRIVE_ALERT'

let help = 'arcpipe --help'

export const pointUsageErrorsTo = (command: string): void => void (help = command)

const withHelp = (finding: Finding): Finding =>
  finding.code === 'USAGE' ? { ...finding, message: `${finding.message.replace(/\.$/, '')}; see "${help}"` } : finding

export class FindingPrinter {
  readonly #warnings = new Map<string, number>()

  print(finding: Finding): void {
    const count = isFailure(finding) || isAlert(finding) ? 0 : (this.#warnings.get(finding.code) ?? 0) + 1
    if (count > 0) this.#warnings.set(finding.code, count)
    if (count <= MOST_WARNINGS) printLines('stderr', [findingLine(withHelp(finding))])
  }

  finish(): void {
    for (const [code, count] of this.#warnings) {
      if (count > MOST_WARNINGS)
        printLines('stderr', [`warning ${code}: and ${count - MOST_WARNINGS} more; --json lists them all`])
    }
  }
}

/** The status of the gravest error. */
export const exitStatus = ({ ok, findings }: Pick<Report, 'ok' | 'findings'>): number =>
  findings.filter(isFailure).reduce((worst, { code }) => Math.max(worst, ERROR_STATUS[code]), ok ? 0 : 1)

export function countsText({ files: { total, ...outcomes } }: Report): string {
  const parts = Object.entries(outcomes).flatMap(([outcome, count]) =>
    count > 0 ? [`${count.toLocaleString('en')} ${outcome}`] : [],
  )
  return parts.length > 0 && outcomes.unchecked < total
    ? `${counted(total, 'file')} (${parts.join(', ')})`
    : counted(total, 'file')
}

export const volumeText = (report: Report): string =>
  `${countsText(report)}, ${formatSize(report.bytes)} in ${report.seconds.toFixed(1)} s`

export function writtenLines(report: Report, standardOutput?: string): string[] {
  const { ok, written, files, findings } = report
  const canGoOn =
    files.mismatched + files.missing > 0 || findings.some((it) => isFailure(it) && it.code === 'CHECKSUM_UNKNOWN')
  const places = [...new Set(written)].map((label) => (label === standardOutput ? 'standard output' : label)).join(', ')
  if (written.length > 0)
    return [
      `Wrote ${places}${ok ? '' : ', with damage'}: ${volumeText(report)}`,
      ...(report.media ? [`Stored as ${storedText(report.media)}`] : []),
    ]
  return [
    `Nothing was written.${canGoOn ? ' With convert or extract, --keep-going writes it all the same, and records the damage.' : ''}`,
  ]
}

/** For what goes wrong before a job starts. */
export function reportEarlyError(error: unknown, json: boolean): void {
  const report = failedReport(error)
  const findings = report.findings.map(withHelp)
  if (json) printJson('stdout', { ...report, findings })
  else printLines('stderr', findings.map(findingLine))
  process.exitCode = exitStatus(report)
}

/** Sound means that checksums were checked. */
function verdictOnWhole({ files: { total, verified } }: Report, { files }: Description): string {
  if (verified === 0 && total > 0) return 'is complete but unproven, with no checksum to check'
  const unproven = files.filter(({ outcome, isManifest }) => outcome !== 'verified' && !isManifest).length
  return unproven === 0 ? 'is sound' : `is sound where it has checksums, with ${counted(unproven, 'file')} unproven`
}

export function verdictLines(report: Report, description: Description, part = ''): string[] {
  const { ok, name, format, findings } = report
  if (findings.some(({ code }) => code === 'NOTHING_TO_VERIFY')) return []
  const flaw = findings.some(isFailure) ? 'is NOT sound' : 'has warnings'
  return [`${name} (${format})${part} ${ok ? verdictOnWhole(report, description) : flaw}: ${volumeText(report)}`]
}
