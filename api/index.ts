/** The `arcpipe` package: the common jobs. Stages are in `arcpipe/stages`, and codecs in `arcpipe/codecs`. */
import type { Description } from '../lib/model/model.js'
import { loadDefinition } from '../pipelines/definitions/definition-file.js'
import type { DefinitionInput } from '../pipelines/definitions/schema.js'
import { validate, type Parameters } from '../pipelines/definitions/validate.js'
import { convertJob, type ConvertOptions } from '../pipelines/jobs/convert.js'
import { extractJob, type ExtractOptions } from '../pipelines/jobs/extract.js'
import { listJob, verifyJob } from '../pipelines/jobs/inspect.js'
import { protect as protectFile } from '../pipelines/jobs/protect.js'
import { repair as repairFile } from '../pipelines/jobs/repair.js'
import type { ReadOptions } from '../pipelines/jobs/source.js'
import { finish } from '../pipelines/library/finish.js'
import { checkedPlace, checkOptions, CONVERTING, READING, RUNNING } from '../pipelines/library/options.js'
import { listingOf, type Listing } from '../pipelines/reports/listing.js'
import type { Report } from '../pipelines/reports/report.js'
import type { RunOptions } from '../pipelines/runner/run.js'

export { ArcpipeError, type ErrorCode, type Finding } from '../lib/errors.js'
export type { Progress } from '../pipelines/runner/progress.js'
export type { ConvertOptions, DefinitionInput as Definition, ExtractOptions, Listing, ReadOptions, Report, RunOptions }

/** Converts a package or folder to one or more destinations, in one verified pass. */
export async function convert(
  source: string,
  destinations: string | readonly string[],
  options: ConvertOptions & RunOptions = {},
): Promise<Report> {
  const checked = checkOptions(options, `${RUNNING} ${CONVERTING}`)
  return finish(convertJob(checkedPlace(source), [destinations].flat().map(checkedPlace), checked), checked)
}

export async function verify(source: string, options: ReadOptions & RunOptions = {}): Promise<Report> {
  const checked = checkOptions(options, `${RUNNING} ${READING}`)
  return finish(verifyJob(checkedPlace(source), checked), checked)
}

export async function extract(
  source: string,
  folder: string,
  options: ExtractOptions & RunOptions = {},
): Promise<Report> {
  const checked = checkOptions(options, `${RUNNING} ${READING} force keepGoing paths`)
  return finish(extractJob(checkedPlace(source), checkedPlace(folder), checked), checked)
}

export async function list(
  source: string,
  options: ReadOptions & RunOptions = {},
): Promise<Listing & Pick<Report, 'findings'>> {
  const checked = checkOptions(options, `${RUNNING} ${READING}`)
  const found: Description[] = []
  const { findings } = await finish(listJob(checkedPlace(source), checked), checked, {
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
  if (typeof definition !== 'string') return finish(validate(definition, parameters), checked)
  const file = await loadDefinition(definition)
  return finish(file.with(parameters), checked, { findings: file.findings })
}

/** Writes FILE.parity. */
export const protect: typeof protectFile = async (path, options = {}) =>
  protectFile(path, checkOptions(options, 'percent force signal'))

/** Mends a file by FILE.parity. */
export const repair: typeof repairFile = async (path, options = {}) =>
  repairFile(path, checkOptions(options, 'dryRun signal'))
