/** The media of one destination, in turn: those named, then whatever a library, a changer or an operator supplies. */
import { ArcpipeError } from '../../lib/errors.js'
import type { MediumName } from '../../lib/formats/axf/fragments.js'
import type { MediumIdentity } from '../../lib/formats/axf/medium.js'
import type { Place } from '../../lib/places/place.js'
import type { Cleanup } from '../../lib/streams/cleanup.js'
import { loadingOf, type SinkDefinition } from '../definitions/definition.js'
import { Bay, MOST_TRIES, type BayOptions } from './bay.js'
import { Cataloguer } from './cataloguer.js'
import { isSameLabel } from './library.js'
import { capacityOf, unprepared, type Medium, type MediumOutlet } from './medium.js'

export interface DeckOptions extends BayOptions {
  /** Only look. */
  dryRun?: boolean
}

interface Loaded {
  bay: Bay
  identity: MediumIdentity
  capacity: number
}

/** Destinations that name the same further media share them, each taking the next that is free. */
export type Spares = Map<string, Loaded[]>

/** A fragment that the medium has taken, but may still hold in its buffer. */
export interface Unsecured {
  object: string
  fragment: number
  block: number | undefined
  readBack?: () => Promise<void>
  onSecured: () => void
}

export class Deck {
  readonly blockSize: number
  readonly largestRoom: number
  /** Is awaited whenever all that was written has become safe. */
  onSecured: (() => Promise<void>) | undefined
  #current: Loaded
  #reserved: Loaded | undefined
  /** Those still to come. Undefined if any prepared medium will do. */
  readonly #labels: string[] | undefined
  readonly #spent = new Set<string>()
  readonly #unsecured: Unsecured[] = []
  /** Fragments on this medium since it was last offered an index. */
  #unindexed = 0
  #tries = 0
  /** Once it has failed to secure something, nothing that was waiting can become safe. */
  #fault: Error | undefined
  readonly cataloguer: Cataloguer | undefined

  private constructor(
    readonly sink: SinkDefinition,
    first: Loaded,
    private readonly spares: Loaded[],
    readonly options: DeckOptions,
  ) {
    this.#current = first
    this.#labels = sink.labels?.slice(1)
    this.cataloguer = Cataloguer.of(sink, options)
    this.blockSize = first.identity.blockSize
    this.largestRoom = Math.max(...[first, ...spares].map(({ capacity }) => capacity)) - this.blockSize
  }

  /** Refuses now a medium that is unprepared, or is not in the library. */
  static async open(sink: SinkDefinition, given: DeckOptions, pools: Spares, cleanup: Cleanup): Promise<Deck> {
    const { place, next = [], labels = [], changer } = sink
    const refuse = (reason: string): ArcpipeError => new ArcpipeError('USAGE', place.label, reason)
    if (labels.length > 0 && next.length > 0) throw refuse('name further media with --labels or with --next, not both')
    const twice = labels.find((label, at) => labels.slice(0, at).some((other) => isSameLabel(label, other)))
    if (twice !== undefined) throw refuse(`--labels has ${twice} twice`)
    const options = { ...given, ...loadingOf(sink) }
    async function load(where: Place, own: DeckOptions, label?: string, blockSize?: number): Promise<Loaded> {
      const bay = new Bay(where, given.dryRun ? 'read' : 'write', own)
      cleanup.add(() => bay.close())
      await bay.library?.check(labels)
      const medium = await bay.open(label)
      const fault = await faultOf(medium, blockSize)
      if (fault) throw fault
      return loadedIn(bay, medium)
    }
    const first = await load(place, options, labels[0])
    const key = next.map(({ absolute }) => absolute).join('\0')
    const spares = pools.get(key) ?? []
    for (const spare of pools.has(key) ? [] : next)
      spares.push(
        await load(spare, { ...given, changer }, undefined, pools.size > 0 ? undefined : first.identity.blockSize),
      )
    pools.set(key, spares)
    const twin = spares.find(({ identity }) => identity.uuid === first.identity.uuid)
    if (twin)
      throw new ArcpipeError('DESTINATION_OVERLAPS', twin.bay.place.label, `it is the same medium as ${place.label}`)
    return new Deck({ ...sink, labels: labels.length > 0 ? labels : undefined }, first, spares, options)
  }

  get canChange(): boolean {
    return this.#labels?.length !== 0 && this.#current.bay.canFetch(this.#labels?.[0])
  }

  /** The free bytes on each medium at hand that may be added to, and on a further, empty one. */
  async roomAtHand(): Promise<{ rooms: number[]; emptyRoom: number }> {
    const atHand = this.#atHand().filter(({ identity }) => !this.#spent.has(identity.uuid))
    const rooms: (number | undefined)[] = []
    for (const { bay, identity } of atHand) rooms.push(await (await bay.bringBack(identity)).room())
    const { capacity } = atHand.at(-1) ?? this.#current
    return { rooms: rooms.filter((room) => room !== undefined), emptyRoom: capacity - this.blockSize }
  }

  /** Opens each medium that an earlier run may have written to. Of those named by label, an empty one is the last. */
  async *lookAround(): AsyncGenerator<Bay> {
    const { bay } = this.#current
    for (const label of this.sink.labels ?? []) {
      const medium = await bay.open(label)
      yield bay
      if ((await medium.room()) === undefined) this.#spent.add((await loadedIn(bay, medium)).identity.uuid).add(label)
      if ((await medium.stock()).holdings.length === 0 || !this.canChange) return
    }
    if (!this.sink.labels) for (const loaded of this.#atHand()) yield loaded.bay
  }

  /** The medium that comes next, if that is known. */
  upcoming(): MediumName | undefined {
    const at = this.spares.findIndex(({ identity }) => identity.blockSize === this.blockSize)
    if (at >= 0) this.#reserved ??= this.spares.splice(at, 1)[0]
    while (this.#spent.has(this.#labels?.[0] ?? '')) this.#labels?.shift()
    const label = this.canChange ? this.#labels?.[0] : undefined
    return this.#reserved?.identity ?? (label === undefined ? undefined : { label })
  }

  checkCanGoOn(): void {
    if (!this.upcoming() && !this.canChange) throw this.#full()
  }

  /** The free end of this medium, or of the next that has one. */
  async append(fragment: number, movesOn: boolean): Promise<MediumOutlet> {
    for (let leaves = movesOn; ; leaves = true) {
      if (leaves) await this.#moveOn(fragment)
      const { bay, identity } = this.#current
      if (this.#spent.has(identity.uuid)) continue
      const outlet = await (await bay.bringBack(identity)).append(fragment)
      if (outlet) return outlet
    }
  }

  noteWritten(fragment: Unsecured): void {
    this.#unsecured.push(fragment)
    this.#unindexed++
    this.#tries = 0
  }

  /** Flushes, proves where the data ends, reads back if that is asked for, and records. `isLast`: an index may follow. */
  async secure(isLast: boolean): Promise<void> {
    if (this.#fault) throw this.#fault
    if (isLast ? this.#unindexed === 0 : this.#unsecured.length === 0) return
    const fragments = this.#unsecured.splice(0)
    const { bay, identity } = this.#current
    try {
      const medium = await bay.bringBack(identity)
      await medium.settle(isLast ? { endsRun: this.#unindexed > 1 } : undefined)
      if (isLast) this.#unindexed = 0
      if (fragments.some(({ readBack }) => readBack)) this.options.notify?.(`reading ${identity.label} back`)
      for (const { readBack } of fragments) await readBack?.()
      for (const { onSecured } of fragments) onSecured()
      await this.cataloguer?.noteWritten(medium, fragments, this.sink.verify === true)
    } catch (error) {
      throw (this.#fault = error as Error)
    }
    await this.onSecured?.()
  }

  async #moveOn(fragment: number): Promise<void> {
    await this.secure(true)
    const { bay, identity } = this.#current
    this.#spent.add(identity.uuid)
    this.checkCanGoOn()
    if (this.#reserved) {
      await bay.leave()
      this.#current = this.#reserved
      this.#reserved = undefined
      return
    }
    const objection = async (medium: Medium): Promise<string | undefined> => {
      const { uuid = '', label } = (await medium.survey()).identity ?? {}
      return this.#spent.has(uuid) ? `${label} is full` : (await faultOf(medium, this.blockSize))?.reason
    }
    const wanted = { label: this.#labels?.shift(), fragment, objection }
    const { medium, complaint } = ++this.#tries > MOST_TRIES && !wanted.label ? {} : await bay.change(wanted)
    if (!medium) throw this.#full(complaint)
    this.#current = await loadedIn(bay, medium)
  }

  #atHand(): Loaded[] {
    return [this.#current, ...(this.#reserved ? [this.#reserved] : []), ...this.spares]
  }

  #full(complaint = `${this.#current.identity.label} is full`): ArcpipeError {
    const advice =
      this.#labels || this.options.library !== undefined ? 'with --labels' : 'with --next, or give a --changer'
    return new ArcpipeError('MEDIUM_FULL', this.#current.bay.place.label, `${complaint}; name further media ${advice}`)
  }
}

async function faultOf(medium: Medium, blockSize: number | undefined): Promise<ArcpipeError | undefined> {
  const survey = await medium.survey()
  const { identity } = survey
  if (!identity) return unprepared(medium.place, survey)
  if (identity.blockSize === (blockSize ?? identity.blockSize)) return undefined
  const reason = `${identity.label} has blocks of ${identity.blockSize} bytes, and the media of one object must all have ${blockSize}`
  return new ArcpipeError('MEDIUM_UNPREPARED', medium.place, reason)
}

async function loadedIn(bay: Bay, medium: Medium): Promise<Loaded> {
  const survey = await medium.survey()
  if (!survey.identity) throw unprepared(medium.place, survey)
  return { bay, identity: survey.identity, capacity: capacityOf(survey.identity, medium.drive) }
}
