/** What the batch command does. It is apart from its flags so that other commands need not load it. */
import { join, resolve } from 'node:path'
import { isatty } from 'node:tty'
import { ArcpipeError, isFailure, type Finding } from '../lib/errors.js'
import { counted, formatSize } from '../lib/sizes.js'
import { writeFolderManifests } from '../pipelines/batch/opex-folders.js'
import { outputsOf, planBatch, type Recipe } from '../pipelines/batch/plan.js'
import { runBatch, type BatchReport, type PackageResult } from '../pipelines/batch/run-batch.js'
import { gatherSources } from '../pipelines/batch/sources.js'
import { convertJob, verifyJob } from '../pipelines/jobs/jobs.js'
import { batchCsv, batchPage } from '../pipelines/reports/batch-record.js'
import { checkReportPaths, writeReports } from '../pipelines/reports/files.js'
import { parseTarget } from '../pipelines/definitions/targets.js'
import { convertOptions, type ConvertFlags } from './commands/convert.js'
import { parseSettings } from './flags.js'
import { exitStatus, findingLine, FindingPrinter } from './output/reporting.js'
import { interruptibly } from './signals.js'
import { printJson, printLines, printText } from './output/terminal.js'

export interface BatchFlags extends ConvertFlags {
  run?: string
  set?: string[]
  out?: string
  list?: string[]
  find?: string[]
  keepTree?: boolean
  opex?: boolean
  jobs?: number
  queue?: string
  journal?: string
}

const usage = (reason: string): ArcpipeError => new ArcpipeError('USAGE', undefined, reason)

async function recipeOf(flags: BatchFlags, findings: Finding[]): Promise<Recipe> {
  const { to, out, verify, run, force, opex } = flags
  if ((to === undefined) !== (out === undefined) && run === undefined) throw usage('--to and --out go together')
  const target = to === undefined ? undefined : parseTarget(to)
  if (opex && target?.format !== 'pax') throw usage('--opex is for a batch to PAX')
  const destination = (folder: string, name: string): string =>
    join(out ?? '.', folder, to === undefined ? name : `${name}.${to.replace(/^\./, '')}`)
  if (verify) return ({ source }) => verifyJob(source)
  if (run === undefined && to === undefined)
    throw usage('say what to do: --to SUFFIX --out FOLDER, --verify, or --run DEFINITION')
  if (run === undefined)
    return ({ source, name, folder }) => convertJob(source, [destination(folder, name)], convertOptions(flags))

  const file = await (await import('../pipelines/definitions/definition-file.js')).loadDefinition(run)
  findings.push(...file.findings)
  const declared = (file.written as { parameters?: object } | undefined)?.parameters ?? {}
  if (!('source' in declared)) throw usage(`${run} must have a parameter named source`)
  return ({ source, name, folder }) => {
    const own = Object.entries({ source, name, destination: destination(folder, name) }).filter(
      ([key]) => key in declared,
    )
    const definition = file.with({ ...Object.fromEntries(own), ...parseSettings(flags.set) })
    return { ...definition, sinks: definition.sinks?.map((sink) => ({ ...sink, force: force || sink.force })) }
  }
}

export const failureLine = (source: string, { findings }: Pick<PackageResult, 'findings'>): string => {
  const [first, ...more] = findings.filter(isFailure)
  return `${source}: ${first ? findingLine(first) : 'failed'}${more.length > 0 ? ` (and ${more.length} more)` : ''}`
}

function summaryLines({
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
    ...results.filter(({ ok }) => !ok).map(({ source }) => `failed: ${source}`),
    `${counted(total, 'package')}: ${parts.filter(Boolean).join(', ')}; ${formatSize(bytes)} in ${seconds.toFixed(1)} s`,
  ]
}

export async function batch(named: string[], flags: BatchFlags): Promise<void> {
  const { out, json, quiet, dryRun, report: records = [], keepTree = false } = flags
  const findings: Finding[] = []
  const recipe = await recipeOf(flags, findings)
  const { sources, findings: ofSources } = await gatherSources(named, flags)
  for (const finding of ofSources) findings.push(finding)
  if (sources.length === 0) throw usage('there is no package to work on; name some, or use --list or --find')
  const jobs = planBatch(sources, recipe, keepTree)
  if (flags.printDefinition && jobs[0])
    return printText((await import('../pipelines/definitions/definition-file.js')).printDefinition(jobs[0].definition, json))
  // A report of the batch so far is replaced when it goes on.
  await checkReportPaths(records, [], true)
  const printer = new FindingPrinter()
  if (!json) for (const finding of findings) printer.print(finding)
  printer.finish()

  await interruptibly(async (signal) => {
    const bar =
      isatty(2) && !quiet && !dryRun
        ? new (await import('./output/progress.js')).ProgressBar((count) => counted(Math.round(count * 10) / 10, 'package'))
        : undefined
    const say = (line: string): void => (bar?.hide(), printLines('stderr', [line]))
    let done = 0
    const report = await runBatch(jobs, {
      ...{ jobs: flags.jobs, queue: flags.queue, findings, dryRun, signal },
      journal: flags.journal ?? (out === undefined ? 'arcpipe.journal' : `${resolve(out)}.journal`),
      onNotice: (message) => say(`note: ${message}`),
      onResult(result) {
        if (!result.ok && !json) say(failureLine(result.source, result))
        if (++done && !result.resumed) bar?.update({ bytes: done, totalBytes: jobs.length, path: result.source })
      },
    }).finally(() => bar?.stop())

    const roots = new Set(sources.map(({ found }) => found?.root))
    if (flags.opex && out !== undefined && !dryRun) {
      // A manifest tells the repository that the tree is whole.
      if (report.ok) await writeFolderManifests(out, keepTree && roots.size === 1 ? [...roots][0] : undefined)
      else say('note: the folder manifests are written only once every package has succeeded')
    }
    if (!dryRun)
      await writeReports(
        records,
        { html: () => batchPage(report), csv: () => batchCsv(report), json: () => report },
        true,
      )
    process.exitCode = report.results.reduce((worst, result) => Math.max(worst, exitStatus(result)), exitStatus(report))
    const finished = new Set(report.results.map(({ source }) => source))
    const planned = dryRun
      ? jobs
          .filter(({ source }) => !finished.has(source))
          .map((job) => ({ source: job.source, outputs: outputsOf(job) }))
      : undefined
    if (json) printJson('stdout', { ...report, planned })
    else if (!quiet)
      printLines('stdout', [
        ...(planned ?? []).map(({ source, outputs }) => [source, ...outputs].join(' → ')),
        ...summaryLines(report),
      ])
  })
}
