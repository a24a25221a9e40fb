/** Finds what a block medium holds: from its last index where it can, and otherwise from the objects themselves. */
import type { SeekableSource } from '../../lib/streams/byte-source.js'
import { parseValue } from '../../lib/streams/cursor.js'
import { declaredLength, HEAD, KIND, kindAt, TAIL, uuidField, type Container } from '../../lib/formats/axf/container.js'
import { readLink } from '../../lib/formats/axf/fragments.js'
import { headerOf, logicalStart, summarise, unlessUnreadable } from '../../lib/formats/axf/holding.js'
import {
  chunkSizeAt,
  footerElement,
  readIdentity,
  type Indexed,
  type MediumIdentity,
} from '../../lib/formats/axf/medium.js'
import { readContainer } from '../../lib/formats/axf/read-container.js'
import { Impasse, type Drive, type DriveRecord } from '../../lib/places/drives/drive.js'
import { extentSource, type Extent } from '../../lib/places/drives/sources.js'
import type { Context } from '../../lib/streams/stage.js'
import { itemAt, plausibleItems, withIndexed, type Found, type Scan } from './scan.js'

const ENDINGS: string[] = [KIND.index, KIND.footer, KIND.fragmentFooter]

export class Scanner {
  readonly #owner: string | undefined
  readonly #unreadable = new Set<number>()
  /** What the last read met, if it could get no further. */
  #impasse: Impasse | undefined

  constructor(
    private readonly drive: Drive,
    private readonly blockSize: number,
    private readonly identity: MediumIdentity | undefined,
    private readonly context: Context,
  ) {
    this.#owner = identity && uuidField(identity.uuid).toString('hex')
  }

  source(extent: Extent): SeekableSource {
    const { blocks, signal } = this.context
    return extentSource(this.drive, this.blockSize, extent, { blocks, signal })
  }

  /** Reads back from the end of the data, on a drive that can find that: to the last index, and on from there. */
  async fromIndex(first: number): Promise<Scan | undefined> {
    const last = await this.#lastContainer(first)
    if (last === 'none') return { items: [], end: first, by: 'index' }
    if (!last) return undefined
    const { container, start, end } = last
    if (container.kind === KIND.index) return this.#unlessShifted(this.#listed(container, start, end))

    const { place } = this.drive
    const link = container.kind === KIND.fragmentFooter ? readLink(place, container) : undefined
    const { previousIndex } = link ?? summarise(place, footerElement(place, container.payload))
    const index = previousIndex === undefined ? undefined : await this.#containerAt(previousIndex)
    const earlier =
      previousIndex === undefined
        ? { items: [], end: first, by: link?.header === first ? ('index' as const) : ('scan' as const) }
        : index && (await this.#unlessShifted(this.#listed(index.container, previousIndex, index.end)))
    // Nothing but reading it all would find the end of a fragment from its header.
    const until = link ? link.header : Infinity
    if (!earlier || until === undefined) return undefined
    const scan = await this.#scanOn(earlier, until)
    if (scan.end !== (link ? until : end)) return undefined
    if (link) scan.items.push({ start: until, end, fragment: link.number, marks: [], link: { ...link, block: start } })
    return { ...scan, end }
  }

  fromObjects(first: number): Promise<Scan> {
    return this.#scanOn({ items: [], end: first, by: 'scan' }, Infinity)
  }

  /** The index, Object Footer or Fragment Footer that ends the data, if one does. */
  async #lastContainer(
    first: number,
  ): Promise<{ container: Container; start: number; end: number } | 'none' | undefined> {
    let end = (await this.drive.findEnd()) ?? (await this.drive.countToEnd?.())
    if (end === undefined) return undefined
    let last = await this.#recordAt(end - 1)
    // A count may be wrong, and so may a position that has outgrown its 32 bits.
    if ((await this.#recordAt(end)) !== 'end' || this.#impasse) return undefined
    while (last === 'mark' && --end > first) last = await this.#recordAt(end - 1)
    if (end <= first) return 'none'
    if (typeof last === 'string' || last.length !== this.blockSize) return undefined
    const start = end - 1 - Number(last.readBigUInt64LE(last.length - 8))
    const isEnding = (kind = ''): boolean => ENDINGS.includes(kind)
    if (start < first || !isEnding(kindAt(last, last.length - TAIL.size + TAIL.kind))) return undefined
    const found = await this.#containerAt(start)
    return found && isEnding(found.container.kind) ? { container: found.container, start, end } : undefined
  }

  /** Leaps from each header to its footer, and reads block by block only where that fails. */
  async #scanOn(earlier: Scan, until: number): Promise<Scan> {
    const scan = { ...earlier, items: [...earlier.items] }
    const strays: number[] = []
    for (let block = scan.end, record; block < until && (record = await this.#recordAt(block)) !== 'end';) {
      const kind = this.#kindOf(record)
      const found = kind === KIND.index || kind === KIND.footer ? await this.#containerAt(block) : undefined
      const item =
        kind === KIND.header ? await this.#follow(block, record as Buffer) : found && this.#headless(found, block, scan)
      if (item) scan.items.push(item)
      else if (kind && kind !== KIND.index && kind !== KIND.mediumIdentifier) strays.push(block)
      if (found?.container.kind === KIND.index && this.#isOurs(found.container)) {
        const items = plausibleItems(found.container, block)
        scan.index = {
          start: block,
          end: found.end,
          items: items && this.#agree(scan.items, items) ? items : undefined,
        }
        scan.identity ??= readIdentity(this.drive.place, found.container.payload)
        scan.items = withIndexed(scan.items, scan.index.items ?? [])
      }
      // Another writer's disk has no end marker: its data ends where no structure follows the last.
      if (
        !this.drive.hasMarks &&
        typeof record !== 'string' &&
        !record.some(Boolean) &&
        scan.items.length > 0 &&
        block === scan.end
      ) {
        scan.isUnmarked = !(await this.#hasMarkerAhead(block))
        if (scan.isUnmarked) break
      }
      block = item?.end ?? found?.end ?? block + 1
      if (record !== 'mark') scan.end = block
    }
    return {
      ...scan,
      unreadable: [...this.#unreadable].filter((block) => block < scan.end).sort((a, b) => a - b),
      strays: strays.filter((block) => !itemAt(scan, block)),
      impasse: this.#impasse,
    }
  }

  /** Zeros where a structure should be are damage if data follows soon, and else the unused rest of the disk. */
  async #hasMarkerAhead(block: number): Promise<boolean> {
    for (let ahead = block; (ahead - block) * this.blockSize < 64 * 2 ** 20; ahead++) {
      const record = await this.#recordAt(ahead)
      if (typeof record === 'string') return record !== 'end'
      if (record.some(Boolean)) return true
    }
    return false
  }

  /** Stray marks, or blocks lost or doubled in a copy, move objects from where an index says that they are. */
  async #unlessShifted(scan: Scan | undefined): Promise<Scan | undefined> {
    const last = scan?.items.at(-1)
    if (!last || last.end === scan?.index?.start) return scan
    const header = await unlessUnreadable(headerOf(this.source(last)))
    return header && (!last.footer || header.document.uuid === this.#uuidOf(last)) ? scan : undefined
  }

  /** Whether each object that was found whole, and that an index lists, is where it says. */
  #agree(found: readonly Found[], indexed: readonly Indexed[]): boolean {
    const listed = indexed.map((item) => ({ start: item.start, uuid: this.#uuidOf(item) }))
    return found.every((item) => {
      const uuid = this.#uuidOf(item)
      const copies = listed.filter((it) => it.uuid === uuid)
      return uuid === undefined || copies.length === 0 || copies.some(({ start }) => start === item.start)
    })
  }

  #uuidOf({ footer }: Indexed): string | undefined {
    return footer && summarise(this.drive.place, footer).uuid
  }

  #listed(index: Container, start: number, end: number): Scan | undefined {
    // Only another writer goes on behind a Fragment Footer. The extents do not tell such a fragment from a torn object.
    const hasFragments = Buffer.concat(index.payload).includes('<FragmentFooterCollection>')
    const items =
      index.kind === KIND.index && this.#isOurs(index) && !hasFragments ? plausibleItems(index, start) : undefined
    return (
      items && {
        items,
        end,
        index: { start, end, items },
        by: 'index',
        identity: readIdentity(this.drive.place, index.payload),
      }
    )
  }

  /** An object whose header is lost is known by its footer, which says where it began. */
  #headless({ container, end }: { container: Container; end: number }, block: number, scan: Scan): Found | undefined {
    if (container.kind !== KIND.footer) return undefined
    const footer = footerElement(this.drive.place, container.payload)
    const { headerPosition: start = NaN, footerPosition } = summarise(this.drive.place, footer)
    const isOwn = start >= (scan.items.at(-1)?.end ?? 0) && start + (footerPosition ?? NaN) === block
    return isOwn ? { start, end, fragment: 1, marks: [], footer } : undefined
  }

  async #follow(start: number, first: Buffer): Promise<Found> {
    const source = this.source({ start, end: Infinity })
    const header = await unlessUnreadable(headerOf(source))
    const opening = header && (await unlessUnreadable(logicalStart(source, header.document)))
    const item: Found = { start, end: start + 1, fragment: opening?.link?.number ?? 1, marks: [] }
    const owner = first.toString('hex', HEAD.uuid, HEAD.created)
    const blockOf = (position: number): number =>
      start + position + ((opening?.bodyStart ?? 0) - (opening?.start ?? 0)) / this.blockSize
    if (header) item.summary = summarise(this.drive.place, Buffer.concat(header.payload))

    const planned = header?.document.footerPosition
    if (planned !== undefined && (await this.#endsAt(item, blockOf(planned), owner))) return item
    const fileStarts = new Set(header?.document.files.map(({ position }) => blockOf(position)))
    const afterHeader = start + (header ? (declaredLength(first) ?? 0) / this.blockSize : 1)
    return this.#crawl(item, Math.max(start + 1, afterHeader), owner, fileStarts)
  }

  /** Ends an item at its own Object Footer or Fragment Footer, if one begins at this block. */
  async #endsAt(item: Found, block: number, owner: string): Promise<boolean> {
    const kind = this.#kindOf(await this.#recordAt(block))
    const found = kind === KIND.footer || kind === KIND.fragmentFooter ? await this.#containerAt(block) : undefined
    if (found?.container.owner !== owner) return false
    if (kind === KIND.footer) item.footer = footerElement(this.drive.place, found.container.payload)
    else item.link = { ...readLink(this.drive.place, found.container), block }
    item.end = found.end
    return true
  }

  /**
   * Reads on to the item's own end, or to what was written behind a torn one. An AXF object among its files looks
   * like the latter, so a header counts only if no file begins there, and nothing of the item's own follows it.
   */
  async #crawl(item: Found, from: number, owner: string, fileStarts: ReadonlySet<number>): Promise<Found> {
    let successor: number | undefined
    item.end = from
    for (let block = from, record; (record = await this.#recordAt(block)) !== 'end'; block++) {
      const kind = this.#kindOf(record)
      const itsOwner = kind && (record as Buffer).toString('hex', HEAD.uuid, HEAD.created)
      if (record === 'mark') item.marks.push(block)
      else if (itsOwner === owner && kind !== KIND.header) {
        successor = undefined
        if (await this.#endsAt(item, block, owner)) return item
      } else if (kind === KIND.header && (itsOwner === owner || !fileStarts.has(block - item.marks.length)))
        successor ??= block
      if (kind === KIND.index ? (this.#owner ?? itsOwner) === itsOwner : kind === KIND.header && itsOwner === owner)
        break
      if (record !== 'mark') item.end = block + 1
    }
    const end = Math.min(item.end, successor ?? Infinity)
    const marks = item.marks.filter((mark) => mark < end)
    return { ...item, end, marks, hidesNext: fileStarts.has(end - marks.length) }
  }

  #isOurs({ owner, payload }: Container): boolean {
    return (
      !this.identity || owner === this.#owner || readIdentity(this.drive.place, payload).uuid === this.identity.uuid
    )
  }

  #kindOf(record: DriveRecord): string | undefined {
    return typeof record !== 'string' && chunkSizeAt(record) === this.blockSize ? kindAt(record) : undefined
  }

  /** An impasse ends the search as the end of the data does, and is noted so that nobody takes it for that. */
  async #recordAt(block: number): Promise<DriveRecord> {
    this.context.signal?.throwIfAborted()
    this.#impasse = undefined
    try {
      await this.drive.seek(block)
      const record = await this.drive.readRecord()
      if (record === 'unreadable') this.#unreadable.add(block)
      return record
    } catch (error) {
      if (!(error instanceof Impasse)) throw error
      this.#impasse = error
      return 'end'
    }
  }

  /** The sound container at a block, and the block after it. */
  async #containerAt(start: number): Promise<{ container: Container; end: number } | undefined> {
    const { blockSize } = this
    const found = await unlessUnreadable(
      parseValue(this.source({ start, end: Infinity }), function* (cursor) {
        return { container: yield* readContainer(cursor), end: start + cursor.position / blockSize }
      }),
    )
    return found?.container.fault ? undefined : found
  }
}
