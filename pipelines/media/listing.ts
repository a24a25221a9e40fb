/** Every object on a medium, as plain data. */
import { warning, type Finding } from '../../lib/errors.js'
import { documentOf, unlessUnreadable, type Holding, type Summary } from '../../lib/formats/axf/holding.js'
import type { MediumIdentity } from '../../lib/formats/axf/medium.js'
import { portionOf, type Portion } from '../../lib/formats/axf/portion.js'
import { totalSize } from '../../lib/model/model.js'
import { listedEntries, type ListedEntry } from '../reports/listing.js'
import type { Medium } from './medium.js'

export interface ListedObject extends Partial<Summary> {
  state: Holding['state']
  fragment: number
  block?: number
  /** The labels of the media from which, and on which, it continues. */
  previous?: string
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

export async function listingOf(medium: Medium): Promise<MediumListing> {
  const { holdings, by, usedBytes, findings } = await medium.stock()
  const { identity, blockSize } = await medium.survey()
  const objects: ListedObject[] = []
  for (const holding of holdings) {
    const { summary, state, fragment, block, link } = holding
    const { uuid, name, title, created, set, sequence } = summary ?? {}
    const portion = fragment > 1 || link ? await unlessUnreadable(portionOf(holding)) : undefined
    const document = portion?.document ?? (await unlessUnreadable(documentOf(holding)))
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
      previous: portion?.link?.previous?.label,
      next: link?.next?.label,
      bytes: totalSize(document?.files ?? []),
      entries: portion ? withWhereabouts(entries, portion) : entries,
    })
    if (state === 'incomplete')
      findings.push(
        warning('TRUNCATED', name ?? `block ${block}`, 'the object is incomplete: its writer stopped before its end'),
      )
  }
  return { medium: identity ?? { blockSize }, by, usedBytes, objects, findings }
}

function withWhereabouts(entries: ListedEntry[], { document, whereIs }: Portion): ListedEntry[] {
  const files = new Map(document.files.map((file) => [file.path, file]))
  return entries.map((entry) => {
    const file = files.get(entry.path)
    if (!file) return entry
    const { begins, ends } = whereIs(file) ?? {}
    if (begins === undefined) return { ...entry, here: 'none' }
    return { ...entry, here: begins && ends ? 'all' : 'part' }
  })
}
