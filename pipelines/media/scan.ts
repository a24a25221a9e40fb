/** What a block medium has been found to hold. */
import type { Container } from '../../lib/formats/axf/container.js'
import type { ReadLink } from '../../lib/formats/axf/fragments.js'
import type { Summary } from '../../lib/formats/axf/holding.js'
import { readIndex, type Indexed, type MediumIdentity } from '../../lib/formats/axf/medium.js'
import type { Impasse } from '../../lib/places/drives/drive.js'

export interface Found extends Indexed {
  summary?: Summary
  /** The block at which its Object Footer begins, if we have just written it. */
  footerStart?: number
  /** It is torn just where one of its files begins, so a header behind it would be taken for that file. */
  hidesNext?: boolean
  /** Its Fragment Footer, and the block at which that begins. */
  link?: ReadLink & { block: number }
}

export interface Scan {
  items: Found[]
  /** The block after the last that holds data. */
  end: number
  /** The last sound index, and the block after it. */
  index?: { start: number; end: number; items?: Indexed[] }
  by: 'index' | 'scan'
  /** From an index, for a medium whose own is lost. */
  identity?: MediumIdentity
  /** Blocks that were tried, and could not be read. */
  unreadable?: number[]
  /** Where structures begin that are part of no object that was found. */
  strays?: number[]
  /** Why nothing is known of what lies behind `end`. */
  impasse?: Impasse
  /** A disk has zeros where its end marker should be. */
  isUnmarked?: boolean
}

/** An index knows of objects whose header and footer have both been damaged since. */
export function withIndexed(found: readonly Found[], indexed: readonly Indexed[]): Found[] {
  const lost = indexed.filter(
    ({ start, footer }) => footer && !found.some((item) => item.start === start && item.footer),
  )
  const others = found.filter(({ start }) => !lost.some((item) => item.start <= start && start < item.end))
  return [...others, ...lost].sort((a, b) => a.start - b.start)
}

/** An index lists what lies before it, in order. One that says otherwise is not where it was written. */
export function plausibleItems(index: Container, block: number): Indexed[] | undefined {
  const items = readIndex(index.payload)
  const isInOrder = items?.every(
    ({ start, end }, at) => start >= 0 && start < end && end <= (items[at + 1]?.start ?? block),
  )
  return isInOrder ? items : undefined
}

export const itemAt = ({ items }: Scan, block: number): Found | undefined =>
  items.find(({ start, end }) => start <= block && block < end)
