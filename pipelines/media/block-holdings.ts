/** From what a scan has found to objects that can be read. */
import { declaredLength, KIND, kindAt } from '../../lib/formats/axf/container.js'
import { headerOf, stateOf, summarise, unlessUnreadable, type Holding } from '../../lib/formats/axf/holding.js'
import { SMALLEST_BLOCK } from '../../lib/formats/axf/medium.js'
import type { Drive } from '../../lib/places/drives/drive.js'
import { extentSource, type ExtentOptions } from '../../lib/places/drives/sources.js'
import { readRange, type SeekableSource } from '../../lib/streams/byte-source.js'
import type { Found } from './scan.js'

export async function holdingAt(
  drive: Drive,
  blockSize: number,
  item: Found,
  where: string,
  context: ExtentOptions,
): Promise<Holding> {
  const { start, fragment, footer, link } = item
  const source = extentSource(drive, blockSize, item, context)
  const xml = footer ?? (item.summary ? undefined : (await unlessUnreadable(headerOf(source)))?.payload)
  return {
    source,
    where,
    fragment,
    footer,
    block: start,
    isDraft: (!xml && !item.summary && (await isHalfAHeader(drive, item, source))) || undefined,
    state: stateOf(footer !== undefined, link !== undefined),
    summary: xml ? summarise(drive.place, Array.isArray(xml) ? Buffer.concat(xml) : xml) : item.summary,
    link: link && { ...link, start: (link.block - start - item.marks.length) * blockSize },
  }
}

/** With an index right behind it, as the next writer leaves, it was cut off before its first file. */
async function isHalfAHeader(drive: Drive, { end }: Found, source: SeekableSource): Promise<boolean> {
  const head = await unlessUnreadable(readRange(source, 0, Math.min(source.size, SMALLEST_BLOCK)))
  if (!head || kindAt(head) !== KIND.header || (declaredLength(head) ?? 0) <= source.size) return false
  await drive.seek(end)
  const next = await unlessUnreadable(drive.readRecord())
  return next instanceof Buffer && kindAt(next) === KIND.index
}

/** For a later fragment, only the object's last bytes say. */
export async function footerStartOf(
  item: Found,
  source: SeekableSource,
  blockSize: number,
): Promise<number | undefined> {
  const { start, end, fragment, marks, footer, footerStart } = item
  if (footerStart !== undefined) return footerStart
  const position = footer && fragment === 1 && marks.length === 0 && summarise(source.label, footer).footerPosition
  if (position && start + position < end) return start + position
  const tail = await unlessUnreadable(readRange(source, source.size - 8, 8))
  const blocks = tail?.length === 8 ? Number(tail.readBigUInt64LE(0)) + 1 : 0
  return blocks > 0 && blocks * blockSize < source.size ? end - blocks : undefined
}
