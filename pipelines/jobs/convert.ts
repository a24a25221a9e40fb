/** The definitions that write packages. */
import { ArcpipeError } from '../../lib/errors.js'
import { isXipChoice } from '../../lib/formats/pax/options.js'
import { limitOf } from '../../lib/limits.js'
import type { Place } from '../../lib/places/place.js'
import { parsePlace } from '../../lib/places/table.js'
import { formatSize } from '../../lib/sizes.js'
import type { Amendments } from '../../transforms/amend.js'
import type { Definition, SinkDefinition } from '../definitions/definition.js'
import { stagesFor, targetOf, type FormatOptions, type Target } from '../definitions/targets.js'
import {
  filtersOf,
  sourceOf,
  standingAlone,
  type FilterOptions,
  type Given,
  type ReadOptions,
  type WriteOptions,
} from './source.js'

export interface ConvertOptions extends ReadOptions, WriteOptions, FilterOptions, Amendments, FormatOptions {
  /** The format of every destination, in the words of a suffix. */
  to?: string
  checksums?: string[]
  /** The most bytes in one fragment. */
  span?: number
  /** Further places to read, where `next` names further places to write. */
  nextSource?: string[]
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
  const amendments = { title, identifiers, metadata, classes, isClass, access, preview }
  const sinks = destinations.map(parsePlace).map((place) => ({ place, target: targetOf(place, options.to) }))
  checkOptions(options, sinks)
  // A restored manifest could not show what these options ask for.
  const asked = [...Object.values(amendments), options.xip, options.securityTag]
  const freshManifest =
    options.freshManifest || asked.some((value) => (Array.isArray(value) ? value.length > 0 : value)) || undefined
  const spans = options.span !== undefined || sinks.some(({ place }) => place.medium)
  const source = sourceOf(given, { ...options, next: options.nextSource ?? (spans ? undefined : options.next) })
  return {
    version: 1,
    // To AXF, a later object of a set is copied as it is; to anything else, the version that it completes is.
    source: sinks.every(({ target }) => target.format === 'axf') ? standingAlone(source) : source,
    stages: [
      ...filtersOf(options),
      ...(options.rate === undefined ? [] : [{ stage: 'rate-limit' as const, rate: options.rate }]),
      { stage: 'amend', ...amendments },
      { stage: 'check-fixity', checksums: options.checksums, keepGoing: options.keepGoing },
    ],
    sinks: sinks.map((sink) => sinkOf(sink, { ...options, freshManifest })),
  }
}

function sinkOf({ place, target }: Aimed, options: ConvertOptions): SinkDefinition {
  const { force, changer, verify, span, buffer, parity } = options
  const next = options.next?.map(parsePlace)
  const stages = stagesFor(target, options)
  if (parity !== undefined) stages.push({ stage: 'parity', percent: parity })
  if (buffer !== undefined) stages.push({ stage: 'buffer', size: buffer })
  if (span !== undefined && target.format === 'axf') stages.push({ stage: 'span', size: span })
  if (place.medium) return { place, stages, force, next, changer, verify }
  return { place, stages, force, next: stages.at(-1)?.stage === 'span' ? next : undefined }
}

export function updateJob(set: readonly Given[], folder: Given, out: Given, options: ConvertOptions = {}): Definition {
  const definition = convertJob(folder, [out], { ...options, to: 'axf', nextSource: [] })
  const { place } = definition.source
  return { ...definition, source: { place, plain: options.plain, object: options.object, since: set.map(parsePlace) } }
}

function checkOptions(
  { chunkSize, span, xip, securityTag, verify, parity, buffer }: ConvertOptions,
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
  if (verify && !sinks.some(({ place }) => place.medium))
    refuse('--verify reads a medium back; for anything else, run "arcpipe verify"')
  if ((parity ?? buffer) !== undefined && sinks.some(({ target }) => target.isFolder))
    refuse('--parity and --buffer do not apply to a folder')
}
