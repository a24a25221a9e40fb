/** The definitions that the commands run. */
import { DEFAULT_ALGORITHM, requireAlgorithm } from '../lib/checksums/algorithms.js'
import { ArcpipeError } from '../lib/errors.js'
import { isXipChoice, type PaxOptions } from '../lib/formats/pax/options.js'
import { isStreamPlace } from '../lib/io/places.js'
import { LIMITS } from '../lib/limits.js'
import { formatSize } from '../lib/sizes.js'
import type { Amendments } from '../transforms/amend.js'
import { ACCEPTED_ALGORITHMS } from '../transforms/formats.js'
import type { Definition, SourceDefinition, StageDefinition } from './definition.js'
import { parseTarget, TARGET_WORDS, targetBySuffix, type Target } from './targets.js'

export interface SourceOptions {
  plain?: boolean
}

export interface WriteOptions {
  force?: boolean
  keepGoing?: boolean
}

export interface ConvertOptions extends SourceOptions, WriteOptions, Amendments, PaxOptions {
  /** The format of every destination, in the words of a suffix. */
  to?: string
  checksums?: string[]
  chunkSize?: number
  freshManifest?: boolean
}

const sourceOf = (place: string, { plain }: SourceOptions): SourceDefinition => ({ place, plain })

export function convertJob(source: string, destinations: readonly string[], options: ConvertOptions = {}): Definition {
  const { title, identifiers, metadata, classes, isClass, access, preview, force, keepGoing } = options
  const amendments = { title, identifiers, metadata, classes, isClass, access, preview }
  const targets = destinations.map((place) => targetOf(place, options.to))
  checkOptions(options, targets)
  // A restored manifest could not show what these options ask for.
  const asked = [...Object.values(amendments), options.xip, options.securityTag]
  const fresh =
    options.freshManifest || asked.some((value) => (Array.isArray(value) ? value.length > 0 : value)) || undefined
  return {
    version: 1,
    source: sourceOf(source, options),
    stages: [
      { stage: 'amend', ...amendments },
      { stage: 'check-fixity', checksums: checksumsFor(targets, options.checksums), keepGoing },
    ],
    sinks: destinations.map((place, at) => ({
      place,
      force,
      stages: stagesFor(targets[at] as Target, { ...options, freshManifest: fresh }),
    })),
  }
}

export const verifyJob = (source: string, options: SourceOptions = {}): Definition => ({
  version: 1,
  source: sourceOf(source, options),
  stages: [{ stage: 'check-fixity', checksums: [], keepGoing: true, needsManifest: true }],
  sinks: [],
})

export const listJob = (source: string, options: SourceOptions = {}): Definition => ({
  version: 1,
  source: { ...sourceOf(source, options), bodies: false },
  stages: [],
  sinks: [],
})

export const extractJob = (
  source: string,
  folder: string,
  options: SourceOptions & WriteOptions & { paths?: string[] } = {},
): Definition => ({
  version: 1,
  source: { ...sourceOf(source, options), paths: options.paths },
  stages: [{ stage: 'check-fixity', checksums: [], keepGoing: options.keepGoing }],
  sinks: [{ place: folder, force: options.force, merge: true, stages: [{ stage: 'repackage', format: 'plain' }] }],
})

function targetOf(place: string, to: string | undefined): Target {
  const target =
    to === undefined ? (isStreamPlace(place) ? { format: 'axf' as const } : targetBySuffix(place)) : parseTarget(to)
  if (target) return target
  throw new ArcpipeError('USAGE', place, `its suffix names no format; add one, or use --to (${TARGET_WORDS})`)
}

function checkOptions({ chunkSize, xip, securityTag }: ConvertOptions, targets: readonly Target[]): void {
  const refuse = (reason: string): never => {
    throw new ArcpipeError('USAGE', undefined, reason)
  }
  const writes = (wanted: string): boolean => targets.some(({ format }) => format === wanted)
  if (targets.length === 0) refuse('there is no destination')
  if (chunkSize !== undefined && !(chunkSize >= 1 && chunkSize <= LIMITS.chunkSize)) {
    refuse(`--chunk-size must be from 1 to ${formatSize(LIMITS.chunkSize)}`)
  }
  if (chunkSize !== undefined && !writes('axf')) refuse('--chunk-size applies only to AXF')
  if (xip !== undefined && !isXipChoice(xip)) refuse(`--xip takes a version from 6.0 to 8.x, or "none", not "${xip}"`)
  if ((xip ?? securityTag) !== undefined && !writes('pax')) refuse('--xip and --security-tag apply only to PAX')
}

/** Those asked for, and the default too if a target can hold none of them. */
function checksumsFor(targets: readonly Target[], asked: readonly string[] = []): string[] {
  const checksums: string[] = [...new Set(asked.map(requireAlgorithm))]
  const isServed = ({ format }: Target): boolean =>
    ACCEPTED_ALGORITHMS[format]?.some((it) => checksums.includes(it)) ?? true
  return targets.every(isServed) ? checksums : [...checksums, DEFAULT_ALGORITHM]
}

function stagesFor({ format, container }: Target, options: ConvertOptions): StageDefinition[] {
  const { chunkSize, freshManifest: fresh, xip, securityTag } = options
  if (format === 'axf')
    return [{ stage: 'emit-footers', chunkSize }, { stage: 'frame' }, { stage: 'pad' }, { stage: 'chunk' }]
  if (container === 'xml') return [{ stage: 'write-xfdu-document', fresh }]
  const stages: StageDefinition[] = [
    { stage: 'repackage', format, fresh, ...(format === 'pax' && { xip, securityTag }) },
  ]
  if (container) stages.push({ stage: container === 'zip' ? 'pack-zip' : 'pack-tar' })
  if (container === 'tar.gz') stages.push({ stage: 'gzip' })
  return stages
}
