/** Runs a definition for a command: progress, findings, signals, the report and the exit status. */
import { isatty } from 'node:tty'
import type { Finding } from '../lib/errors.js'
import type { Description } from '../lib/model/model.js'
import { mapPlaces, type Definition } from '../pipelines/definitions/definition.js'
import { printDefinition } from '../pipelines/definitions/print.js'
import { recordFiles } from '../pipelines/reports/files.js'
import type { Report } from '../pipelines/reports/report.js'
import { run } from '../pipelines/runner/run.js'
import { planLines, statsLines } from './output/plan-text.js'
import { ProgressBar } from './output/progress.js'
import { askForMedium } from './output/prompt.js'
import { exitStatus, FindingPrinter, writtenLines } from './output/reporting.js'
import { interruptibly } from './signals.js'
import { printJson, printLines, printNote, printText } from './output/terminal.js'

export interface CommonFlags {
  json?: boolean
  quiet?: boolean
  dryRun?: boolean
  stats?: boolean
  concurrency?: number
  printDefinition?: boolean
  /** Files to write the job's record to. */
  report?: string[]
  force?: boolean
}

export interface Presentation {
  /** Changes how grave a finding is. */
  weigh?: (finding: Finding) => Finding
  /** What was found before the job. */
  findings?: readonly Finding[]
  /** Warnings fail the job too. */
  strict?: boolean
  /** The result for people. The default says what was written. */
  lines?: (report: Report, description: Description) => Iterable<string>
  /** Further keys for --json. */
  details?: (description: Description) => object
}

export async function runJob(
  definition: Definition,
  flags: CommonFlags,
  presentation: Presentation = {},
): Promise<void> {
  const { json, quiet, dryRun, stats, concurrency } = flags
  const { weigh = (finding) => finding, strict, details } = presentation
  if (flags.printDefinition) return printText(printDefinition(definition, json))
  const printed = definition.sinks?.find(({ place }) => place.stream?.isStandardOutput)?.place
  const channel = printed && !dryRun ? 'stderr' : 'stdout'
  const { lines = (report) => writtenLines(report, printed?.label) } = presentation
  const printer = new FindingPrinter()
  const records = flags.report && !dryRun ? await recordFiles(flags.report, definition, flags.force) : undefined

  return interruptibly(async (signal) => {
    const bar = isatty(2) && !quiet ? new ProgressBar() : undefined
    const notices: string[] = []
    let description: Description | undefined
    let isFinished = false
    const outcome = await run(records ? records.withDigests(definition) : definition, {
      signal,
      dryRun,
      stats,
      concurrency,
      findings: presentation.findings,
      onDescription: (found) => (description = found),
      onFinished: () => (isFinished = true),
      onProgress: (progress) => bar?.update(progress),
      onFinding(finding) {
        bar?.hide()
        if (!json && !(quiet && weigh(finding).severity === 'warning' && !strict)) printer.print(weigh(finding))
      },
      onNotice(message) {
        notices.push(message)
        bar?.hide()
        if (!quiet && !(json && channel === 'stderr')) printNote(message)
      },
      askForMedium: isatty(2) ? (request) => askForMedium(request, signal, bar) : undefined,
    })
    bar?.stop()
    printer.finish()

    const findings = outcome.findings.map(weigh)
    const report = { ...outcome, findings, ok: findings.every(({ severity }) => severity === 'warning' && !strict) }
    process.exitCode = exitStatus(report)
    await records?.writeJob(report, description)
    if (json)
      return printJson(channel, {
        ...report,
        notices,
        ...(description && details?.(description)),
        ...(dryRun && { definition: mapPlaces(definition, ({ label }) => label) }),
      })
    if (description && dryRun) printLines(channel, planLines(definition, report, description))
    else if (description && !quiet && (isFinished || exitStatus(report) < 2))
      printLines(channel, lines(report, description))
    if (report.stats) printLines('stderr', statsLines(report.stats, report.seconds))
  })
}
