/** One job for each source of a batch. */
import { hash } from 'node:crypto'
import { basename, join, resolve } from 'node:path'
import { ArcpipeError } from '../../lib/errors.js'
import { isMediumPlace, isSocketPlace, isUrl, pathOfPlace, STANDARD_STREAM } from '../../lib/places/table.js'
import type { Definition, StageDefinition } from '../definitions/definition.js'
import { parityPath, sidecarPath } from '../runner/plan.js'
import { stemOf } from '../definitions/targets.js'
import type { BatchSource } from './sources.js'

export interface BatchJob {
  /** The same for the same work, in any run. */
  id: string
  source: string
  /** With absolute paths, so that another machine can run it. */
  definition: Definition
}

/** What a definition may use for one source: `name` is its file name without the suffixes of its format. */
export type Recipe = (values: { source: string; name: string; folder: string }) => Definition

/** The files and folders that a job makes. */
export const outputsOf = ({ definition }: BatchJob): string[] =>
  (definition.sinks ?? []).flatMap(({ place }) => (isMediumPlace(place) ? [] : (pathOfPlace(place) ?? [])))

export const withCompanionPaths = (paths: readonly string[]): string[] =>
  paths.flatMap((path) => [path, sidecarPath(path), parityPath(path)])

const absolute = (place: string): string =>
  isUrl(place) || isSocketPlace(place) || /^(tape|block):/.test(place) ? place : resolve(place)

function withAbsolutePaths({ source, stages, sinks, ...rest }: Definition): Definition {
  const located = (list?: StageDefinition[]): StageDefinition[] | undefined =>
    list?.map((it) =>
      it.stage === 'amend'
        ? { ...it, metadata: it.metadata?.map(({ kind, file }) => ({ kind, file: resolve(file) })) }
        : it,
    )
  return {
    ...rest,
    source: { ...source, place: absolute(source.place) },
    stages: located(stages),
    sinks: sinks?.map((sink) => ({
      ...sink,
      place: absolute(sink.place),
      tokenFile: sink.tokenFile && resolve(sink.tokenFile),
      stages: located(sink.stages),
    })),
  }
}

/** Refuses two sources that would get one output, also where only a file system that ignores case would merge them. */
export function planBatch(sources: readonly BatchSource[], recipe: Recipe, keepTree: boolean): BatchJob[] {
  const jobs = new Map<string, BatchJob>()
  const taken = new Map<string, string>()
  for (const { place, found } of sources) {
    if (place === STANDARD_STREAM)
      throw new ArcpipeError('USAGE', place, 'a batch cannot read a package from standard input')
    const file = basename(isUrl(place) ? place.replace(/[?#].*/s, '') : resolve(place))
    const name = stemOf(file.replace(/\.1(?=\.axf$)/i, ''))
    const definition = withAbsolutePaths(
      recipe({ source: place, name, folder: keepTree ? join(found?.folder ?? '', '.') : '.' }),
    )
    if (definition.sinks?.some((sink) => sink.place === resolve(STANDARD_STREAM)))
      throw new ArcpipeError('USAGE', '-', 'a batch cannot write to standard output')
    // Whether it may replace what exists does not make it other work.
    const id = hash(
      'sha256',
      JSON.stringify(definition, (key, value: unknown) => (key === 'force' ? undefined : value)),
    ).slice(0, 32)
    if (jobs.has(id)) continue
    const job = { id, source: place, definition }
    for (const output of outputsOf(job)) {
      const key = output.normalize('NFC').toLowerCase()
      const rival = taken.get(key)
      if (rival !== undefined)
        throw new ArcpipeError(
          'NAME_COLLISION',
          output,
          `both ${rival} and ${place} would be written here; rename one, or use --keep-tree with --find`,
        )
      taken.set(key, place)
    }
    jobs.set(id, job)
  }
  return [...jobs.values()]
}
