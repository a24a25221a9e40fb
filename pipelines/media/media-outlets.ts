/** What the spanner writes one object to: a deck's media, one after another. */
import { createHash } from 'node:crypto'
import { ArcpipeError, interruption } from '../../lib/errors.js'
import type { MediumName } from '../../lib/formats/axf/fragments.js'
import type { Outlet, Outlets } from '../../lib/formats/axf/outlet.js'
import { handled } from '../../lib/streams/stage.js'
import type { StoredFragment } from '../reports/report.js'
import type { Deck } from './deck.js'
import type { MediumOutlet } from './medium.js'

export class MediaOutlets implements Outlets {
  readonly largestRoom: number
  readonly stored: StoredFragment[] = []
  #unsecured = 0
  #hasBegun = false
  #isClosed = false
  #unfinished: MediumOutlet | undefined
  #underWay: Promise<unknown> = Promise.resolve()

  /** With a `turn`, the object is one of a run: it waits for that, and is left in the drive's buffer for the run to secure. */
  constructor(
    readonly deck: Deck,
    readonly turn?: () => Promise<void>,
  ) {
    this.largestRoom = deck.largestRoom
  }

  get isSecured(): boolean {
    return this.#unsecured === 0
  }

  upcoming(): MediumName | undefined {
    return this.deck.upcoming()
  }

  checkCanGoOn(): void {
    this.deck.checkCanGoOn()
  }

  async next(fragment: number, object: string): Promise<Outlet> {
    await this.turn?.()
    const movesOn = this.#hasBegun
    this.#hasBegun = true
    this.#unfinished = undefined
    const outlet = await this.#alone(async () => (this.#unfinished = await this.deck.append(fragment, movesOn)))
    return this.#watched(outlet, fragment, object)
  }

  /** A job that is aborted does not wait for its stages. Nothing of it may reach the medium after this. */
  async close(): Promise<void> {
    this.#isClosed = true
    await this.#underWay.catch(() => undefined)
    await this.#unfinished?.abandon().catch(() => undefined)
    this.#unfinished = undefined
  }

  #alone<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.#isClosed ? Promise.reject(interruption()) : (this.#underWay = handled(work()))
  }

  #watched(outlet: MediumOutlet, fragment: number, object: string): Outlet {
    let hash = this.deck.sink.verify ? createHash('sha256') : undefined
    let saved = hash?.copy()
    const { place, medium, placement } = outlet
    const block = placement.header >= 0 ? placement.header : undefined
    const finish: Outlet['finish'] = async (ending) => {
      await outlet.finish(ending)
      this.#unfinished = undefined
      this.#unsecured++
      const expected = hash?.digest('hex')
      const readBack = expected === undefined ? undefined : () => checkReadBack(outlet, expected)
      this.deck.noteWritten({ object, fragment, block, readBack, onSecured: () => this.#unsecured-- })
      if (!this.turn) await this.deck.secure(true)
      this.stored.push({
        place,
        label: medium?.label ?? place,
        medium: medium?.uuid ?? '',
        object,
        fragment,
        block,
        verified: this.deck.sink.verify,
      })
    }
    return {
      ...outlet,
      write: async (bytes) => {
        const taken = await this.#alone(() => outlet.write(bytes))
        hash?.update(bytes.subarray(0, taken))
        return taken
      },
      checkpoint() {
        saved = hash?.copy()
        outlet.checkpoint()
      },
      rollBack: () => {
        hash = saved?.copy()
        return this.#alone(() => outlet.rollBack())
      },
      decline: () => this.#alone(() => outlet.decline()),
      finish: (ending) => this.#alone(() => finish(ending)),
    }
  }
}

async function checkReadBack(outlet: MediumOutlet, expected: string): Promise<void> {
  const hash = createHash('sha256')
  for await (const bytes of outlet.readBack()) hash.update(bytes)
  if (hash.digest('hex') === expected) return
  throw new ArcpipeError(
    'READ_BACK_FAILED',
    outlet.place,
    `${outlet.medium?.label} does not give back what was written; do not trust this medium or drive`,
  )
}
