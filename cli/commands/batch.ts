import { isatty } from 'node:tty'
import { Option, type Command } from 'commander'
import { ArcpipeError, warning, type Finding } from '../../lib/errors.js'
import { local, stored, type LocalPlace, type StoredPlace } from '../../lib/places/place.js'
import { parsePlace } from '../../lib/places/table.js'
import { counted } from '../../lib/sizes.js'
import { droppedDescription, writeFolderManifests } from '../../pipelines/batch/opex-folders.js'
import { checkSourcesUntouched, outputsOf, planBatch, type BatchJob, type Recipe } from '../../pipelines/batch/plan.js'
import { converting, running, verifying } from '../../pipelines/batch/recipes.js'
import { runBatch } from '../../pipelines/batch/run-batch.js'
import { gatherSources } from '../../pipelines/batch/sources.js'
import { printDefinition } from '../../pipelines/definitions/print.js'
import { parseTarget } from '../../pipelines/definitions/targets.js'
import { batchCsv, batchPage } from '../../pipelines/reports/batch-record.js'
import type { BatchReport } from '../../pipelines/reports/batch-report.js'
import { prepareReports } from '../../pipelines/reports/files.js'
import { convertOptions, withFormatFlags, type ConvertFlags } from '../convert-flags.js'
import {
  collect,
  ENCODING_FLAG,
  examples,
  JSON_FLAG,
  parsePercent,
  parsePositive,
  parseSettings,
  withWriteFlags,
} from '../flags.js'
import { failureLine, summaryLines } from '../output/batch-text.js'
import { ProgressBar } from '../output/progress.js'
import { exitStatus, FindingPrinter } from '../output/reporting.js'
import { printJson, printLines, printNote, printText } from '../output/terminal.js'
import { interruptibly } from '../signals.js'

interface BatchFlags extends ConvertFlags {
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

export function define(command: Command): void {
  command
    .description(
      'Convert or verify many packages, or run a definition on each. The same command goes on after any interruption. Each output is named after its source, with the new suffix.',
    )
    .argument('[source...]', 'packages, or folders that hold nothing but packages')
    .option('--to <suffix>', 'convert to this format')
    .addOption(new Option('--verify', 'verify each, and write nothing').conflicts('to'))
    .addOption(
      new Option('--run <definition>', 'run this on each, with the parameters source, name and destination').conflicts(
        'verify',
      ),
    )
    .option('--set <key=value>', 'give a parameter of the definition its value; repeatable', collect)
    .option('--out <folder>', 'where the outputs go')
    .option('--list <file>', 'take sources from this file, one on each line; repeatable', collect)
    .option('--find <folder>', 'search this folder, or OPEX tree, for packages; repeatable', collect)
    .option('--keep-tree', 'give the outputs the folders that their sources were found in')
    .option('--opex', 'write the OPEX folder manifests that make a folder of PAX ready to ingest')
    .option('--jobs <number>', 'how many at once (default: one for each core)', parsePositive)
    .option('--queue <url>', 'hand the jobs to workers, through Redis')
    .option('--journal <file>', '(default: OUT.journal beside the output folder, or arcpipe.journal)')
    .option('--parity [percent]', 'write a parity file beside each output (default: 5)', parsePercent)
    .option('--plain', 'take each source as plain files')
    .option(...ENCODING_FLAG)
  withWriteFlags(withFormatFlags(command))
    .option('--dry-run', 'show what would be done')
    .option('--print-definition', 'print the definition of the first job')
    .option('-q, --quiet', 'print errors only')
    .option(...JSON_FLAG)
    .addHelpText(
      'after',
      examples(
        'arcpipe batch --to axf --out vault incoming/*.zip',
        'arcpipe batch --verify --find vault --report audit.html',
        'arcpipe batch --to pax.zip --out ingest --find exports --keep-tree --opex --queue redis://queue.example',
      ),
    )
    .action(batch)
}

const usage = (reason: string): ArcpipeError => new ArcpipeError('USAGE', undefined, reason)

async function recipeOf(
  flags: BatchFlags,
  out: StoredPlace | undefined,
): Promise<{ recipe: Recipe; findings?: Finding[] }> {
  const { to, verify, run, force, opex } = flags
  if ((to === undefined) !== (out === undefined) && run === undefined) throw usage('--to and --out go together')
  const target = to === undefined ? undefined : parseTarget(to)
  if (opex && target?.format !== 'pax') throw usage('--opex is for a batch to PAX')
  const outputs = { out: out ?? stored(parsePlace('.')), to }
  if (verify) return { recipe: verifying({ namesEncoding: flags.namesEncoding }) }
  if (run !== undefined) return running(run, outputs, parseSettings(flags.set), force)
  if (target) return { recipe: converting(outputs, convertOptions(flags)) }
  throw usage('say what to do: --to SUFFIX --out FOLDER, --verify, or --run DEFINITION')
}

function journalOf(given: string | undefined, out: StoredPlace | undefined): LocalPlace {
  const isBesideOut = given === undefined && out?.path !== undefined
  return local(isBesideOut ? out.sibling('.journal') : parsePlace(given ?? 'arcpipe.journal'))
}

async function batch(named: string[], flags: BatchFlags): Promise<void> {
  const { json, quiet, dryRun, queue, keepTree = false } = flags
  const out = flags.out === undefined ? undefined : stored(parsePlace(flags.out))
  const { recipe, findings: ofRecipe = [] } = await recipeOf(flags, out)
  const {
    sources,
    findings: ofSources,
    described,
    doubts = [],
  } = await gatherSources({ named, lists: flags.list, folders: flags.find }, out)
  const roots = [...new Set(sources.map(({ found }) => found?.root))]
  const mirrored = flags.opex && keepTree && roots.length === 1 ? roots[0] : undefined
  const findings = [
    ...ofRecipe,
    ...ofSources,
    ...doubts.map((it) => (flags.verify ? it : warning(it.code, it.path, it.message))),
    ...(out && !mirrored ? described.map(droppedDescription) : []),
  ]
  const jobs = planBatch(sources, recipe, keepTree)
  if (!jobs[0]) throw usage('there is no package to work on; name some, or use --list or --find')
  if (flags.printDefinition) return printText(printDefinition(jobs[0].definition, json))
  const journal = journalOf(flags.journal, out)
  await checkSourcesUntouched(jobs, [journal, ...(flags.report ?? []).map(parsePlace)])
  // A report of the batch so far is replaced when it goes on.
  const writeReports = await prepareReports(flags.report ?? [], [], true)
  const printer = new FindingPrinter()
  if (!json) for (const finding of findings) printer.print(finding)
  printer.finish()

  await interruptibly(async (signal) => {
    const bar =
      isatty(2) && !quiet && !dryRun
        ? new ProgressBar((count) => counted(Math.round(count * 10) / 10, 'package'))
        : undefined
    let done = 0
    const report = await runBatch(jobs, {
      journal,
      jobs: flags.jobs,
      queue,
      findings,
      dryRun,
      signal,
      onNotice(message) {
        bar?.hide()
        printNote(message)
      },
      onResult(result) {
        done++
        if (!result.resumed) bar?.update({ bytes: done, totalBytes: jobs.length, path: result.source })
        if (result.ok || json) return
        bar?.hide()
        printLines('stderr', [failureLine(result.source, result)])
      },
    }).finally(() => bar?.stop())

    if (flags.opex && out && !dryRun) {
      // A manifest tells the repository that the tree is whole.
      if (report.ok) await writeFolderManifests(out, mirrored)
      else printNote('the folder manifests are written only once every package has succeeded')
    }
    if (!dryRun) await writeReports({ html: () => batchPage(report), csv: () => batchCsv(report), json: () => report })
    printResult(report, jobs, flags)
  })
}

function printResult(report: BatchReport, jobs: readonly BatchJob[], { json, quiet, dryRun }: BatchFlags): void {
  process.exitCode = report.results.reduce((worst, result) => Math.max(worst, exitStatus(result)), exitStatus(report))
  const finished = new Set(report.results.map(({ source }) => source))
  const pending = dryRun ? jobs.filter(({ source }) => !finished.has(source)) : undefined
  const planned = pending?.map((job) => ({ source: job.source, outputs: outputsOf(job).map(({ label }) => label) }))
  const plan = planned?.map(({ source, outputs }) => [source, ...outputs].join(' → ')) ?? []
  if (json) printJson('stdout', { ...report, planned })
  else if (!quiet) printLines('stdout', [...plan, ...summaryLines(report)])
}
