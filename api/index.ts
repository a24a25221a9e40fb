/** The `arcpipe` package: the common jobs. Stages are in `arcpipe/stages`, and codecs in `arcpipe/codecs`. */
import { ArcpipeError, ERROR_STATUS, isFailure } from '../lib/errors.js'
import type { Description } from '../lib/model/model.js'
import type { Definition as Checked } from '../pipelines/definitions/definition.js'
import {
  convertJob,
  extractJob,
  listJob,
  verifyJob,
  type ConvertOptions,
  type ExtractOptions,
  type ReadOptions,
} from '../pipelines/jobs/jobs.js'
import { listingOf, type Listing } from '../pipelines/reports/listing.js'
import { AMENDING, checkOptions, READING } from '../pipelines/library/options.js'
import { protect as protectFile, repair as repairFile } from '../pipelines/jobs/parity.js'
import type { Report } from '../pipelines/reports/report.js'
import { run as runChecked, type InternalOptions, type RunOptions } from '../pipelines/runner/run.js'
import type { DefinitionInput } from '../pipelines/definitions/schema.js'
import type { Parameters } from '../pipelines/definitions/validate.js'

export { ArcpipeError, type ErrorCode, type Finding } from '../lib/errors.js'
export type { Progress } from '../pipelines/runner/run.js'
export type { ConvertOptions, DefinitionInput as Definition, ExtractOptions, Listing, ReadOptions, Report, RunOptions }

/**
 * A job that reaches its end gives its report, in which `ok` says whether the data was sound. One that cannot
 * rejects: with the signal's reason if it was aborted, and otherwise with an ArcpipeError.
 */
async function finish(definition: Checked, options: RunOptions, internal?: InternalOptions): Promise<Report> {
  const { signal, dryRun, stats, onProgress, onFinding, onNotice, askForMedium } = options
  const report = await runChecked(definition, {
    signal,
    dryRun,
    stats,
    onProgress,
    onFinding,
    onNotice,
    askForMedium,
    ...internal,
  })
  const last = report.findings.findLast(isFailure)
  if (!last) return report
  signal?.throwIfAborted()
  const isUnfinished = definition.sinks?.length
    ? report.written.length === 0
    : definition.source.bodies === false && report.format === null
  if (isUnfinished || ERROR_STATUS[last.code] > 1) throw new ArcpipeError(last.code, last.path, last.message)
  return report
}

const RUNNING = 'signal dryRun stats onProgress onFinding onNotice askForMedium'
const CONVERTING = `${READING} ${AMENDING} force keepGoing to checksums include exclude span nextSource verify buffer rate parity chunkSize freshManifest xip securityTag`

function checkPlaces(...places: unknown[]): void {
  if (places.some((place) => typeof place !== 'string')) throw new ArcpipeError('USAGE', undefined, 'a place is text')
}

/** Converts a package or folder to one or more destinations, in one verified pass. */
export async function convert(
  source: string,
  destinations: string | readonly string[],
  options: ConvertOptions & RunOptions = {},
): Promise<Report> {
  checkPlaces(source, ...[destinations].flat())
  const checked = checkOptions(options, `${RUNNING} ${CONVERTING}`)
  return finish(convertJob(source, [destinations].flat(), checked), checked)
}

export async function verify(source: string, options: ReadOptions & RunOptions = {}): Promise<Report> {
  checkPlaces(source)
  const checked = checkOptions(options, `${RUNNING} ${READING}`)
  return finish(verifyJob(source, checked), checked)
}

export async function extract(
  source: string,
  folder: string,
  options: ExtractOptions & RunOptions = {},
): Promise<Report> {
  checkPlaces(source, folder)
  const checked = checkOptions(options, `${RUNNING} ${READING} force keepGoing paths`)
  return finish(extractJob(source, folder, checked), checked)
}

export async function list(
  source: string,
  options: ReadOptions & RunOptions = {},
): Promise<Listing & Pick<Report, 'findings'>> {
  checkPlaces(source)
  const checked = checkOptions(options, `${RUNNING} ${READING}`)
  const found: Description[] = []
  const { findings } = await finish(listJob(source, checked), checked, {
    onDescription: (description) => found.push(description),
  })
  return { ...listingOf(found[0] as Description), findings }
}

/** Runs a definition: an object, a YAML or JSON file, or the name of a built-in one. */
export async function run(
  definition: DefinitionInput | string,
  options: RunOptions & { parameters?: Parameters } = {},
): Promise<Report> {
  const { parameters = {}, ...checked } = checkOptions(options, RUNNING)
  if (typeof definition !== 'string')
    return finish((await import('../pipelines/definitions/validate.js')).validate(definition, parameters), checked)
  const file = await (await import('../pipelines/definitions/definition-file.js')).loadDefinition(definition)
  return finish(file.with(parameters), checked, { findings: file.findings })
}

/** Writes FILE.parity. */
export const protect: typeof protectFile = async (path, options = {}) =>
  protectFile(path, checkOptions(options, 'percent force signal'))

/** Mends a file by FILE.parity. */
export const repair: typeof repairFile = async (path, options = {}) =>
  repairFile(path, checkOptions(options, 'dryRun signal'))
