/** A tape, tape image or block device: VOL1, a mark, the Medium Identifier, a mark, then objects and indices. */
import { ArcpipeError, warning } from '../../lib/errors.js'
import { unlessUnreadable, type Holding } from '../../lib/formats/axf/holding.js'
import { mediumIdentifier, objectIndex, volumeLabel, type MediumIdentity } from '../../lib/formats/axf/medium.js'
import { BlockTooLarge, MOST_TAPE_BLOCKS, type Drive } from '../../lib/places/drives/drive.js'
import type { ExtentOptions } from '../../lib/places/drives/sources.js'
import { confirmWritten, firstOccupied, proveEnd } from '../../lib/places/drives/true-end.js'
import { footerStartOf, holdingAt } from './block-holdings.js'
import { isIndexDue } from './index-policy.js'
import { capacityOf, frameForMedium, unprepared } from './medium.js'
import type { Medium, MediumOutlet, Stock, Survey } from './medium.js'
import { doubtAbout, findingsOfScan } from './scan-findings.js'
import type { Found, Scan } from './scan.js'
import { Scanner } from './scanner.js'
import { surveyDrive } from './survey.js'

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
    return (this.#survey ??= await surveyDrive(this.drive, this.context))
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
    for (const record of [
      volumeLabel(identity.label, identity.owner),
      frameForMedium(identity, mediumIdentifier(identity)),
    ]) {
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
    for (const item of items) holdings.push(await holdingAt(this.drive, blockSize, item, where, this.context))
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
    const last = scan.items.at(-1)
    if (doubt && last?.hidesNext && last.end === scan.end) {
      const reason =
        'with no index between them, a new object would be lost in the torn one at its end; use another medium'
      throw new ArcpipeError('WRITE_FAILED', this.place, reason)
    }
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
    const items = scan.items.map((item) => ({ ...item, fragmentFooter: item.link?.markup }))
    const bytes = frameForMedium(identity, objectIndex(identity, items))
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
    const previousFooter = previous && (await footerStartOf(previous, scanner.source(previous), blockSize))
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
}
