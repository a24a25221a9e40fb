/** A place for media, and the one that is open in it. A library, a changer or an operator puts others there. */
import { ArcpipeError, messageOf, warning } from '../../lib/errors.js'
import { findBlockSize, type MediumIdentity } from '../../lib/formats/axf/medium.js'
import { UnfitCartridge, type DriveMode } from '../../lib/places/drives/drive.js'
import type { ExtentOptions } from '../../lib/places/drives/sources.js'
import { unable, type Place } from '../../lib/places/place.js'
import type { Loading } from '../definitions/definition.js'
import { BlockMedium } from './block-medium.js'
import { changeMedium, type ChangeOptions, type MediumRequest } from './changer.js'
import { FolderMedium } from './folder-medium.js'
import { isSameLabel, Library } from './library.js'
import type { Medium } from './medium.js'

export interface BayOptions extends ExtentOptions, ChangeOptions, Pick<Loading, 'library' | 'libraryDrive'> {}

/** Says why a medium will not do, if that is so. */
export type Objection = (medium: Medium) => Promise<string | undefined>

export type Wanted = Pick<MediumRequest, 'label' | 'fragment'> & {
  objection?: Objection
  /** The objection alone decides. */
  isLabelAHint?: boolean
  purpose?: MediumRequest['purpose']
}

export interface Fetched {
  medium?: Medium
  /** Why the last one would not do. */
  complaint?: string
}

/** A changer that brings nothing usable this often in a row has nothing left. */
export const MOST_TRIES = 8

/** Whether another medium would mend this error. */
export const isVacancy = (error: unknown): error is ArcpipeError =>
  error instanceof UnfitCartridge || (error instanceof ArcpipeError && error.code === 'SOURCE_NOT_FOUND')

export class Bay {
  readonly library: Library | undefined
  /** Is called while a medium is still open, before it is given up. */
  onLeave: ((medium: Medium) => Promise<void>) | undefined
  #medium: Medium | undefined

  constructor(
    readonly place: Place,
    private readonly mode: DriveMode,
    private readonly options: BayOptions,
  ) {
    const { library, libraryDrive } = options
    this.library = library === undefined ? undefined : new Library(library, libraryDrive, place, options)
  }

  get medium(): Medium | undefined {
    return this.#medium
  }

  get isAutomatic(): boolean {
    return (this.library ?? this.options.changer) !== undefined
  }

  /** A library can fetch only what is named. */
  canFetch(label?: string): boolean {
    return this.library ? label !== undefined : (this.options.changer ?? this.options.askForMedium) !== undefined
  }

  /** The medium that is there, or the one with this label. */
  async open(label?: string, objection?: Objection): Promise<Medium> {
    if (label === undefined) return (this.#medium ??= await this.#open(false))
    const wanted = { label, objection, fragment: 1 }
    let fetched = await this.#look(wanted, false, this.library !== undefined)
    if (!fetched.medium && this.canFetch(label)) fetched = await this.change(wanted, fetched.complaint)
    if (fetched.medium) return fetched.medium
    throw new ArcpipeError('MEDIUM_MISSING', this.place.label, fetched.complaint ?? `${label} is not at hand`)
  }

  /** One that has been here before. */
  async bringBack({ label, uuid, prepared }: MediumIdentity): Promise<Medium> {
    const objection: Objection = async (medium) => {
      const { identity } = await medium.survey()
      return identity?.uuid === uuid && identity.prepared === prepared ? undefined : `this is another ${label}`
    }
    return this.#medium && !(await objection(this.#medium)) ? this.#medium : this.open(label, objection)
  }

  /** Asks for another medium, and again after each wrong one. */
  async change(wanted: Wanted, complaint?: string): Promise<Fetched> {
    const { label, fragment, purpose = this.mode === 'read' ? 'read' : 'write' } = wanted
    for (let tries = 1; this.canFetch(label); tries++) {
      await this.leave()
      const request = { place: this.place.label, purpose, fragment, label, complaint } as const
      if (this.library && label !== undefined) await this.library.load(label)
      else if (!(await changeMedium(request, this.options))) break
      const fetched = await this.#look(wanted, true)
      if (fetched.medium || this.library || (this.options.changer !== undefined && tries >= MOST_TRIES)) return fetched
      complaint = fetched.complaint
    }
    return { complaint }
  }

  /** By its barcode alone, for a cartridge that is yet to get its label. */
  async openUnlabelled(label: string): Promise<Medium> {
    await this.library?.load(label)
    return (this.#medium = await this.#open(this.library !== undefined))
  }

  async leave(): Promise<void> {
    const medium = this.#medium
    this.#medium = undefined
    try {
      if (medium) await this.onLeave?.(medium)
    } finally {
      await medium?.close()
    }
  }

  /** What was written is safe by now, so a robot that fails costs only a warning. */
  async close(): Promise<void> {
    try {
      await this.leave()
    } finally {
      await this.library?.putBack().catch((error: Error) => {
        const message = `the cartridge is not back in its slot: ${messageOf(error)}`
        this.options.report?.(warning('LIBRARY_FAILED', this.place.label, message))
      })
    }
  }

  async #look({ label, objection, isLabelAHint }: Wanted, isJustLoaded: boolean, onlyIfOpen = false): Promise<Fetched> {
    if (onlyIfOpen && !this.#medium) return {}
    try {
      this.#medium ??= await this.#open(isJustLoaded)
    } catch (error) {
      if (!isVacancy(error) || !this.canFetch(label)) throw error
      return { complaint: error.reason }
    }
    const medium = this.#medium
    const own = (await medium.survey()).identity?.label
    const isWrong = label !== undefined && !isLabelAHint && (own === undefined || !isSameLabel(own, label))
    const complaint = isWrong
      ? `${own ?? 'one with no AXF label'} is the wrong medium: ${label} is wanted`
      : await objection?.(medium)
    return complaint === undefined ? { medium } : { complaint }
  }

  async #open(isJustLoaded: boolean): Promise<Medium> {
    const { place, mode, options } = this
    const { folder, drive } = place.medium ?? {}
    if (folder) return FolderMedium.open(place.label, folder, mode === 'write' || mode === 'create', options)
    if (drive) return new BlockMedium(await drive.open(mode, findBlockSize, { ...options, isJustLoaded }), options)
    throw unable(place, 'it is no medium; name a tape, a block device or a prepared folder')
  }
}

/** Has a bay for one piece of work. */
export async function inBay<Result>(
  place: Place,
  mode: DriveMode,
  options: BayOptions,
  work: (bay: Bay) => Promise<Result>,
): Promise<Result> {
  const bay = new Bay(place, mode, options)
  try {
    return await work(bay)
  } finally {
    await bay.close()
  }
}

/** The medium that is in a place. Whoever asks for it closes it. */
export const openMedium = (place: Place, mode: DriveMode, options: ExtentOptions): Promise<Medium> =>
  new Bay(place, mode, { ...options, library: undefined }).open()
