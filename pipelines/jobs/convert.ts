/** The definitions that write packages. */
import { ArcpipeError } from '../../lib/errors.js'
import { isXipChoice } from '../../lib/formats/pax/options.js'
import { limitOf } from '../../lib/limits.js'
import { objectOptionsOf, type ObjectOptions, type Place } from '../../lib/places/place.js'
import { parsePlace } from '../../lib/places/table.js'
import { formatSize } from '../../lib/sizes.js'
import type { Amendments } from '../../transforms/amend.js'
import type { Definition, SinkDefinition } from '../definitions/definition.js'
import { stagesFor, targetOf, type FormatOptions, type Target } from '../definitions/targets.js'
import {
  filtersOf,
  loadingFor,
  sourceOf,
  standingAlone,
  type AllOption,
  type FilterOptions,
  type Given,
  type ReadOptions,
  type WriteOptions,
} from './source.js'

export interface ConvertOptions
  extends ReadOptions, AllOption, WriteOptions, FilterOptions, Amendments, FormatOptions, ObjectOptions {
  /** The format of every destination, in the words of a suffix. */
  to?: string
  checksums?: string[]
  /** The most bytes in one fragment. */
  span?: number
  /** Further places to read, where `next` names further places to write. */
  nextSource?: string[]
  /** The labels of the media to read, where `labels` names those to write. */
  sourceLabels?: string[]
  /** Read each medium back after writing it. */
  verify?: boolean
  /** The size of the buffer before each sink. */
  buffer?: number
  /** Bytes a second. */
  rate?: number
  /** Write a parity file beside each destination, of this many per cent. */
  parity?: number
}

interface Aimed {
  place: Place
  target: Target
}

export function convertJob(given: Given, destinations: readonly Given[], options: ConvertOptions = {}): Definition {
  const { title, identifiers, metadata, classes, isClass, access, preview } = options
  const { description, owner, tags, classType } = options
  const amendments = {
    title,
    description,
    owner,
    tags,
    identifiers,
    metadata,
    classes,
    isClass,
    classType,
    access,
    preview,
  }
  const { all } = options
  const to = options.to ?? (all ? 'axf' : undefined)
  const sinks = destinations.map(parsePlace).map((place) => ({ place, target: targetOf(place, to) }))
  checkOptions(options, sinks)
  // A restored manifest could not show what these options ask for.
  const asked = [...Object.values(amendments), options.xip, options.securityTag]
  const freshManifest =
    options.freshManifest || asked.some((value) => (Array.isArray(value) ? value.length > 0 : value)) || undefined
  const spans = options.span !== undefined || sinks.some(({ place }) => place.medium)
  const next = options.nextSource ?? (spans ? undefined : options.next)
  const source = { ...sourceOf(given, { ...options, ...sourceLoading(parsePlace(given), sinks, options), next }), all }
  const copy = all ? { ...source, changesOnly: true } : standingAlone(source)
  return {
    version: 1,
    // To AXF, a later object of a set is copied as it is; to anything else, the version that it completes is.
    source: sinks.every(({ target }) => target.format === 'axf') ? copy : source,
    stages: [
      ...filtersOf(options),
      ...(options.rate === undefined ? [] : [{ stage: 'rate-limit' as const, rate: options.rate }]),
      { stage: 'amend', ...amendments },
      { stage: 'check-fixity', checksums: options.checksums, keepGoing: options.keepGoing },
    ],
    sinks: sinks.map((sink) => sinkOf(sink, { ...options, to, freshManifest })),
  }
}

/** Where a medium is written, the labels are its own, and so is the library unless the source is shown to be in that too. */
function sourceLoading({ medium }: Place, sinks: readonly Aimed[], options: ConvertOptions): Partial<ConvertOptions> {
  const { labels, sourceLabels, libraryDrives } = options
  if (!sinks.some(({ place }) => place.medium)) return { labels: sourceLabels ?? labels }
  const isInLibrary = medium?.drive && (libraryDrives ?? sourceLabels ?? !isForSinks(sinks, options))
  return { labels: sourceLabels, ...(!isInLibrary && { library: undefined, libraryDrives: undefined }) }
}

const isForSinks = (sinks: readonly Aimed[], { labels, sourceLabels, libraryDrives }: ConvertOptions): boolean =>
  sinks.some(({ place }) => place.medium?.drive) && (libraryDrives ?? labels ?? !sourceLabels) !== false

function sinkOf({ place, target }: Aimed, options: ConvertOptions): SinkDefinition {
  const { force, verify, span, buffer, parity, all, to } = options
  const next = options.next?.map(parsePlace)
  const stages = stagesFor(target, options)
  if (parity !== undefined) stages.push({ stage: 'parity', percent: parity })
  if (buffer !== undefined) stages.push({ stage: 'buffer', size: buffer })
  if (span !== undefined && target.format === 'axf') stages.push({ stage: 'span', size: span })
  if (place.medium) {
    const isServed = isForSinks([{ place, target }], options)
    const loading = loadingFor(place, isServed ? options : { ...options, library: undefined, libraryDrives: undefined })
    return { place, stages, force, next, ...loading, verify }
  }
  return {
    place,
    to: all ? to : undefined,
    stages,
    force,
    next: stages.at(-1)?.stage === 'span' ? next : undefined,
    ...(place.store?.keepsObjects && objectOptionsOf(options)),
  }
}

export function updateJob(set: readonly Given[], folder: Given, out: Given, options: ConvertOptions = {}): Definition {
  const definition = convertJob(folder, [out], { ...options, to: 'axf', nextSource: [] })
  const { place } = definition.source
  return { ...definition, source: { place, plain: options.plain, object: options.object, since: set.map(parsePlace) } }
}

function checkOptions(
  {
    chunkSize,
    span,
    xip,
    securityTag,
    verify,
    parity,
    buffer,
    labels,
    library,
    libraryDrives,
    ...others
  }: ConvertOptions,
  sinks: readonly Aimed[],
): void {
  const refuse = (reason: string): never => {
    throw new ArcpipeError('USAGE', undefined, reason)
  }
  const writes = (wanted: string): boolean => sinks.some(({ target }) => target.format === wanted)
  if (sinks.length === 0) refuse('there is no destination')
  if (chunkSize !== undefined && !(chunkSize >= 1 && chunkSize <= limitOf('chunkSize')))
    refuse(`--chunk-size must be from 1 to ${formatSize(limitOf('chunkSize'))}`)
  if ((chunkSize ?? span) !== undefined && !writes('axf')) refuse('--chunk-size and --span apply only to AXF')
  if (xip !== undefined && !isXipChoice(xip)) refuse(`--xip takes a version from 6.0 to 8.x, or "none", not "${xip}"`)
  if ((xip ?? securityTag) !== undefined && !writes('pax')) refuse('--xip and --security-tag apply only to PAX')
  if ((others.s3Metadata ?? others.storageClass) !== undefined && !sinks.some(({ place }) => place.store?.keepsObjects))
    refuse('--s3-metadata and --storage-class are for writing to S3')
  const media = sinks.filter(({ place }) => place.medium).length
  if (media > 1 && (labels?.length || (library !== undefined && !libraryDrives)))
    refuse('--labels and --library serve one destination; a definition can give each its own')
  if (verify && !sinks.some(({ place }) => place.medium))
    refuse('--verify reads a medium back; for anything else, run "arcpipe verify"')
  if ((parity ?? buffer) !== undefined && sinks.some(({ target }) => target.isFolder))
    refuse('--parity and --buffer do not apply to a folder')
}
