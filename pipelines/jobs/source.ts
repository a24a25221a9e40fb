/** What the definitions of all commands share: their source. */
import { ArcpipeError } from '../../lib/errors.js'
import { unable, type Place } from '../../lib/places/place.js'
import { parsePlace } from '../../lib/places/table.js'
import type { Loading, SourceDefinition, StageDefinition } from '../definitions/definition.js'

/** A place, or its text. This is the edge at which that is parsed. */
export type Given = string | Place

export interface LoadOptions extends Omit<Loading, 'libraryDrive'> {
  /** The devices of the library's drives, in its own order. One with a single drive needs none. */
  libraryDrives?: string[]
}

/** A library serves only a drive, and of several only those that are listed. */
export function loadingFor(place: Place, options: LoadOptions): Loading {
  const { changer, library, libraryDrives, labels, catalogue } = options
  const isSame = (device: string): boolean =>
    [device, `tape:${device}`].some((text) => parsePlace(text).absolute === place.absolute)
  const number = libraryDrives?.findIndex(isSame)
  if (libraryDrives && library === undefined)
    throw new ArcpipeError('USAGE', undefined, '--library-drives needs --library')
  if (number === -1 && labels?.length) throw unable(place, 'it is not among --library-drives')
  const served = number === -1 ? {} : { library, libraryDrive: number }
  return { changer, ...served, labels: labels?.length ? labels : undefined, catalogue }
}

export interface ReadOptions
  extends
    Pick<SourceDefinition<string>, 'plain' | 'against' | 'namesEncoding' | 'object' | 'next' | 'changesOnly'>,
    LoadOptions {
  /** Which version of a Collected Set. */
  setVersion?: number
}

export interface WriteOptions {
  force?: boolean
  keepGoing?: boolean
}

export interface AllOption {
  /** Every object on the medium. */
  all?: boolean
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
  const { plain, object, next, setVersion: version, changesOnly, against, namesEncoding } = options
  const place = parsePlace(given)
  return {
    place,
    plain,
    object,
    next: next?.map(parsePlace),
    ...loadingFor(place, options),
    version,
    changesOnly,
    against: against?.map(parsePlace),
    namesEncoding,
  }
}

/** Unless other objects of its set are named, or lie on its medium, a later object stands for itself. */
export function standingAlone(source: SourceDefinition): SourceDefinition {
  const namesSet = Boolean(source.next?.length) || source.version !== undefined
  if (namesSet || source.changesOnly !== undefined) return source
  return { ...source, changesOnly: true, ...(source.place.medium && { prefersVersion: true }) }
}
