/** The definitions that write nothing. */
import type { Definition } from '../definitions/definition.js'
import { sourceOf, standingAlone, type Given, type ReadOptions } from './source.js'

export const verifyJob = (source: Given, options: ReadOptions = {}): Definition => ({
  version: 1,
  source: standingAlone(sourceOf(source, options)),
  stages: [{ stage: 'check-fixity', keepGoing: true, needsManifest: true }],
})

export const listJob = (source: Given, options: ReadOptions = {}): Definition => ({
  version: 1,
  source: { ...sourceOf(source, options), bodies: false },
})

/** Reads every file, for its digest. */
export const sumsJob = (source: Given, algorithm: string, options: ReadOptions = {}): Definition => ({
  version: 1,
  source: sourceOf(source, options),
  stages: [{ stage: 'check-fixity', checksums: [algorithm], keepGoing: true }],
})
