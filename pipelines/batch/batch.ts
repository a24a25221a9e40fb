/** A batch, from what was asked for to its report. */
import { ArcpipeError, asError, isFailure, warning, type Finding } from '../../lib/errors.js'
import { local, stored, unable, type LocalPlace, type Place, type StoredPlace } from '../../lib/places/place.js'
import { parsePlace } from '../../lib/places/table.js'
import { parseTarget } from '../definitions/targets.js'
import type { Parameters } from '../definitions/validate.js'
import type { ConvertOptions } from '../jobs/convert.js'
import { indexMedium } from '../media/operations.js'
import { batchCsv, batchPage } from '../reports/batch-record.js'
import type { BatchReport } from '../reports/batch-report.js'
import { prepareReports } from '../reports/files.js'
import { droppedDescription, writeFolderManifests } from './opex-folders.js'
import { checkSourcesUntouched, planBatch, type BatchJob, type Recipe } from './plan.js'
import { converting, convertingOnto, running, verifying } from './recipes.js'
import { runBatch, type RunBatchOptions } from './run-batch.js'
import { gatherSources } from './sources.js'

type OfOnePackage = 'against' | 'object' | 'all' | 'nextSource' | 'sourceLabels' | 'setVersion' | 'changesOnly' | 'span'

export interface BatchOptions
  extends Omit<ConvertOptions, OfOnePackage>, Omit<RunBatchOptions, 'journal' | 'findings' | 'isToMedium' | 'onBegun'> {
  /** Verify each, and write nothing; or, where `out` is a medium, read that back. */
  verify?: boolean
  /** A definition to run on each. */
  run?: string
  parameters?: Parameters
  out?: string
  /** Files that name sources. */
  list?: string[]
  /** Folders to search for sources. */
  find?: string[]
  keepTree?: boolean
  opex?: boolean
  journal?: string
  report?: string[]
}

export interface BatchResult extends BatchReport {
  /** In a dry run: what is still to be done. */
  planned?: { source: string; outputs: string[] }[]
}

export interface Batch {
  jobs: [BatchJob, ...BatchJob[]]
  /** What was found in gathering them. */
  findings: Finding[]
  isToMedium: boolean
  start: (
    listeners?: Pick<RunBatchOptions, 'signal' | 'onResult' | 'onNotice' | 'onBegun' | 'askForMedium'>,
  ) => Promise<BatchResult>
}

const usage = (reason: string): ArcpipeError => new ArcpipeError('USAGE', undefined, reason)

function recipeOnto(medium: Place, options: BatchOptions): Recipe {
  const { to = 'axf', run, queue, opex, keepTree, parity } = options
  if (parseTarget(to).format !== 'axf') throw unable(medium, 'a medium takes several packages only as AXF')
  if ((run ?? queue ?? parity) !== undefined || opex || keepTree)
    throw usage('a batch to a medium goes with none of --run, --queue, --opex, --keep-tree and --parity')
  return convertingOnto(medium, options)
}

async function recipeOf(
  options: BatchOptions,
  out: StoredPlace | undefined,
): Promise<{ recipe: Recipe; findings?: Finding[] }> {
  const { to, verify, run, force, opex, parameters = {}, namesEncoding, catalogue } = options
  const { next, changer, library, labels, buffer } = options
  if ((next ?? changer ?? library ?? labels ?? buffer) !== undefined)
    throw usage('--next, --changer, --library, --labels and --buffer are for a batch to a medium')
  if (verify && (to ?? run) !== undefined) throw usage('--verify goes with neither --to nor --run')
  if ((to === undefined) !== (out === undefined) && run === undefined) throw usage('--to and --out go together')
  const target = to === undefined ? undefined : parseTarget(to)
  if (opex && target?.format !== 'pax') throw usage('--opex is for a batch to PAX')
  const outputs = { out: out ?? stored(parsePlace('.')), to }
  if (verify) return { recipe: verifying({ namesEncoding, catalogue }) }
  if (run !== undefined) return running(run, outputs, parameters, force)
  if (target) return { recipe: converting(outputs, options) }
  throw usage('say what to do: --to SUFFIX --out FOLDER, --verify, or --run DEFINITION')
}

function journalOf(given: string | undefined, out: StoredPlace | undefined): LocalPlace {
  const isBesideOut = given === undefined && out?.path !== undefined
  return local(isBesideOut ? out.sibling('.journal') : parsePlace(given ?? 'arcpipe.journal'))
}

export async function prepareBatch(named: string[], options: BatchOptions, earlier: Finding[] = []): Promise<Batch> {
  const { dryRun, queue, opex, keepTree = false, report: records = [] } = options
  const destination = options.out === undefined ? undefined : parsePlace(options.out)
  // A prepared folder that is named by its path gets files named after their sources, as any other does.
  const isToMedium = destination?.medium !== undefined && !destination.store
  const out = destination && !isToMedium ? stored(destination) : undefined
  const { recipe, findings: ofRecipe = [] } =
    destination && isToMedium ? { recipe: recipeOnto(destination, options) } : await recipeOf(options, out)
  const gathered = await gatherSources(
    { named, lists: options.list, folders: options.find },
    out ?? destination?.medium?.folder,
  )
  const { sources, described, doubts = [] } = gathered
  const roots = [...new Set(sources.map(({ found }) => found?.root))]
  const mirrored = opex && keepTree && roots.length === 1 ? roots[0] : undefined
  const findings = [
    ...earlier,
    ...ofRecipe,
    ...gathered.findings,
    ...doubts.map((it) => (options.verify && !destination ? it : warning(it.code, it.path, it.message))),
    ...(destination && !mirrored ? described.map(droppedDescription) : []),
  ]
  const jobs = planBatch(sources, recipe, keepTree, isToMedium)
  const obstacle = findings.find(isFailure)
  if (!jobs[0] && obstacle) throw asError(obstacle)
  if (!jobs[0]) throw usage('there is no package to work on; name some, or use --list or --find')
  const journal = journalOf(options.journal, out)
  await checkSourcesUntouched(jobs, [journal, ...records.map(parsePlace)])
  // A report of the batch so far is replaced when it goes on.
  const writeReports = await prepareReports(records, [], true)

  const start: Batch['start'] = async (listeners = options) => {
    const { signal, onResult, onNotice, onBegun, askForMedium } = listeners
    const report = await runBatch(jobs, {
      journal,
      jobs: options.jobs,
      concurrency: options.concurrency,
      queue,
      findings,
      dryRun,
      signal,
      onResult,
      onNotice,
      onBegun,
      askForMedium,
      isToMedium,
    })
    if (dryRun) return { ...report, planned: pendingOf(jobs, report) }
    if (out?.medium && !signal?.aborted) await indexMedium(out)
    // A manifest tells the repository that the tree is whole.
    if (opex && out && report.ok) await writeFolderManifests(out, mirrored, options.force)
    else if (opex) onNotice?.('the folder manifests are written only once every package has succeeded')
    await writeReports({ html: () => batchPage(report), csv: () => batchCsv(report), json: () => report })
    return report
  }
  return { jobs: jobs as Batch['jobs'], findings, isToMedium, start }
}

function pendingOf(jobs: readonly BatchJob[], { results }: BatchReport): BatchResult['planned'] {
  const finished = new Set(results.map(({ source }) => source))
  return jobs
    .filter(({ source }) => !finished.has(source))
    .map((job) => ({ source: job.source, outputs: (job.definition.sinks ?? []).map(({ place }) => place.label) }))
}
