/** A tape, tape image or block device: VOL1, a mark, the Medium Identifier, a mark, then objects and indices. */
import { readRange, type SeekableSource } from '../../lib/streams/byte-source.js'
import { isZero } from '../../lib/streams/bytes.js'
import { parseValue } from '../../lib/streams/cursor.js'
import { ArcpipeError, warning } from '../../lib/errors.js'
import { declaredLength, KIND, kindAt } from '../../lib/formats/axf/container.js'
import { headerOf, stateOf, summarise, unlessUnreadable, type Holding } from '../../lib/formats/axf/holding.js'
import {
  axfVolumeName,
  chunkSizeAt,
  mediumIdentifier,
  objectIndex,
  readIdentity,
  SMALLEST_BLOCK,
  volumeLabel,
} from '../../lib/formats/axf/medium.js'
import type { MediumIdentity } from '../../lib/formats/axf/medium.js'
import { readContainer } from '../../lib/formats/axf/read-container.js'
import { BlockTooLarge, Impasse, MOST_TAPE_BLOCKS, type Drive } from '../../lib/places/drives/drive.js'
import { extentSource, type ExtentOptions } from '../../lib/places/drives/sources.js'
import { confirmWritten, firstOccupied, proveEnd } from '../../lib/places/drives/true-end.js'
import { isIndexDue } from './index-policy.js'
import {
  capacityOf,
  frameForMedium,
  unprepared,
  type Stock,
  type Medium,
  type MediumOutlet,
  type Survey,
} from './medium.js'
import { doubtAbout, findingsOfScan } from './scan-findings.js'
import type { Found, Scan } from './scan.js'
import { Scanner } from './scanner.js'

/** How far to look for AXF on a medium whose label is lost. */
const RECORDS_SURVEYED = 8
/** With marks, and blocks that cannot be read. */
const BLOCKS_SURVEYED = 64

export class BlockMedium implements Medium {
  readonly place: string
  readonly #first: number
  #survey: Survey | undefined
  #scan: Scan | undefined
  /** Where we have ourselves ended the data, which then needs no new proof; and whether the drive warned of its end. */
  #written: { end: number; isNearEnd: boolean } | undefined

  constructor(
    readonly drive: Drive,
    private readonly context: ExtentOptions,
  ) {
    this.place = drive.place
    this.#first = drive.hasMarks ? 4 : 2
  }

  async survey(): Promise<Survey> {
    return (this.#survey ??= await this.#readLabel())
  }

  async isUnused(): Promise<boolean> {
    return (await this.survey()).content === 'blank' && (await firstOccupied(this.drive, 0, this.context)) === undefined
  }

  async prepare(identity: MediumIdentity): Promise<void> {
    const { drive } = this
    if (!drive.hasMarks && identity.blockSize % 512 !== 0)
      throw new ArcpipeError('USAGE', this.place, "a disk's block size must be a multiple of 512")
    await drive.checkBlockSize?.(identity.blockSize)
    this.#survey = this.#scan = this.#written = undefined
    await drive.seek(0)
    for (const record of [volumeLabel(identity.label), frameForMedium(identity, mediumIdentifier(identity))]) {
      const taken = await drive.write(record, identity.blockSize).catch(async (error: Error) => {
        // Half a label would make it a damaged AXF medium. A lone mark leaves it blank.
        if (error instanceof BlockTooLarge) await this.#cutBack(0)
        throw error
      })
      if (taken < record.length) throw new ArcpipeError('MEDIUM_FULL', this.place, 'it has no room for its label')
      await drive.writeMark()
    }
    await confirmWritten(drive, this.#first)
  }

  async stock(rescan = false): Promise<Stock> {
    const survey = await this.survey()
    const { blockSize = 0, identity } = survey
    const scan = await this.#scanned(rescan)
    const { items, end, by } = scan
    const where = survey.identity?.label ?? this.place
    const holdings: Holding[] = []
    for (const item of items) holdings.push(await this.#holdingOf(item, where))
    const findings = identity
      ? []
      : [warning('MEDIUM_IRREGULAR', this.place, 'its Medium Identifier is damaged or absent')]
    findings.push(...findingsOfScan(this.place, scan))
    return { holdings, by, usedBytes: this.#usedBefore(end) * blockSize, doubt: doubtAbout(scan), findings }
  }

  async append(fragment: number): Promise<MediumOutlet | undefined> {
    const scan = await this.#scanned()
    const identity = await this.#identity()
    if (scan.impasse) throw new ArcpipeError('WRITE_FAILED', this.place, `${scan.impasse.reason}; nothing is written`)
    if (scan.items.at(-1)?.link) return undefined
    const doubt = doubtAbout(scan)
    if (doubt) this.context.report?.(warning('MEDIUM_IRREGULAR', this.place, `${doubt}, so it gets no index`))
    // An index right behind a torn object shows any later scan where that ends.
    if (scan.end > (scan.index?.end ?? this.#first) && scan.items.at(-1)?.footer === undefined)
      await this.#appendIndex(scan, identity)
    return this.#outlet(scan, identity, fragment)
  }

  async room(): Promise<number | undefined> {
    const { items, end } = await this.#scanned()
    return items.at(-1)?.link ? undefined : this.#roomAfter(end, await this.#identity())
  }

  async settle(closing?: { endsRun: boolean }): Promise<void> {
    const written = this.#written
    if (!written) return
    const identity = await this.#identity()
    const scan = this.#scan
    // The objects go first, so that no index can push them past the end of the tape.
    await this.drive.flush()
    if (closing && scan && !written.isNearEnd && isIndexDue(scan, identity.blockSize, closing.endsRun))
      await this.#writeIndex(scan, identity)
    await confirmWritten(this.drive, scan?.end ?? written.end)
  }

  async reindex(): Promise<boolean> {
    const scan = await this.#scanned(true)
    const doubt = doubtAbout(scan)
    if (doubt) throw new ArcpipeError('READ_FAILED', this.place, `${doubt}; no index is written`)
    const key = (items: readonly Found[] = []): string =>
      items.map(({ start, end, footer }) => [start, end, footer?.length]).join(' ')
    if (
      scan.items.length === 0 ||
      scan.items.at(-1)?.link ||
      (scan.index?.end === scan.end && key(scan.index.items) === key(scan.items))
    )
      return false
    if (await this.#appendIndex(scan, await this.#identity())) return true
    throw new ArcpipeError('MEDIUM_FULL', this.place, 'it has no room for an index')
  }

  close(): Promise<void> {
    return this.drive.close()
  }

  async #readLabel(): Promise<Survey> {
    const survey: Survey = { content: 'blank' }
    let hasLabel = false
    for (let block = 0, looked = 0; looked < RECORDS_SURVEYED && block < BLOCKS_SURVEYED; block++) {
      this.context.signal?.throwIfAborted()
      await this.drive.seek(block)
      const record = await this.drive.readRecord().catch((error: Error) => {
        if (!(error instanceof Impasse)) throw error
        if (survey.content === 'blank') survey.content = 'unreadable'
        return 'end' as const
      })
      if (record === 'end') break
      if (record === 'unreadable' && survey.content === 'blank') survey.content = 'unreadable'
      if (typeof record === 'string') continue
      looked++
      if (survey.content !== 'axf' && (this.drive.hasMarks || !isZero(record))) survey.content = 'other'
      hasLabel ||= block === 0 && axfVolumeName(record) !== undefined
      if (chunkSizeAt(record) !== record.length) continue
      Object.assign(survey, { content: 'axf', blockSize: record.length })
      if (kindAt(record) === KIND.mediumIdentifier) survey.identity = await this.#identityAt(block, record.length)
      if (survey.identity || kindAt(record) === KIND.header) break
    }
    return hasLabel ? { ...survey, content: 'axf' } : survey
  }

  async #identityAt(start: number, blockSize: number): Promise<MediumIdentity | undefined> {
    const source = new Scanner(this.drive, blockSize, undefined, this.context).source({ start, end: Infinity })
    const read = async (): Promise<MediumIdentity | undefined> => {
      const { fault, payload } = await parseValue(source, (cursor) => readContainer(cursor))
      return fault ? undefined : readIdentity(this.place, payload)
    }
    return unlessUnreadable(read())
  }

  async #identity(): Promise<MediumIdentity> {
    const survey = await this.survey()
    if (!survey.identity) throw unprepared(this.place, survey)
    return survey.identity
  }

  async #scanner(): Promise<Scanner> {
    const survey = await this.survey()
    if (survey.blockSize === undefined) throw unprepared(this.place, survey)
    return new Scanner(this.drive, survey.blockSize, survey.identity, this.context)
  }

  async #scanned(rescan = false): Promise<Scan> {
    if (this.#scan && !rescan) return this.#scan
    const scanner = await this.#scanner()
    const survey = await this.survey()
    // With no label to go by, the objects may begin anywhere.
    const first = survey.identity ? this.#first : 0
    if (survey.identity) await this.#learnMarks()
    this.#scan = (rescan ? undefined : await scanner.fromIndex(first)) ?? (await scanner.fromObjects(first))
    survey.identity ??= this.#scan.identity
    return this.#scan
  }

  /** A drive that cannot seek must have seen the label's second mark, to count it when it spaces. */
  async #learnMarks(): Promise<void> {
    await this.drive.seek(this.#first - 1)
    await unlessUnreadable(this.drive.readRecord())
  }

  async #holdingOf(item: Found, where: string): Promise<Holding> {
    const { start, fragment, footer, link } = item
    const blockSize = (await this.survey()).blockSize ?? 0
    const source = extentSource(this.drive, blockSize, item, this.context)
    const xml = footer ?? (item.summary ? undefined : (await unlessUnreadable(headerOf(source)))?.payload)
    return {
      source,
      where,
      fragment,
      footer,
      block: start,
      isDraft: (!xml && !item.summary && (await this.#isHalfAHeader(item, source))) || undefined,
      state: stateOf(footer !== undefined, link !== undefined),
      summary: xml ? summarise(this.place, Array.isArray(xml) ? Buffer.concat(xml) : xml) : item.summary,
      link: link && { ...link, start: (link.block - start - item.marks.length) * blockSize },
    }
  }

  /** With an index right behind it, as the next writer leaves, it was cut off before its first file. */
  async #isHalfAHeader({ end }: Found, source: SeekableSource): Promise<boolean> {
    const head = await unlessUnreadable(readRange(source, 0, Math.min(source.size, SMALLEST_BLOCK)))
    if (!head || kindAt(head) !== KIND.header || (declaredLength(head) ?? 0) <= source.size) return false
    await this.drive.seek(end)
    const next = await unlessUnreadable(this.drive.readRecord())
    return next instanceof Buffer && kindAt(next) === KIND.index
  }

  /** Marks take no room, and VOL1 on a tape next to none. */
  #usedBefore(block: number): number {
    return this.drive.hasMarks ? Math.max(0, block - 3) : block
  }

  #roomAfter(block: number, identity: MediumIdentity): number {
    const { blockSize } = identity
    const used = this.#usedBefore(block)
    const blocks = Math.floor(capacityOf(identity, this.drive) / blockSize)
    return (Math.min(blocks, this.drive.isMechanical ? MOST_TAPE_BLOCKS : Infinity) - used) * blockSize
  }

  async #appendIndex(scan: Scan, identity: MediumIdentity): Promise<boolean> {
    await proveEnd(this.drive, scan.end, this.context)
    const isWritten = await this.#writeIndex(scan, identity)
    if (isWritten) await confirmWritten(this.drive, scan.end)
    return isWritten
  }

  /** Says whether it wrote one. Without an index the medium is only slower to list. */
  async #writeIndex(scan: Scan, identity: MediumIdentity): Promise<boolean> {
    const { drive } = this
    const bytes = frameForMedium(identity, objectIndex(identity, scan.items))
    if (doubtAbout(scan) || bytes.length > this.#roomAfter(scan.end, identity)) return false
    await drive.seek(scan.end)
    let taken = 0
    for (let failures = 0; taken < bytes.length && failures < 2;) {
      const count = await drive.write(bytes.subarray(taken), identity.blockSize)
      taken += count
      failures = count > 0 ? 1 : failures + 1
    }
    if (taken < bytes.length) await this.#cutBack(scan.end)
    else scan.index = { start: scan.end, end: (scan.end += bytes.length / identity.blockSize) }
    await drive.flush()
    return taken === bytes.length
  }

  async #cutBack(block: number): Promise<void> {
    await this.drive.seek(block)
    await this.drive.truncate()
  }

  async #outlet(scan: Scan, identity: MediumIdentity, fragment: number): Promise<MediumOutlet> {
    const { drive } = this
    const { blockSize, label, uuid } = identity
    const start = scan.end
    const scanner = await this.#scanner()
    const previous = scan.items.findLast(({ footer }) => footer)
    const previousFooter = previous && (await this.#footerStart(previous, scanner, blockSize))
    if (this.#written?.end !== start) await proveEnd(drive, start, this.context)
    let end = start
    let checkpoint = start
    let isNearEnd = this.#written?.isNearEnd ?? false
    const endHere = (item: Partial<Found>): void => {
      scan.items.push({ start, end, fragment, marks: [], ...item })
      this.#written = { end: (scan.end = end), isNearEnd }
    }
    return {
      place: this.place,
      medium: { label, uuid },
      room: this.#roomAfter(start, identity),
      placement: {
        header: start,
        previousIndex: scan.index?.start ?? -1,
        previousHeader: previous?.start ?? -1,
        previousFooter: previousFooter ?? -1,
      },
      async write(bytes) {
        await drive.seek(end)
        const taken = await drive.write(bytes, blockSize)
        end += taken / blockSize
        isNearEnd ||= taken < bytes.length
        return taken
      },
      checkpoint: () => void (checkpoint = end),
      rollBack: async () => (end > checkpoint ? this.#cutBack((end = checkpoint)) : undefined),
      finish: (ending) => {
        endHere({ footer: ending?.footer, footerStart: ending && start + ending.footerOffset / blockSize })
        // Only a scan knows of the Fragment Footer.
        if (!ending) this.#scan = undefined
        return Promise.resolve()
      },
      decline: () => drive.flush(),
      readBack: () => scanner.source({ start, end }).read(),
      abandon: async () => {
        if (!drive.isMechanical) await this.#cutBack(start)
        else if (end > start) endHere({})
      },
    }
  }

  /** For a later fragment, only the object's last bytes say. */
  async #footerStart(item: Found, scanner: Scanner, blockSize: number): Promise<number | undefined> {
    const { start, end, fragment, marks, footer, footerStart } = item
    if (footerStart !== undefined) return footerStart
    const position = footer && fragment === 1 && marks.length === 0 && summarise(this.place, footer).footerPosition
    if (position && start + position < end) return start + position
    const source = scanner.source(item)
    const tail = await unlessUnreadable(readRange(source, source.size - 8, 8))
    const blocks = tail?.length === 8 ? Number(tail.readBigUInt64LE(0)) + 1 : 0
    return blocks > 0 && blocks * blockSize < source.size ? end - blocks : undefined
  }
}
