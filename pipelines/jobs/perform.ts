/** Runs a definition as a command or a function does: with its verdict weighed, and its record written. */
import type { Finding } from '../../lib/errors.js'
import type { Description } from '../../lib/model/model.js'
import type { Definition } from '../definitions/definition.js'
import { recordFiles } from '../reports/files.js'
import type { Report } from '../reports/report.js'
import { runAll, type WholeOptions } from '../tape-room/whole-medium.js'

export interface RecordOptions {
  /** Files to write the job's record to, as .html, .csv or .json. */
  report?: string[]
  /** Replace what exists. */
  force?: boolean
}

export interface Weighing {
  /** Changes how grave a finding is. */
  weigh?: (finding: Finding) => Finding
  /** Warnings fail the job too. */
  strict?: boolean
}

export interface Performance {
  report: Report
  /** The source's, if it was recognised. */
  description: Description | undefined
  /** As the stages have left it. */
  kept: Description | undefined
  /** It has reached its end, whatever it found on the way. */
  isFinished: boolean
}

export async function perform(
  definition: Definition,
  options: WholeOptions & RecordOptions & Weighing,
): Promise<Performance> {
  const { weigh = (finding) => finding, strict, report: paths, dryRun, force, onFinding } = options
  const records = paths && !dryRun ? await recordFiles(paths, definition, force) : undefined
  let description: Description | undefined
  let kept: Description | undefined
  let isFinished = false
  const outcome = await runAll(records ? records.withDigests(definition) : definition, {
    ...options,
    onDescription: (found) => (description = found),
    onKept(found) {
      kept = found
      options.onKept?.(found)
    },
    onFinished: () => (isFinished = true),
    onFinding: (finding) => onFinding?.(weigh(finding)),
  })
  const findings = outcome.findings.map(weigh)
  const report = { ...outcome, findings, ok: findings.every(({ severity }) => severity === 'warning' && !strict) }
  await records?.writeJob(report, kept ?? description)
  return { report, description, kept, isFinished }
}
