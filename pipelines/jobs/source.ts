/** What the definitions of all commands share: their source. */
import type { Place } from '../../lib/places/place.js'
import { parsePlace } from '../../lib/places/table.js'
import type { SourceDefinition, StageDefinition } from '../definitions/definition.js'

/** A place, or its text. This is the edge at which that is parsed. */
export type Given = string | Place

export interface ReadOptions extends Pick<
  SourceDefinition<string>,
  'plain' | 'against' | 'namesEncoding' | 'object' | 'next' | 'changer' | 'changesOnly'
> {
  /** Which version of a Collected Set. */
  setVersion?: number
}

export interface WriteOptions {
  force?: boolean
  keepGoing?: boolean
}

export interface FilterOptions {
  include?: string[]
  exclude?: string[]
}

export function filtersOf({ include, exclude }: FilterOptions): StageDefinition[] {
  const stages: StageDefinition[] = []
  if (include?.length) stages.push({ stage: 'include', globs: include })
  if (exclude?.length) stages.push({ stage: 'exclude', globs: exclude })
  return stages
}

export function sourceOf(given: Given, options: ReadOptions): SourceDefinition {
  const { plain, object, next, changer, setVersion: version, changesOnly, against, namesEncoding } = options
  return {
    place: parsePlace(given),
    plain,
    object,
    next: next?.map(parsePlace),
    changer,
    version,
    changesOnly,
    against: against?.map(parsePlace),
    namesEncoding,
  }
}

/** Unless other objects of its set are named, a later object stands for itself. */
export function standingAlone(source: SourceDefinition): SourceDefinition {
  const namesSet = Boolean(source.next?.length) || source.version !== undefined
  return { ...source, changesOnly: source.changesOnly ?? (namesSet ? undefined : true) }
}
