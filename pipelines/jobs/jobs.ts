/** The definitions that the commands run. */
import { ArcpipeError } from '../../lib/errors.js'
import { isXipChoice } from '../../lib/formats/pax/options.js'
import { isMediumPlace } from '../../lib/places/table.js'
import { limitOf } from '../../lib/limits.js'
import { formatSize } from '../../lib/sizes.js'
import type { Amendments } from '../../transforms/amend.js'
import type { Definition, SinkDefinition, SourceDefinition, StageDefinition } from '../definitions/definition.js'
import { stagesFor, targetOf, type FormatOptions, type Target } from '../definitions/targets.js'

export interface ReadOptions extends Pick<SourceDefinition, 'plain' | 'object' | 'next' | 'changer' | 'changesOnly'> {
  /** Which version of a Collected Set. */
  setVersion?: number
}

export interface WriteOptions {
  force?: boolean
  keepGoing?: boolean
}

export interface ExtractOptions extends ReadOptions, WriteOptions {
  /** Only these files and folders. */
  paths?: string[]
}

export interface ConvertOptions extends ReadOptions, WriteOptions, Amendments, FormatOptions {
  /** The format of every destination, in the words of a suffix. */
  to?: string
  checksums?: string[]
  include?: string[]
  exclude?: string[]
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

const sourceOf = (
  place: string,
  { plain, object, next, changer, setVersion: version, changesOnly }: ReadOptions,
): SourceDefinition => ({
  ...{ place, plain, object, next, changer, version, changesOnly },
})

/** Unless other objects of its set are named, a later object stands for itself. */
const standsAlone = ({ changesOnly, next, setVersion }: ReadOptions): boolean | undefined =>
  changesOnly ?? ((!next?.length && setVersion === undefined) || undefined)

export function convertJob(source: string, destinations: readonly string[], options: ConvertOptions = {}): Definition {
  const {
    title,
    identifiers,
    metadata,
    classes,
    isClass,
    access,
    preview,
    keepGoing,
    checksums,
    include,
    exclude,
    rate,
  } = options
  const amendments = { title, identifiers, metadata, classes, isClass, access, preview }
  const targets = destinations.map((place) => targetOf(place, options.to))
  checkOptions(options, targets)
  // A restored manifest could not show what these options ask for.
  const asked = [...Object.values(amendments), options.xip, options.securityTag]
  const freshManifest =
    options.freshManifest || asked.some((value) => (Array.isArray(value) ? value.length > 0 : value)) || undefined
  const spans = options.span !== undefined || destinations.some(isMediumPlace)
  const reading = { ...options, next: options.nextSource ?? (spans ? undefined : options.next) }
  // To AXF, a later object of a set is copied as it is; to anything else, the version that it completes is.
  const changesOnly = targets.every(({ format }) => format === 'axf') ? standsAlone(reading) : options.changesOnly
  return {
    version: 1,
    source: sourceOf(source, { ...reading, changesOnly }),
    stages: [
      ...(include?.length ? [{ stage: 'include' as const, globs: include }] : []),
      ...(exclude?.length ? [{ stage: 'exclude' as const, globs: exclude }] : []),
      ...(rate === undefined ? [] : [{ stage: 'rate-limit' as const, rate }]),
      { stage: 'amend', ...amendments },
      { stage: 'check-fixity', checksums, keepGoing },
    ],
    sinks: destinations.map((place, at) => sinkOf(place, targets[at] as Target, { ...options, freshManifest })),
  }
}

function sinkOf(place: string, target: Target, options: ConvertOptions): SinkDefinition {
  const { force, next, changer, verify, span, buffer, parity } = options
  const stages: StageDefinition[] = stagesFor(target, options)
  if (parity !== undefined) stages.push({ stage: 'parity', percent: parity })
  if (buffer !== undefined) stages.push({ stage: 'buffer', size: buffer })
  if (span !== undefined && target.format === 'axf') stages.push({ stage: 'span', size: span })
  if (isMediumPlace(place)) return { place, stages, force, next, changer, verify }
  return { place, stages, force, next: stages.at(-1)?.stage === 'span' ? next : undefined }
}

export function updateJob(
  set: readonly string[],
  folder: string,
  out: string,
  options: ConvertOptions = {},
): Definition {
  const definition = convertJob(folder, [out], { ...options, to: 'axf', nextSource: [] })
  return { ...definition, source: { place: folder, plain: options.plain, object: options.object, since: [...set] } }
}

export const verifyJob = (source: string, options: ReadOptions = {}): Definition => ({
  version: 1,
  source: sourceOf(source, { ...options, changesOnly: standsAlone(options) }),
  stages: [{ stage: 'check-fixity', keepGoing: true, needsManifest: true }],
})

export const listJob = (source: string, options: ReadOptions = {}): Definition => ({
  version: 1,
  source: { ...sourceOf(source, options), bodies: false },
})

export const extractJob = (source: string, folder: string, options: ExtractOptions = {}): Definition => ({
  version: 1,
  source: { ...sourceOf(source, options), paths: options.paths },
  stages: [{ stage: 'check-fixity', keepGoing: options.keepGoing }],
  sinks: [{ place: folder, force: options.force, merge: true, stages: [{ stage: 'repackage', format: 'plain' }] }],
})

export const DAMAGED_FOLDER = 'arcpipe-damaged'

export const salvageJob = (source: string, folder: string, options: ExtractOptions = {}): Definition => ({
  version: 1,
  source: { place: source, object: options.object, next: options.next, salvage: true },
  stages: [{ stage: 'check-fixity', keepGoing: true }],
  sinks: [
    {
      place: folder,
      force: options.force,
      merge: true,
      setAside: DAMAGED_FOLDER,
      stages: [{ stage: 'repackage', format: 'plain', recordDamage: false }],
    },
  ],
})

export interface SendOptions extends ReadOptions, Pick<ConvertOptions, 'checksums' | 'chunkSize' | 'rate'> {
  tokenFile: string
  name?: string
}

export const sendJob = (source: string, url: string, options: SendOptions): Definition => ({
  version: 1,
  source: sourceOf(source, { ...options, changesOnly: standsAlone(options) }),
  stages: [{ stage: 'check-fixity', checksums: options.checksums }],
  sinks: [
    {
      ...{ place: url, tokenFile: options.tokenFile, name: options.name },
      stages: [
        ...stagesFor({ format: 'axf' }, options),
        ...(options.rate ? [{ stage: 'rate-limit' as const, rate: options.rate }] : []),
      ],
    },
  ],
})

function checkOptions(
  { chunkSize, span, xip, securityTag, verify, parity, buffer }: ConvertOptions,
  targets: readonly Target[],
): void {
  const refuse = (reason: string): never => {
    throw new ArcpipeError('USAGE', undefined, reason)
  }
  const writes = (wanted: string): boolean => targets.some(({ format }) => format === wanted)
  if (targets.length === 0) refuse('there is no destination')
  if (chunkSize !== undefined && !(chunkSize >= 1 && chunkSize <= limitOf('chunkSize')))
    refuse(`--chunk-size must be from 1 to ${formatSize(limitOf('chunkSize'))}`)
  if ((chunkSize ?? span) !== undefined && !writes('axf')) refuse('--chunk-size and --span apply only to AXF')
  if (xip !== undefined && !isXipChoice(xip)) refuse(`--xip takes a version from 6.0 to 8.x, or "none", not "${xip}"`)
  if ((xip ?? securityTag) !== undefined && !writes('pax')) refuse('--xip and --security-tag apply only to PAX')
  if (verify && !targets.some(({ isMedium }) => isMedium))
    refuse('--verify reads a medium back; for anything else, run "arcpipe verify"')
  if ((parity ?? buffer) !== undefined && targets.some(({ format, container }) => format !== 'axf' && !container))
    refuse('--parity and --buffer do not apply to a folder')
}
