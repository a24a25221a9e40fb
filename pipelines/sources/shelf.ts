/** The AXF objects and fragments that are at hand, by the place that they are in. */
import { ArcpipeError, failure, warning } from '../../lib/errors.js'
import { holdingOfFile, type Holding, type Summary } from '../../lib/formats/axf/holding.js'
import type { MoreFragments } from '../../lib/formats/axf/joined-object.js'
import { spool } from '../../lib/places/disk/spool.js'
import { openPlace, unable, type Place } from '../../lib/places/place.js'
import type { SeekableSource } from '../../lib/streams/byte-source.js'
import { canChange, changeMedium } from '../media/changer.js'
import type { Medium } from '../media/medium.js'
import { openMedium } from '../media/open-medium.js'
import type { MediaSession } from './request.js'

export type Known = Holding & { summary: Summary }

const isKnown = (holding: Holding): holding is Known => holding.summary !== undefined

export class Shelf {
  readonly #places = new Map<string, { holdings: Known[]; medium?: Medium; file?: Place }>()
  /** The medium that a changer or an operator would swap. */
  #changeable: Place | undefined
  /** Why a medium could not be listed to its end. */
  impasse: ArcpipeError | undefined

  /** What lies behind a bad spot matters less to someone who has named the object. */
  constructor(
    private readonly isObjectNamed: boolean,
    private readonly session: MediaSession,
  ) {
    session.cleanup.add(() => Promise.all(Array.from(this.#places.values(), async ({ medium }) => medium?.close())))
  }

  get holdings(): Known[] {
    return [...this.#places.values()].flatMap(({ holdings }) => holdings)
  }

  isOnTape(holding: Holding): boolean {
    return [...this.#places.values()].some(
      ({ holdings, medium }) => medium?.drive && holdings.includes(holding as Known),
    )
  }

  async addFile(source: SeekableSource, place?: Place): Promise<Known[]> {
    const holdings = [await holdingOfFile(source)].filter(isKnown)
    this.#places.set(place?.absolute ?? source.label, { holdings, file: place })
    return holdings
  }

  async addMedium(place: Place, medium: Medium): Promise<Known[]> {
    const { report } = this.session
    const entry = { medium, holdings: [] as Known[] }
    this.#places.set(place.absolute, entry)
    this.#changeable = place
    const { holdings, findings } = await medium.stock()
    for (const { code, path, message, severity } of findings) {
      if (severity === 'error') this.impasse = new ArcpipeError(code, path, message)
      report?.(
        severity === 'error' && !this.isObjectNamed ? failure(code, path, message) : warning(code, path, message),
      )
    }
    for (const { source, block } of holdings.filter((holding) => !isKnown(holding))) {
      const where = block === undefined ? '' : ` at block ${block}`
      report?.(warning('MEDIUM_IRREGULAR', source.label, `the object${where} has no readable header or footer`))
    }
    entry.holdings = holdings.filter(isKnown)
    return entry.holdings
  }

  async add(place: Place): Promise<Known[]> {
    const known = this.#places.get(place.absolute)
    if (known) return known.holdings
    if (place.medium) return this.addMedium(place, await openMedium(place, 'read', this.session))
    const opened = await openPlace(place, this.session, true)
    if (opened.kind === 'folder') throw unable(place, 'it is a folder, and no medium; name the AXF file')
    return this.addFile(
      opened.kind === 'file' ? opened.source : await spool(opened.label, opened.bytes, this.session),
      place,
    )
  }

  /** Says that these are about to be read. */
  async take(holdings: readonly Known[]): Promise<void> {
    for (const { file, holdings: held } of this.#places.values())
      if (file && held.some((it) => holdings.includes(it))) await this.session.onPart?.(file)
  }

  async nameOf(place: Place): Promise<string> {
    return (await this.#places.get(place.absolute)?.medium?.survey())?.identity?.label ?? place.label
  }

  get more(): MoreFragments | undefined {
    const place = this.#changeable
    if (!place || !canChange(this.session)) return undefined
    return async ({ uuid, number, label }) => {
      for (let complaint: string | undefined; ;) {
        await this.#places.get(place.absolute)?.medium?.close()
        this.#places.delete(place.absolute)
        if (
          !(await changeMedium(
            { place: place.label, purpose: 'read', fragment: number, label, complaint },
            this.session,
          ))
        )
          return undefined
        const found = (await this.add(place)).filter(({ summary }) => summary.uuid === uuid)
        if (found.some(({ fragment }) => fragment >= number)) return found
        complaint = `${await this.nameOf(place)} is the wrong medium: fragment ${number} is on ${label ?? 'another'}`
        if (this.session.changer !== undefined) throw new ArcpipeError('MEDIUM_MISSING', place.label, complaint)
      }
    }
  }
}
