/** Runs a definition for a command: progress, findings, signals, the report and the exit status. */
import { isatty } from 'node:tty'
import type { Finding } from '../lib/errors.js'
import type { Description } from '../lib/model/model.js'
import { mapPlaces, placesIn, type Definition } from '../pipelines/definitions/definition.js'
import { printDefinition } from '../pipelines/definitions/print.js'
import { perform, type Weighing } from '../pipelines/jobs/perform.js'
import type { Report } from '../pipelines/reports/report.js'
import { planLines, statsLines } from './output/plan-text.js'
import { ProgressBar } from './output/progress.js'
import { askForMedium } from './output/prompt.js'
import { exitStatus, FindingPrinter, isAlert, writtenLines } from './output/reporting.js'
import { objectLine, wholeLines } from './output/whole-text.js'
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

export interface Presentation extends Weighing {
  /** What was found before the job. */
  findings?: readonly Finding[]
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
  const { json, quiet, dryRun, stats, concurrency, force } = flags
  const { weigh, strict, findings, details } = presentation
  if (flags.printDefinition) return printText(printDefinition(definition, json))
  const printed = definition.sinks?.find(({ place }) => place.stream?.isStandardOutput)?.place
  const channel = printed && !dryRun ? 'stderr' : 'stdout'
  const { lines = (report) => writtenLines(report, printed?.label) } = presentation
  const printer = new FindingPrinter()

  return interruptibly(async (signal) => {
    const bar = isatty(2) && !quiet ? new ProgressBar().begin(placesIn(definition)) : undefined
    const notices: string[] = []
    let isWhole = false
    const { report, description, kept, isFinished } = await perform(definition, {
      signal,
      dryRun,
      stats,
      concurrency,
      force,
      weigh,
      strict,
      findings,
      report: flags.report,
      onListed: (count) => bar?.listing(count),
      onProgress: (progress) => bar?.update(progress),
      onFinding(finding) {
        bar?.hide()
        if (!json && !(quiet && finding.severity === 'warning' && !strict && !isAlert(finding))) printer.print(finding)
      },
      onObject(object) {
        isWhole = true
        bar?.hide()
        if (!json && !quiet) printLines(channel, [objectLine(object, Boolean(definition.sinks?.length), dryRun)])
      },
      onNotice(message) {
        notices.push(message)
        bar?.hide()
        if (!quiet && !(json && channel === 'stderr')) printNote(message)
      },
      askForMedium: isatty(2) ? (request) => askForMedium(request, signal, bar) : undefined,
    }).finally(() => bar?.stop())
    printer.finish()

    process.exitCode = exitStatus(report)
    if (json)
      return printJson(channel, {
        ...report,
        notices,
        ...(description && details?.(description)),
        ...(dryRun && { definition: mapPlaces(definition, ({ label }) => label) }),
      })
    if (isWhole) printLines(channel, quiet ? [] : wholeLines(report, dryRun))
    else if (description && dryRun) printLines(channel, planLines(definition, report, description))
    else if (description && !quiet && (isFinished || exitStatus(report) < 2))
      printLines(channel, lines(report, kept ?? description))
    if (report.stats) printLines('stderr', statsLines(report.stats, report.seconds))
  })
}
