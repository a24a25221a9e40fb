/** What the `tape` commands, and `list` on a whole medium, do. */
import { randomUUID } from 'node:crypto'
import { ArcpipeError, warning, type Finding } from '../../lib/errors.js'
import { KIND } from '../../lib/formats/axf/container.js'
import { headerOf, unlessUnreadable, type Holding, type Summary } from '../../lib/formats/axf/holding.js'
import { SMALLEST_BLOCK, type MediumIdentity } from '../../lib/formats/axf/medium.js'
import { readObjectDocument } from '../../lib/formats/axf/read-documents.js'
import { LONGEST_LABEL } from '../../lib/formats/axf/spanner.js'
import { LARGEST_BLOCK, type DriveStatus } from '../../lib/places/drives/drive.js'
import type { Place } from '../../lib/places/place.js'
import { totalSize } from '../../lib/model/model.js'
import { formatSize } from '../../lib/sizes.js'
import type { Context } from '../../lib/streams/stage.js'
import { timestamp } from '../../lib/text/time.js'
import { listedEntries, type ListedEntry } from '../reports/listing.js'
import type { Medium, Survey } from './medium.js'
import { withMedium } from './open-medium.js'

const DEFAULT_BLOCK_SIZE = 256 * 1024

export interface PrepareOptions extends Context {
  label: string
  blockSize?: number
  capacity?: number
  force?: boolean
}

export async function prepareMedium(place: Place, options: PrepareOptions): Promise<MediumIdentity> {
  const { label, blockSize = DEFAULT_BLOCK_SIZE, capacity, force } = options
  const refuse = (reason: string): ArcpipeError => new ArcpipeError('USAGE', place.label, reason)
  if (!/^[ -~]+$/.test(label) || label !== label.trim() || label.length > LONGEST_LABEL)
    throw refuse(`a label is 1 to ${LONGEST_LABEL} ASCII characters`)
  if (blockSize < SMALLEST_BLOCK || blockSize > LARGEST_BLOCK)
    throw refuse('the block size must be at least 4 KiB, and under 16 MiB')
  if (capacity !== undefined && capacity < 6 * blockSize)
    throw refuse(`a capacity under ${formatSize(6 * blockSize)} could hold nothing`)
  return withMedium(place, 'create', options, async (medium) => {
    const earlier = await checkErasable(medium, force)
    const identity = { uuid: earlier?.uuid ?? randomUUID(), label, blockSize, prepared: timestamp(), capacity }
    await medium.prepare(identity)
    return identity
  })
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

export const mediumStatus = (place: Place, context: Context = {}): Promise<MediumStatus> =>
  withMedium(place, 'status', context, async (medium) => {
    const status = (await medium.drive?.status()) ?? { kind: 'folder' as const, loaded: true }
    const { identity, content } = medium.drive?.isMechanical
      ? { identity: undefined, content: undefined }
      : await medium.survey()
    if (content !== 'axf') return status
    const { holdings, usedBytes } = await medium.stock()
    return { ...status, medium: identity, objects: holdings.length, usedBytes }
  })

export interface ListedObject extends Partial<Summary> {
  state: Holding['state']
  fragment: number
  block?: number
  /** The label of the medium on which it continues. */
  next?: string
  bytes: number
  entries: ListedEntry[]
}

export interface MediumListing {
  medium: Partial<MediumIdentity>
  by: 'index' | 'scan'
  usedBytes: number
  objects: ListedObject[]
  findings: Finding[]
}

/** Undefined if the medium is not AXF. */
export const listMedium = (place: Place, context: Context = {}): Promise<MediumListing | undefined> =>
  withMedium(place, 'read', context, async (medium) =>
    (await medium.survey()).content === 'axf' ? listingOf(medium) : undefined,
  )

export const indexMedium = (place: Place, context: Context = {}): Promise<MediumListing & { wroteIndex: boolean }> =>
  withMedium(place, 'write', context, async (medium) => {
    const wroteIndex = await medium.reindex()
    return { ...(await listingOf(medium)), wroteIndex }
  })

async function listingOf(medium: Medium): Promise<MediumListing> {
  const { holdings, by, usedBytes, findings } = await medium.stock()
  const { identity, blockSize } = await medium.survey()
  const objects: ListedObject[] = []
  for (const { summary, state, fragment, block, link, footer, source } of holdings) {
    const { uuid, name, title, created, set, sequence } = summary ?? {}
    const document = footer
      ? readObjectDocument(medium.place, { kind: KIND.footer, payload: [footer] })
      : (await unlessUnreadable(headerOf(source)))?.document
    const entries = document ? listedEntries(document) : []
    objects.push({
      uuid,
      name,
      title,
      created,
      set,
      sequence,
      state,
      fragment,
      block,
      next: link?.next?.label,
      bytes: totalSize(document?.files ?? []),
      entries,
    })
    if (state === 'incomplete')
      findings.push(
        warning('TRUNCATED', name ?? `block ${block}`, 'the object is incomplete: its writer stopped before its end'),
      )
  }
  return { medium: identity ?? { blockSize }, by, usedBytes, objects, findings }
}
