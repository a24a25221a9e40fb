/** Which of an object's files lie in one of its fragments. */
import type { ReadLink } from './fragments.js'
import { documentOf, headerOf, logicalStart, type Holding } from './holding.js'
import type { AxfEntry, ObjectDocument } from './read-documents.js'

export interface Whereabouts {
  /** Its first byte is here, and its last. */
  begins: boolean
  ends: boolean
  /** Where on the medium its bytes begin, or go on. */
  block?: number
}

export interface Portion {
  /** With checksums, if this fragment has the footer. */
  document: ObjectDocument
  /** Its Fragment Header. */
  link?: ReadLink
  /** Undefined for a file that has nothing here. */
  whereIs: (file: AxfEntry) => Whereabouts | undefined
}

/** An object that is whole is known by its footer, and nothing is read. */
export async function portionOf(holding: Holding): Promise<Portion> {
  const { source, fragment, block, state } = holding
  const document = await documentOf(holding)
  const isWhole = state === 'complete' && fragment === 1
  if (isWhole)
    return { document, whereIs: ({ position }) => ({ begins: true, ends: true, block: block && block + position }) }
  const chunkSize = document.chunkSize ?? (await headerOf(source)).chunkSize
  const { start, bodyStart, link } = await logicalStart(source, document)
  const end = start + (holding.link?.start ?? source.size) - bodyStart
  return {
    document,
    link,
    whereIs({ position, size }) {
      // A File Footer is never parted from its file, and so its first byte stands for it.
      const first = position * chunkSize
      const last = first + size
      if (last < start || first >= end) return undefined
      const offset = Math.max(first, start) - start + bodyStart
      return { begins: first >= start, ends: last < end, block: block && block + offset / chunkSize }
    },
  }
}
