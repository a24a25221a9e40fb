/** The AXF objects and fragments that are at hand, or that a drive has held and can be given again. */
import { ArcpipeError, failure, warning } from '../../lib/errors.js'
import { holdingOfFile, isKnown, type Holding, type Known } from '../../lib/formats/axf/holding.js'
import type { MoreFragments } from '../../lib/formats/axf/joined-object.js'
import type { MediumIdentity } from '../../lib/formats/axf/medium.js'
import { spool } from '../../lib/places/disk/spool.js'
import { openPlace, unable, type Place } from '../../lib/places/place.js'
import type { SeekableSource } from '../../lib/streams/byte-source.js'
import { loadingOf } from '../definitions/definition.js'
import { Bay } from '../media/bay.js'
import { isSameLabel } from '../media/library.js'
import type { Medium, Stock } from '../media/medium.js'
import { reloading } from '../media/reloading.js'
import type { Choice, MediaSession } from './request.js'

/** A medium, or a file, with what it holds. */
export interface Shelved {
  name: string
  /** The label of a medium's place. */
  place?: string
  holdings: Known[]
  file?: Place
  identity?: MediumIdentity
  isTape?: boolean
  stock?: Stock
}

/** Where the catalogue says that a fragment is. */
export interface Stop {
  uuid: string
  fragment: number
  label: string
}

export class Shelf {
  /** Why a medium could not be listed to its end. */
  impasse: ArcpipeError | undefined
  /** The fragments that are needed, in order, if the catalogue has told. */
  route: Stop[] = []
  /** What has been read since this was last cleared. */
  readonly taken = new Set<Known>()
  readonly #shelved = new Map<string, Shelved>()
  readonly #homes = new Map<Holding, Shelved>()
  readonly #bays = new Map<string, Bay>()
  /** Where a library, a changer or an operator would put another medium. */
  #changeable: Bay | undefined

  constructor(
    private readonly choice: Choice,
    private readonly session: MediaSession,
  ) {}

  get holdings(): Known[] {
    return [...this.#shelved.values()].flatMap(({ holdings }) => holdings)
  }

  get media(): Shelved[] {
    return [...this.#shelved.values()].filter(({ stock }) => stock)
  }

  homeOf(holding: Holding): Shelved | undefined {
    return this.#homes.get(holding)
  }

  async addFile(source: SeekableSource, place?: Place): Promise<Shelved> {
    const holdings = [await holdingOfFile(source)].filter(isKnown)
    return this.#keep(place?.absolute ?? source.label, { name: place?.label ?? source.label, holdings, file: place })
  }

  /** A library serves only the source's own place. */
  bayAt(place: Place, isOwn = false): Bay {
    const known = this.#bays.get(place.absolute)
    if (known) return known
    const { choice, session } = this
    const bay = new Bay(place, 'read', { ...session, ...(isOwn ? loadingOf(choice) : { changer: choice.changer }) })
    session.cleanup.add(() => bay.close())
    this.#bays.set(place.absolute, bay)
    if (!this.#changeable?.library) this.#changeable = bay
    return bay
  }

  /** Takes in the medium that is in a bay. */
  async addMedium(bay: Bay): Promise<Shelved> {
    const { report, cataloguer } = this.session
    const medium = await bay.open()
    const key = `${bay.place.absolute}\0${(await medium.survey()).identity?.uuid}`
    const known = this.#shelved.get(key)
    if (known) return known
    const stock = await medium.stock()
    const { identity } = await medium.survey()
    // What lies behind a bad spot matters less to someone who has named the object.
    for (const { code, path, message, severity } of stock.findings) {
      if (severity === 'error') this.impasse = new ArcpipeError(code, path, message)
      const isGrave = severity === 'error' && this.choice.object === undefined
      report?.(isGrave ? failure(code, path, message) : warning(code, path, message))
    }
    for (const { source, block } of stock.holdings.filter((it) => !isKnown(it) && !it.isDraft)) {
      const where = block === undefined ? '' : ` at block ${block}`
      report?.(warning('MEDIUM_IRREGULAR', source.label, `the object${where} has no readable header or footer`))
    }
    if (cataloguer) bay.onLeave = (leaving) => cataloguer.leave(leaving)
    const holdings = reloading(bay, medium, identity, stock.holdings).filter(isKnown)
    const place = bay.place.label
    this.#changeable ??= bay
    return this.#keep(key, {
      name: identity?.label ?? place,
      place,
      holdings,
      identity,
      stock,
      isTape: medium.drive !== undefined,
    })
  }

  async add(place: Place): Promise<Shelved> {
    const known = this.#shelved.get(place.absolute)
    if (known) return known
    if (place.medium) {
      const bay = this.bayAt(place)
      const isBlank = (await (await bay.open()).survey()).content === 'blank'
      return isBlank ? { name: place.label, holdings: [], stock: NOTHING } : this.addMedium(bay)
    }
    const opened = await openPlace(place, this.session, true)
    if (opened.kind === 'folder') throw unable(place, 'it is a folder, and no medium; name the AXF file')
    return this.addFile(
      opened.kind === 'file' ? opened.source : await spool(opened.label, opened.bytes, this.session),
      place,
    )
  }

  /** Says that these are about to be read. */
  async take(holdings: readonly Known[]): Promise<void> {
    for (const holding of holdings) {
      const { file, identity } = this.#homes.get(holding) ?? {}
      this.taken.add(holding)
      if (file) await this.session.onPart?.(file)
      if (identity) this.session.cataloguer?.noteReading(identity, holding)
    }
  }

  get more(): MoreFragments | undefined {
    const bay = this.#changeable
    if (!bay?.canFetch('')) return undefined
    return async ({ uuid, number, label: linked, nearest }) => {
      const isIt = ({ summary, fragment }: Holding): boolean => summary?.uuid === uuid && fragment >= number
      let complaint: string | undefined
      for (const label of this.#labelsFor(uuid, number, linked ?? (bay.library && nearest))) {
        const objection = async (medium: Medium): Promise<string | undefined> => {
          const { content, identity } = await medium.survey()
          if (content === 'axf' && (await medium.stock()).holdings.some(isIt)) return undefined
          const own = identity?.label ?? bay.place.label
          return `${own} is the wrong medium: fragment ${number} is on ${label === own ? 'another' : (label ?? 'another')}`
        }
        const fetched = await bay.change({ label, fragment: number, objection, isLabelAHint: true, purpose: 'read' })
        if (fetched.medium) {
          const found = (await this.addMedium(bay)).holdings.filter(isIt)
          await this.take(found)
          return found
        }
        complaint ??= fetched.complaint
        if (!bay.library) break
      }
      if (complaint !== undefined) throw new ArcpipeError('MEDIUM_MISSING', bay.place.label, complaint)
      return undefined
    }
  }

  /** The likeliest first. A link names the medium that was meant to come next, which may have proved full. */
  #labelsFor(uuid: string, number: number, linked: string | undefined): (string | undefined)[] {
    const routed = this.route.find((stop) => stop.uuid === uuid && stop.fragment >= number)?.label
    const seen = [...this.#shelved.values()].map(({ name }) => name)
    const unseen = (this.choice.labels ?? []).filter((label) => !seen.some((name) => isSameLabel(name, label)))
    const labels = [...new Set([routed ?? linked, ...unseen])].filter((label) => label !== undefined)
    return labels.length > 0 ? labels : [undefined]
  }

  #keep(key: string, shelved: Shelved): Shelved {
    this.#shelved.set(key, shelved)
    for (const holding of shelved.holdings) this.#homes.set(holding, shelved)
    return shelved
  }
}

const NOTHING: Stock = { holdings: [], by: 'scan', usedBytes: 0, findings: [] }
