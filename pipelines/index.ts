/** The `arcpipe` package: the common jobs. Stages are in `arcpipe/stages`, and codecs in `arcpipe/codecs`. */
import { ArcpipeError, ERROR_STATUS, isFailure } from '../lib/errors.js'
import type { Description } from '../lib/model.js'
import type { Definition as Checked } from './definition.js'
import {
  convertJob,
  extractJob,
  listJob,
  verifyJob,
  type ConvertOptions,
  type ExtractOptions,
  type ReadOptions,
} from './jobs.js'
import { listingOf, type Listing } from './listing.js'
import type { Report } from './report.js'
import { run as runChecked, type InternalOptions, type RunOptions } from './run.js'
import type { DefinitionInput } from './schema.js'
import type { Parameters } from './validate.js'

export { ArcpipeError, type ErrorCode, type Finding } from '../lib/errors.js'
export { protect, repair } from './parity.js'
export type { Progress } from './run.js'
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

/** Converts a package or folder to one or more destinations, in one verified pass. */
export const convert = async (
  source: string,
  destinations: string | readonly string[],
  options: ConvertOptions & RunOptions = {},
): Promise<Report> => finish(convertJob(source, [destinations].flat(), options), options)

export const verify = (source: string, options: ReadOptions & RunOptions = {}): Promise<Report> =>
  finish(verifyJob(source, options), options)

export const extract = (source: string, folder: string, options: ExtractOptions & RunOptions = {}): Promise<Report> =>
  finish(extractJob(source, folder, options), options)

export async function list(
  source: string,
  options: ReadOptions & RunOptions = {},
): Promise<Listing & Pick<Report, 'findings'>> {
  const found: Description[] = []
  const { findings } = await finish(listJob(source, options), options, {
    onDescription: (description) => found.push(description),
  })
  return { ...listingOf(found[0] as Description), findings }
}

/** Runs a definition: an object, a YAML or JSON file, or the name of a built-in one. */
export async function run(
  definition: DefinitionInput | string,
  options: RunOptions & { parameters?: Parameters } = {},
): Promise<Report> {
  const { parameters = {} } = options
  if (typeof definition !== 'string')
    return finish((await import('./validate.js')).validate(definition, parameters), options)
  return finish((await (await import('./definition-file.js')).loadDefinition(definition)).with(parameters), options)
}
