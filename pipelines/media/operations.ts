/** What the `tape` commands, and `list` on a whole medium, do. */
import { randomUUID } from 'node:crypto'
import { ArcpipeError, failure, isFailure, warning, type Finding } from '../../lib/errors.js'
import { isKnown, unlessUnreadable } from '../../lib/formats/axf/holding.js'
import { SMALLEST_BLOCK, type MediumIdentity } from '../../lib/formats/axf/medium.js'
import { LONGEST_LABEL } from '../../lib/formats/axf/spanner.js'
import { LARGEST_BLOCK, type DriveStatus } from '../../lib/places/drives/drive.js'
import type { Place } from '../../lib/places/place.js'
import { formatSize } from '../../lib/sizes.js'
import { formatTime, parseTime, timestamp } from '../../lib/text/time.js'
import { requireCatalogue } from '../catalogue/file.js'
import type { Loading } from '../definitions/definition.js'
import { inBay, type BayOptions } from './bay.js'
import { catalogueMedium, Cataloguer, type Recorded } from './cataloguer.js'
import { eject } from './library.js'
import { listingOf, type MediumListing } from './listing.js'
import { capacityOf, type Medium, type Survey } from './medium.js'

export interface MediumOptions extends BayOptions, Loading {}

const DEFAULT_BLOCK_SIZE = 256 * 1024
/** The Medium Identifier must fit the smallest block. */
const LONGEST_OWNER = 256

export interface PrepareOptions extends MediumOptions {
  label: string
  blockSize?: number
  capacity?: number
  owner?: string
  force?: boolean
}

export async function prepareMedium(place: Place, options: PrepareOptions): Promise<MediumIdentity> {
  const { label, blockSize = DEFAULT_BLOCK_SIZE, capacity, owner, force } = options
  const refuse = (reason: string): ArcpipeError => new ArcpipeError('USAGE', place.label, reason)
  if (!/^[ -~]+$/.test(label) || label !== label.trim() || label.length > LONGEST_LABEL)
    throw refuse(`a label is 1 to ${LONGEST_LABEL} ASCII characters`)
  if (owner !== undefined && (owner.trim() === '' || owner.length > LONGEST_OWNER))
    throw refuse(`an owner is 1 to ${LONGEST_OWNER} characters`)
  if (blockSize < SMALLEST_BLOCK || blockSize > LARGEST_BLOCK)
    throw refuse('the block size must be at least 4 KiB, and under 16 MiB')
  if (capacity !== undefined && capacity < 6 * blockSize)
    throw refuse(`a capacity under ${formatSize(6 * blockSize)} could hold nothing`)
  return inBay(place, 'create', options, async (bay) => {
    const medium = await bay.openUnlabelled(label)
    const earlier = await checkErasable(medium, force)
    const identity = {
      uuid: earlier?.uuid ?? randomUUID(),
      label,
      blockSize,
      prepared: timeAfter(earlier?.prepared),
      capacity,
      owner,
    }
    await medium.prepare(identity)
    await Cataloguer.of(options, options)?.notePrepared(identity)
    return identity
  })
}

/** A catalogue knows that a medium was erased by this time having changed. */
function timeAfter(earlier: string | undefined): string {
  const now = timestamp()
  const ahead = (parseTime(earlier) ?? -Infinity) - (parseTime(now) as number)
  return ahead >= 0 && ahead < 60e6 ? formatTime((parseTime(earlier) as number) + 1e6) : now
}

/** The guard before whatever writes a medium from its beginning. Returns the identity that it has, if any. */
export async function checkErasable(medium: Medium, force = false): Promise<MediumIdentity | undefined> {
  const survey = await unlessUnreadable(medium.survey())
  // A scan finds a lost identity in an index.
  if (survey?.content === 'axf' && !survey.identity) await medium.stock().catch(() => undefined)
  if (force || (survey && (await medium.isUnused()))) return survey?.identity
  throw new ArcpipeError('DESTINATION_EXISTS', medium.place, whatForceErases(medium, survey))
}

function whatForceErases({ drive }: Medium, survey: Survey | undefined): string {
  if (survey?.content === 'axf')
    return `it is the AXF medium ${survey.identity?.label ?? 'whose label is lost'}; --force would delete every object on it`
  if (!drive) return 'it holds other files; --force makes it a medium all the same, and deletes none of them'
  const what = survey?.content === 'unreadable' ? 'it cannot be read, and may hold data' : 'it holds data'
  return `${what}; --force would delete all that is on it`
}

export interface MediumStatus extends Omit<DriveStatus, 'kind'> {
  kind: DriveStatus['kind'] | 'folder'
  /** Not for a tape in a drive, which would have to move. */
  medium?: MediumIdentity
  objects?: number
  usedBytes?: number
}

export const mediumStatus = (place: Place): Promise<MediumStatus> =>
  inBay(place, 'status', {}, async (bay) => {
    const medium = await bay.open()
    const status = (await medium.drive?.status()) ?? { kind: 'folder' as const, loaded: true }
    const { identity, content } = medium.drive?.isMechanical
      ? { identity: undefined, content: undefined }
      : await medium.survey()
    if (content !== 'axf') return status
    const { holdings, usedBytes } = await medium.stock()
    const isBounded = identity && capacityOf(identity, medium.drive) < Infinity
    const room = isBounded ? Math.max(0, (await medium.room()) ?? 0) : undefined
    return { ...status, medium: identity, objects: holdings.length, usedBytes, room }
  })

/** Undefined if the medium is not AXF. */
export const listMedium = (place: Place, options: MediumOptions = {}): Promise<MediumListing | undefined> =>
  inBay(place, 'read', options, async (bay) => {
    const medium = await bay.open(options.labels?.[0])
    return (await medium.survey()).content === 'axf' ? listingOf(medium) : undefined
  })

export const indexMedium = (
  place: Place,
  options: MediumOptions = {},
): Promise<MediumListing & { wroteIndex: boolean }> =>
  inBay(place, 'write', options, async (bay) => {
    const medium = await bay.open()
    const wroteIndex = await medium.reindex()
    return { ...(await listingOf(medium)), wroteIndex }
  })

export interface Ejection {
  /** False if the drive was empty. */
  ejected: boolean
  /** In a library: where the cartridge has gone. */
  slot?: number
}

export const ejectMedium = (place: Place, options: MediumOptions = {}): Promise<Ejection> =>
  inBay(place, 'status', options, async ({ library }) => {
    const slot = await library?.empty()
    return { ejected: library ? slot !== undefined : await eject(place, options), slot }
  })

export interface Catalogued {
  ok: boolean
  media: Omit<Recorded, 'findings'>[]
  findings: Finding[]
}

/** Records the medium that is there, or each of those with these labels. No file is read. */
export async function catalogueMedia(place: Place, options: MediumOptions): Promise<Catalogued> {
  const path = requireCatalogue(options)
  const media: Catalogued['media'] = []
  const findings: Finding[] = []
  await inBay(place, 'read', { ...options, report: (finding) => findings.push(finding) }, async (bay) => {
    await bay.library?.check(options.labels ?? [])
    for (const label of options.labels?.length ? options.labels : [undefined]) {
      const medium = await bay.open(label)
      const { findings: ofCatalogue, ...recorded } = await catalogueMedium(path, medium, options)
      media.push(recorded)
      findings.push(...(await findingsOnUnrecorded(medium)), ...ofCatalogue)
    }
  })
  return { ok: !findings.some(isFailure), media, findings }
}

async function findingsOnUnrecorded(medium: Medium): Promise<Finding[]> {
  const { holdings, findings, doubt } = await medium.stock()
  const { place } = medium
  const left = holdings.filter((it) => !it.isDraft && (!isKnown(it) || it.state === 'incomplete'))
  return [
    ...findings,
    ...(doubt && !findings.some(isFailure) ? [failure('CONTAINER_DAMAGED', place, doubt)] : []),
    ...left.map(({ summary, block, source }) =>
      summary
        ? warning('TRUNCATED', place, `${summary.name} is incomplete, and is not recorded`)
        : failure(
            'CONTAINER_DAMAGED',
            source.label,
            `an object${block ? ` at block ${block}` : ''} cannot be read, and is not recorded`,
          ),
    ),
  ]
}
