/** What a batch does with each source: convert it, verify it, or run a definition on it. */
import { join } from 'node:path'
import { ArcpipeError, type Finding } from '../../lib/errors.js'
import type { Place, StoredPlace } from '../../lib/places/place.js'
import { loadDefinition } from '../definitions/definition-file.js'
import { forced } from '../definitions/definition.js'
import type { Parameters } from '../definitions/validate.js'
import { convertJob, type ConvertOptions } from '../jobs/convert.js'
import { verifyJob } from '../jobs/inspect.js'
import type { ReadOptions } from '../jobs/source.js'
import type { Recipe } from './plan.js'

/** The folder that the outputs go in, and their suffix. */
export interface Outputs {
  out: StoredPlace
  to?: string
}

const destinationOf = ({ out, to }: Outputs, folder: string, name: string): StoredPlace =>
  out.store.child(join(folder, to === undefined ? name : `${name}.${to.replace(/^\./, '')}`))

export const verifying =
  (options: ReadOptions): Recipe =>
  ({ source }) =>
    verifyJob(source, options)

export const converting =
  (outputs: Outputs, options: ConvertOptions): Recipe =>
  ({ source, name, folder }) =>
    convertJob(source, [destinationOf(outputs, folder, name)], options)

export const convertingOnto =
  (medium: Place, options: ConvertOptions): Recipe =>
  ({ source }) =>
    convertJob(source, [medium], options)

export async function running(
  definition: string,
  outputs: Outputs,
  parameters: Parameters,
  force?: boolean,
): Promise<{ recipe: Recipe; findings: Finding[] }> {
  const file = await loadDefinition(definition)
  const declared = (file.written as { parameters?: object } | undefined)?.parameters ?? {}
  if (!('source' in declared))
    throw new ArcpipeError('USAGE', undefined, `${definition} must have a parameter named source`)
  const recipe: Recipe = ({ source, name, folder }) => {
    const values = { source: source.text, name, destination: destinationOf(outputs, folder, name).text }
    const own = Object.entries(values).filter(([key]) => key in declared)
    return forced(file.with({ ...Object.fromEntries(own), ...parameters }), force)
  }
  return { recipe, findings: file.findings }
}
