/** The definitions that write a package's content into a folder. */
import { objectOptionsOf, type ObjectOptions } from '../../lib/places/place.js'
import { parsePlace } from '../../lib/places/table.js'
import type { Definition, SinkDefinition } from '../definitions/definition.js'
import { sourceOf, type AllOption, type Given, type ReadOptions, type WriteOptions } from './source.js'

export interface ExtractOptions extends ReadOptions, WriteOptions, AllOption, ObjectOptions {
  /** Only these files and folders, or what matches these globs. */
  paths?: string[]
  /** A folder for the package's metadata records. */
  metadataTo?: string
}

const recordsSink = (folder: string, force?: boolean): SinkDefinition => ({
  place: parsePlace(folder),
  force,
  merge: true,
  stages: [{ stage: 'repackage', format: 'plain', records: true }],
})

export function extractJob(source: Given, folder: Given, options: ExtractOptions = {}): Definition {
  const { metadataTo, force, keepGoing, paths, all } = options
  const sinks: SinkDefinition[] = [
    // First, so that a record that is in the way stops the job before any content has its name.
    ...(metadataTo === undefined ? [] : [recordsSink(metadataTo, force)]),
    { place: parsePlace(folder), force, merge: true, stages: [{ stage: 'repackage', format: 'plain' }] },
  ]
  const inBuckets = sinks.filter(({ place }) => place.store?.keepsObjects)
  // Where there is none, the planner refuses these options.
  for (const sink of inBuckets.length > 0 ? inBuckets : sinks) Object.assign(sink, objectOptionsOf(options))
  return {
    version: 1,
    source: { ...sourceOf(source, options), paths, all },
    stages: [{ stage: 'check-fixity', keepGoing }],
    sinks,
  }
}

export const DAMAGED_FOLDER = 'arcpipe-damaged'

export const salvageJob = (source: Given, folder: Given, options: ExtractOptions = {}): Definition => ({
  version: 1,
  source: { ...sourceOf(source, { object: options.object, next: options.next }), salvage: true },
  stages: [{ stage: 'check-fixity', keepGoing: true }],
  sinks: [
    {
      place: parsePlace(folder),
      force: options.force,
      merge: true,
      setAside: DAMAGED_FOLDER,
      stages: [{ stage: 'repackage', format: 'plain', recordDamage: false }],
    },
  ],
})
