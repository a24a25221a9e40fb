/** Hands the spanner one medium after another: those named, then whatever a changer or an operator supplies. */
import { createHash } from 'node:crypto'
import { ArcpipeError } from '../../lib/errors.js'
import type { MediumName } from '../../lib/formats/axf/fragments.js'
import type { MediumIdentity } from '../../lib/formats/axf/medium.js'
import type { Outlet, Outlets } from '../../lib/formats/axf/outlet.js'
import type { Place } from '../../lib/places/place.js'
import { canChange, changeMedium, type ChangeOptions } from './changer.js'
import { unprepared, type Medium, type MediumOutlet } from './medium.js'
import { openMedium } from './open-medium.js'

export interface MediaOptions extends ChangeOptions {
  /** Read each fragment back before its medium is given up. */
  verify?: boolean
  /** Only look. */
  dryRun?: boolean
}

export interface Loaded {
  place: Place
  medium: Medium
  identity: MediumIdentity
}

/** Opens a medium that is to be written, and refuses one that is unprepared. */
export async function loadForWriting(place: Place, options: MediaOptions, blockSize?: number): Promise<Loaded> {
  const medium = await openMedium(place, options.dryRun ? 'read' : 'write', options)
  try {
    const survey = await medium.survey()
    const { identity } = survey
    if (!identity) throw unprepared(place.label, survey)
    if (identity.blockSize === (blockSize ?? identity.blockSize)) return { place, medium, identity }
    const reason = `${identity.label} has blocks of ${identity.blockSize} bytes, and the media of one object must all have ${blockSize}`
    throw new ArcpipeError('MEDIUM_UNPREPARED', place.label, reason)
  } catch (error) {
    await medium.close()
    throw error
  }
}

/** A changer that brings nothing usable this often in a row has nothing left. */
const MOST_TRIES = 8

const full = (place: string, complaint: string): ArcpipeError =>
  new ArcpipeError('MEDIUM_FULL', place, `${complaint}; name further media with --next, or give a --changer`)

export class MediaOutlets implements Outlets {
  readonly largestRoom: number
  readonly written: string[] = []
  #loaded: Loaded | undefined
  #unfinished: MediumOutlet | undefined
  #reserved: Loaded | undefined
  readonly #spent = new Set<string>()
  #tries = 0

  /** `spares` is shared among the destinations of a job; each takes from it as it needs. */
  constructor(
    private readonly first: Loaded,
    private readonly spares: Loaded[],
    private readonly options: MediaOptions,
  ) {
    this.#reserved = first
    const sizes = [first, ...spares].map(({ medium, identity }) =>
      Math.min(identity.capacity ?? Infinity, medium.drive?.size ?? Infinity),
    )
    this.largestRoom = Math.max(...sizes) - first.identity.blockSize
  }

  upcoming(): MediumName | undefined {
    const at = this.spares.findIndex(({ identity }) => identity.blockSize === this.first.identity.blockSize)
    if (at >= 0) this.#reserved ??= this.spares.splice(at, 1)[0]
    return this.#reserved?.identity
  }

  checkCanGoOn(): void {
    if (this.upcoming() || canChange(this.options)) return
    const { medium, identity } = this.#loaded ?? this.first
    throw full(medium.place, `${identity.label} is full`)
  }

  async next(fragment: number): Promise<Outlet> {
    for (let complaint: string | undefined; ;) {
      const { place } = this.#loaded ?? this.first
      const previous = this.#loaded?.identity.label
      await this.#unload()
      this.upcoming()
      this.#loaded = this.#reserved
      this.#reserved = undefined
      if (
        !this.#loaded &&
        (++this.#tries > MOST_TRIES ||
          !(await changeMedium({ place: place.label, purpose: 'write', fragment, complaint }, this.options)))
      ) {
        throw full(place.label, complaint ?? `${previous} is full`)
      }
      try {
        const { medium, identity } = (this.#loaded ??= await loadForWriting(
          place,
          this.options,
          this.first.identity.blockSize,
        ))
        const outlet = this.#spent.has(identity.uuid) ? undefined : await medium.append()
        this.#spent.add(identity.uuid)
        if (outlet) return this.#watched((this.#unfinished = outlet))
        complaint = `${identity.label} is full`
      } catch (error) {
        if (!(error instanceof ArcpipeError) || error.code !== 'MEDIUM_UNPREPARED') throw error
        complaint = error.reason
      }
    }
  }

  async close(): Promise<void> {
    await this.#unfinished?.abandon().catch(() => undefined)
    await this.#unload()
    await this.#reserved?.medium.close()
  }

  async #unload(): Promise<void> {
    const loaded = this.#loaded
    this.#loaded = this.#unfinished = undefined
    await loaded?.medium.close()
  }

  #watched(outlet: MediumOutlet): Outlet {
    let hash = this.options.verify ? createHash('sha256') : undefined
    let saved = hash?.copy()
    return {
      ...outlet,
      async write(bytes) {
        const taken = await outlet.write(bytes)
        hash?.update(bytes.subarray(0, taken))
        return taken
      },
      checkpoint() {
        saved = hash?.copy()
        outlet.checkpoint()
      },
      rollBack() {
        hash = saved?.copy()
        return outlet.rollBack()
      },
      finish: async (ending) => {
        await outlet.finish(ending)
        this.#unfinished = undefined
        this.#tries = 0
        if (hash) await readBack(outlet, hash.digest('hex'), this.options)
        this.written.push(outlet.place)
      },
    }
  }
}

async function readBack(outlet: MediumOutlet, expected: string, { notify }: MediaOptions): Promise<void> {
  notify?.(`reading ${outlet.medium?.label} back`)
  const hash = createHash('sha256')
  for await (const bytes of outlet.readBack()) hash.update(bytes)
  if (hash.digest('hex') === expected) return
  throw new ArcpipeError(
    'READ_BACK_FAILED',
    outlet.place,
    `${outlet.medium?.label} does not give back what was written; do not trust this medium or drive`,
  )
}
