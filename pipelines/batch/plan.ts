/** One job for each source of a batch. */
import { hash } from 'node:crypto'
import { join } from 'node:path'
import { ArcpipeError } from '../../lib/errors.js'
import { diskPlace } from '../../lib/places/disk/index.js'
import { isStored, unable, type Place, type StoredPlace } from '../../lib/places/place.js'
import { parsePlace } from '../../lib/places/table.js'
import { baseName } from '../../lib/text/names.js'
import { loadingOf, mapPlaces, type Definition, type StageDefinition } from '../definitions/definition.js'
import { stemOf } from '../definitions/targets.js'
import { parityFileOf, sidecarOf } from '../runner/branch.js'
import type { BatchSource } from './sources.js'

export interface BatchJob {
  /** The same for the same work, in any run. */
  id: string
  /** The label of its source, as that was named. */
  source: string
  /** With absolute paths, so that another machine can run it. */
  definition: Definition
}

/** What a definition may use for one source: `name` is its file name without the suffixes of its format. */
export type Recipe = (values: { source: Place; name: string; folder: string }) => Definition

/** The files and folders that a job makes. */
export const outputsOf = ({ definition }: BatchJob): StoredPlace[] =>
  (definition.sinks ?? []).flatMap(({ place }) => (isStored(place) && !place.medium ? [place] : []))

export const withCompanions = (places: readonly StoredPlace[]): StoredPlace[] =>
  places.flatMap((place) => [place, sidecarOf(place), parityFileOf(place)])

export async function lacksParity({ definition }: BatchJob): Promise<boolean> {
  for (const { place, stages = [] } of definition.sinks ?? [])
    if (isStored(place) && stages.some(({ stage }) => stage === 'parity') && !(await parityFileOf(place).store.look()))
      return true
  return false
}

const resolve = (path: string): string => diskPlace(path).absolute

function withFilesResolved(stage: StageDefinition): StageDefinition {
  if (stage.stage === 'amend')
    return { ...stage, metadata: stage.metadata?.map(({ kind, file }) => ({ kind, file: resolve(file) })) }
  if (stage.stage !== 'add-files') return stage
  return { ...stage, files: stage.files.map((it) => ({ ...it, file: it.file && resolve(it.file) })) }
}

function withAbsolutePaths(definition: Definition, spelling = ({ absolute }: Place) => absolute): Definition<string> {
  const { source, stages, sinks, ...rest } = mapPlaces(definition, spelling)
  const located = (list?: StageDefinition[]): StageDefinition[] | undefined => list?.map(withFilesResolved)
  return {
    ...rest,
    source: { ...source, catalogue: source.catalogue && resolve(source.catalogue) },
    stages: located(stages),
    sinks: sinks?.map((sink) => ({
      ...sink,
      tokenFile: sink.tokenFile && resolve(sink.tokenFile),
      stages: located(sink.stages),
    })),
  }
}

/** Journals keep this, so it must stay the same for the same work. Whether a job may replace what exists is no part of it. */
const idOf = (definition: Definition<string>): string =>
  hash(
    'sha256',
    JSON.stringify(definition, (key, value: unknown) => (key === 'force' ? undefined : value)),
  ).slice(0, 32)

/** A batch that has filled its media goes on with others, and is still the same work. */
function withoutLoading(definition: Definition, isToMedium: boolean): Definition {
  const { source, sinks } = definition
  if (!isToMedium) return { ...definition, source: { ...source, catalogue: undefined } }
  return { ...definition, source: { ...source, ...loadingOf({}) }, sinks: sinks?.map(({ place }) => ({ place })) }
}

const forAsset = ({ source, stages, ...rest }: Definition): Definition => ({
  ...rest,
  source: { ...source, whole: true },
  stages: stages?.map((it) => (it.stage === 'check-fixity' ? { ...it, needsManifest: undefined } : it)),
})

function planJob(
  { place, found, isAsset, digests }: BatchSource,
  recipe: Recipe,
  keepTree: boolean,
  isToMedium: boolean,
): BatchJob {
  if (place.stream?.isStandardOutput) throw unable(place, 'a batch cannot read a package from standard input')
  const name = stemOf((place.name ?? baseName(place.label)).replace(/\.1(?=\.axf$)/i, ''))
  const definition = recipe({ source: place, name, folder: keepTree ? join(found?.folder ?? '', '.') : '.' })
  const printed = definition.sinks?.find((sink) => sink.place.stream?.isStandardOutput)
  if (printed) throw unable(printed.place, 'a batch cannot write to standard output')
  const work = isAsset ? forAsset(definition) : definition
  // Journals know a drive or an image by its text.
  const id = idOf(
    withAbsolutePaths(withoutLoading(work, isToMedium), (it) => (it.medium && !it.store ? it.text : it.absolute)),
  )
  const listed = { ...work, source: { ...work.source, digests } }
  return { id, source: place.label, definition: mapPlaces(withAbsolutePaths(listed), parsePlace) }
}

/** Refuses two sources that would get one output, also where only a file system that ignores case would merge them. */
export function planBatch(
  sources: readonly BatchSource[],
  recipe: Recipe,
  keepTree: boolean,
  isToMedium = false,
): BatchJob[] {
  const jobs = new Map<string, BatchJob>()
  const taken = new Map<string, string>()
  for (const source of sources) {
    const job = planJob(source, recipe, keepTree, isToMedium)
    if (jobs.has(job.id)) continue
    for (const { label } of outputsOf(job)) {
      const key = label.normalize('NFC').toLowerCase()
      const rival = taken.get(key)
      const reason = `both ${rival} and ${job.source} would be written here; rename one, or use --keep-tree with --find`
      if (rival !== undefined) throw new ArcpipeError('NAME_COLLISION', label, reason)
      taken.set(key, job.source)
    }
    jobs.set(job.id, job)
  }
  return [...jobs.values()]
}

/** One job's output, or the batch's own files, must not change the source of another. */
export async function checkSourcesUntouched(jobs: readonly BatchJob[], own: readonly Place[]): Promise<void> {
  const sources = new Map<string | undefined, string>()
  for (const { source, definition } of jobs) sources.set(await definition.source.place.address?.(true), source)
  for (const place of [...own, ...jobs.flatMap(outputsOf)]) {
    const address = (await place.address?.(false)) ?? ''
    // That an output is a source itself is for its own job to refuse, or is an earlier run's doing.
    for (let end = address.lastIndexOf('/'); end > 0; end = address.lastIndexOf('/', end - 1)) {
      const source = sources.get(address.slice(0, end))
      if (source !== undefined)
        throw new ArcpipeError(
          'DESTINATION_OVERLAPS',
          place.label,
          `it lies within the source ${source}; choose another place`,
        )
    }
  }
}
