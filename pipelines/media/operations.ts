/** What the `tape` commands, and `list` on a whole medium, do. */
import { randomUUID } from 'node:crypto'
import { ArcpipeError, warning, type Finding } from '../../lib/errors.js'
import { KIND } from '../../lib/formats/axf/container.js'
import { headerOf, unlessDamaged, type Holding, type Summary } from '../../lib/formats/axf/holding.js'
import { SMALLEST_BLOCK, type MediumIdentity } from '../../lib/formats/axf/medium.js'
import { readObjectDocument } from '../../lib/formats/axf/read-documents.js'
import { LONGEST_LABEL } from '../../lib/formats/axf/spanner.js'
import { LARGEST_BLOCK, type DriveStatus } from '../../lib/io/drives/drive.js'
import { totalSize } from '../../lib/model.js'
import { formatSize } from '../../lib/sizes.js'
import type { Context } from '../../lib/stage.js'
import { timestamp } from '../../lib/time.js'
import { listedEntries, type ListedEntry } from '../listing.js'
import { withMedium, type Medium } from './medium.js'

const DEFAULT_BLOCK_SIZE = 256 * 1024

export interface PrepareOptions extends Context {
  label: string
  blockSize?: number
  capacity?: number
  force?: boolean
}

export async function prepareMedium(place: string, options: PrepareOptions): Promise<MediumIdentity> {
  const { label, blockSize = DEFAULT_BLOCK_SIZE, capacity, force } = options
  const refuse = (reason: string): ArcpipeError => new ArcpipeError('USAGE', place, reason)
  if (!/^[ -~]+$/.test(label) || label !== label.trim() || label.length > LONGEST_LABEL)
    throw refuse(`a label is 1 to ${LONGEST_LABEL} ASCII characters`)
  if (blockSize < SMALLEST_BLOCK || blockSize > LARGEST_BLOCK)
    throw refuse('the block size must be at least 4 KiB, and under 16 MiB')
  if (capacity !== undefined && capacity < 6 * blockSize)
    throw refuse(`a capacity under ${formatSize(6 * blockSize)} could hold nothing`)
  return withMedium(place, 'create', options, async (medium) => {
    const held = await contentOf(medium)
    if (held.what && !force)
      throw new ArcpipeError('DESTINATION_EXISTS', place, `it holds ${held.what}; --force erases it`)
    const identity = { uuid: held.uuid ?? randomUUID(), label, blockSize, prepared: timestamp(), capacity }
    await medium.prepare(identity)
    return identity
  })
}

/** What preparing or benchmarking a medium would destroy, if anything. */
export async function contentOf(medium: Medium): Promise<{ what?: string; uuid?: string }> {
  const survey = await unlessDamaged(medium.survey())
  if (survey?.content === 'blank') return {}
  if (survey?.content === 'axf' && !survey.identity) await unlessDamaged(medium.catalogue()).catch(() => undefined)
  const { identity } = survey ?? {}
  return { what: identity ? `the AXF medium ${identity.label}` : 'data', uuid: identity?.uuid }
}

export interface MediumStatus extends Omit<DriveStatus, 'kind'> {
  kind: DriveStatus['kind'] | 'folder'
  /** Not for a tape in a drive, which would have to move. */
  medium?: MediumIdentity
  objects?: number
  usedBytes?: number
}

export const mediumStatus = (place: string, context: Context = {}): Promise<MediumStatus> =>
  withMedium(place, 'status', context, async (medium) => {
    const status = (await medium.drive?.status()) ?? { kind: 'folder' as const, loaded: true }
    const { identity, content } = medium.drive?.isMechanical
      ? { identity: undefined, content: undefined }
      : await medium.survey()
    if (content !== 'axf') return status
    const { holdings, usedBytes } = await medium.catalogue()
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
export const listMedium = (place: string, context: Context = {}): Promise<MediumListing | undefined> =>
  withMedium(place, 'read', context, async (medium) =>
    (await medium.survey()).content === 'axf' ? listingOf(medium) : undefined,
  )

export const indexMedium = (place: string, context: Context = {}): Promise<MediumListing & { wroteIndex: boolean }> =>
  withMedium(place, 'write', context, async (medium) => {
    const wroteIndex = await medium.reindex()
    return { ...(await listingOf(medium)), wroteIndex }
  })

async function listingOf(medium: Medium): Promise<MediumListing> {
  const { holdings, by, usedBytes, findings } = await medium.catalogue()
  const { identity, blockSize } = await medium.survey()
  const objects: ListedObject[] = []
  for (const { summary, state, fragment, block, link, footer, source } of holdings) {
    const { uuid, name, title, created, set, sequence } = summary ?? {}
    const document = footer
      ? readObjectDocument(medium.place, { kind: KIND.footer, payload: [footer] })
      : (await unlessDamaged(headerOf(source)))?.document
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
