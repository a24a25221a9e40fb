/** The definitions that write nothing. */
import type { Definition } from '../definitions/definition.js'
import { filtersOf, sourceOf, standingAlone, type FilterOptions, type Given, type ReadOptions } from './source.js'

export interface VerifyOptions extends ReadOptions, FilterOptions {}

export interface ListOptions extends ReadOptions {
  /** Only these files and folders, or what matches these globs. */
  paths?: string[]
}

export const verifyJob = (source: Given, options: VerifyOptions = {}): Definition => ({
  version: 1,
  source: standingAlone(sourceOf(source, options)),
  stages: [...filtersOf(options), { stage: 'check-fixity', keepGoing: true, needsManifest: true }],
})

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
