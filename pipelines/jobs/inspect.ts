/** The definitions that write nothing. */
import type { Definition } from '../definitions/definition.js'
import {
  filtersOf,
  sourceOf,
  standingAlone,
  type AllOption,
  type FilterOptions,
  type Given,
  type ReadOptions,
} from './source.js'

export interface VerifyOptions extends ReadOptions, FilterOptions, AllOption {}

export interface ListOptions extends ReadOptions {
  /** Only these files and folders, or what matches these globs. */
  paths?: string[]
}

/** A medium is checked whole, each object by itself, unless an option picks one. */
export function verifyJob(given: Given, options: VerifyOptions = {}): Definition {
  const source = sourceOf(given, options)
  const { place, object, version, plain, against } = source
  const picksOne = (object ?? version) !== undefined || plain || against?.length
  return {
    version: 1,
    source:
      options.all || (place.medium && !picksOne) ? { ...source, changesOnly: true, all: true } : standingAlone(source),
    stages: [...filtersOf(options), { stage: 'check-fixity', keepGoing: true, needsManifest: true }],
  }
}

export const listJob = (source: Given, options: ListOptions = {}): Definition => ({
  version: 1,
  source: { ...sourceOf(source, options), paths: options.paths, bodies: false },
})

/** Reads every file, for its digest. */
export const hashingJob = (source: Given, algorithm: string, options: ListOptions = {}): Definition => ({
  version: 1,
  source: { ...sourceOf(source, options), paths: options.paths },
  stages: [{ stage: 'check-fixity', checksums: [algorithm], keepGoing: true }],
})
