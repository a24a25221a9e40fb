/** Runs a definition for a command: progress, findings, signals, the report and the exit status. */
import { isatty } from 'node:tty'
import type { Finding } from '../lib/errors.js'
import { isStandardOutput } from '../lib/io/places.js'
import { totalSize, type Description } from '../lib/model.js'
import { formatSize } from '../lib/sizes.js'
import type { Definition } from '../pipelines/definition.js'
import { drawPlan } from '../pipelines/plan.js'
import type { Report } from '../pipelines/report.js'
import { run } from '../pipelines/run.js'
import { countsText, exitStatus, FindingPrinter, volumeText } from './reporting.js'
import { printJson, printLines } from './terminal.js'

export interface CommonFlags {
  json?: boolean
  quiet?: boolean
  dryRun?: boolean
}

export interface Presentation {
  /** Changes how grave a finding is. */
  weigh?: (finding: Finding) => Finding
  /** Warnings fail the job too. */
  strict?: boolean
  /** The result for people. The default says what was written. */
  lines?: (report: Report, description: Description) => Iterable<string>
  /** Further keys for --json. */
  details?: (description: Description) => object
}

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const

/** Runs `work` with a signal that Ctrl-C aborts. Once it has cleared up, the process ends as the signal would have ended it. */
export async function interruptibly(work: (signal: AbortSignal) => Promise<void>): Promise<void> {
  const stop = new AbortController()
  let received: NodeJS.Signals | undefined
  const onSignal = (signal: NodeJS.Signals): void => {
    received = signal
    // A second Ctrl-C ends the process at once.
    for (const name of SIGNALS) process.off(name, onSignal)
    stop.abort()
  }
  for (const name of SIGNALS) process.on(name, onSignal)
  try {
    await work(stop.signal)
  } finally {
    for (const name of SIGNALS) process.off(name, onSignal)
    if (received) process.kill(process.pid, received)
  }
}

export function runJob(definition: Definition, flags: CommonFlags, presentation: Presentation = {}): Promise<void> {
  const { json, quiet, dryRun } = flags
  const { weigh = (finding) => finding, strict, lines = writtenLines, details } = presentation
  const channel = definition.sinks.some(({ place }) => isStandardOutput(place)) && !dryRun ? 'stderr' : 'stdout'
  const printer = new FindingPrinter()

  return interruptibly(async (signal) => {
    const bar = isatty(2) && !quiet ? new (await import('./progress.js')).ProgressBar() : undefined
    const notices: string[] = []
    let description: Description | undefined
    const outcome = await run(definition, {
      signal,
      dryRun,
      onDescription: (found) => (description = found),
      onProgress: (progress) => bar?.update(progress),
      onFinding(finding) {
        bar?.hide()
        if (!json && !(quiet && weigh(finding).severity === 'warning' && !strict)) printer.print(weigh(finding))
      },
      onNotice(message) {
        notices.push(message)
        bar?.hide()
        if (!quiet && !(json && channel === 'stderr')) printLines('stderr', [`note: ${message}`])
      },
    })
    bar?.stop()
    printer.finish()

    const findings = outcome.findings.map(weigh)
    const report = { ...outcome, findings, ok: findings.every(({ severity }) => severity === 'warning' && !strict) }
    process.exitCode = exitStatus(report)
    if (json)
      printJson(channel, {
        ...report,
        notices,
        ...(description && details?.(description)),
        ...(dryRun && { definition }),
      })
    else if (description && dryRun) printLines(channel, planLines(definition, report, description))
    else if (description && !quiet && exitStatus(report) < 2) printLines(channel, lines(report, description))
  })
}

const planLines = (definition: Definition, report: Report, { format, files }: Description): string[] => [
  ...drawPlan(definition),
  `${format}, ${countsText(report)}, ${formatSize(totalSize(files))}. This was a dry run: no file was checked or written.`,
]

function writtenLines(report: Report): string[] {
  const { ok, written, files } = report
  const places = written.map((place) => (isStandardOutput(place) ? 'standard output' : place)).join(' and ')
  if (written.length > 0) return [`Wrote ${places}${ok ? '' : ', with damage'}: ${volumeText(report)}`]
  return [
    `Nothing was written.${files.mismatched + files.missing > 0 ? ' --keep-going writes it all the same, and records the damage.' : ''}`,
  ]
}
