/** Moves cartridges between a library's slots and one of its drives. */
import { ArcpipeError } from '../../lib/errors.js'
import { findBlockSize } from '../../lib/formats/axf/medium.js'
import { alertFinding } from '../../lib/places/drives/alerts.js'
import type { DriveOptions } from '../../lib/places/drives/drive.js'
import { mtx, parseLibraryState, type Element, type LibraryState } from '../../lib/places/drives/mtx.js'
import { unable, type Place } from '../../lib/places/place.js'

/** A barcode is a label and two characters for the type of cartridge, such as L8. Either may stand for the other. */
export const isSameLabel = (a: string, b: string): boolean =>
  a === b || [a, b].some((it) => /^.{6}[A-Z][A-Z0-9]$/.test(it) && [a, b].includes(it.slice(0, 6)))

/** Says whether there was a cartridge. */
export async function eject(place: Place, options: DriveOptions): Promise<boolean> {
  if (!place.medium?.drive?.isMechanical) throw unable(place, 'only a tape drive can eject')
  const drive = await place.medium.drive.open('status', findBlockSize, options)
  try {
    const { loaded, alerts = [] } = await drive.status()
    for (const alert of alerts) options.onAlert?.(alertFinding(place.label, alert))
    if (loaded) await drive.eject?.()
    return loaded
  } finally {
    await drive.close()
  }
}

export class Library {
  /** What we have put in the drive. */
  #loaded: Element | undefined

  /** `number` is the drive's, as the library counts. It may be left out where there is only one. */
  constructor(
    private readonly device: string,
    private readonly number: number | undefined,
    private readonly place: Place,
    private readonly options: DriveOptions,
  ) {
    if (!place.medium?.drive) throw unable(place, 'a library serves only a tape drive')
  }

  async has(labels: readonly string[]): Promise<boolean> {
    const { drives, slots } = await this.#state()
    return labels.every((label) => bearing(label, [...drives, ...slots]).length > 0)
  }

  /** Throws unless each of these can be loaded. */
  async check(labels: readonly string[]): Promise<void> {
    const state = await this.#state()
    for (const label of labels) this.#find(label, [this.#driveIn(state), ...state.slots], state)
  }

  /**
   * The drive, which must be closed, is emptied first even if it is said to hold this cartridge. So what is in it
   * afterwards can only have come from that slot, even if the drive was given the wrong number.
   */
  async load(label: string): Promise<void> {
    if (this.#loaded && bearing(label, [this.#loaded]).length > 0) return
    const state = await this.#state()
    const drive = this.#driveIn(state)
    const found = this.#find(label, [drive, ...state.slots], state)
    const freed = await this.empty(state)
    const slot = found === drive && freed !== undefined ? { ...found, number: freed } : found
    await mtx(this.device, 'load', slot.number, drive.number)
    this.#loaded = slot
  }

  /** Returns the slot that the drive's cartridge has gone to, if it had one. */
  async empty(known?: LibraryState): Promise<number | undefined> {
    const state = known ?? (await this.#state())
    const { number, isFull, home } = this.#driveIn(state)
    const wasLoaded = this.place.medium?.drive?.isMechanical && (await eject(this.place, this.options))
    if (wasLoaded && !isFull)
      throw this.#failure(`its drive ${number} is empty, but ${this.place.label} was not; check --library-drives`)
    if (!isFull) return undefined
    const free = state.slots.filter((slot) => !slot.isFull)
    const slot =
      free.find((it) => it.number === (this.#loaded?.number ?? home)) ?? free.find(({ isMailSlot }) => !isMailSlot)
    if (!slot) throw this.#failure(`it has no free slot for the cartridge in ${this.place.label}`)
    await mtx(this.device, 'unload', slot.number, number)
    this.#loaded = undefined
    return slot.number
  }

  async putBack(): Promise<void> {
    if (this.#loaded) await this.empty()
  }

  async #state(): Promise<LibraryState> {
    return parseLibraryState(await mtx(this.device, 'status'))
  }

  #driveIn({ drives }: LibraryState): Element {
    const drive = drives.find(({ number }) =>
      this.number === undefined ? drives.length === 1 : number === this.number,
    )
    if (drive) return drive
    const reason = `it has ${drives.length} drives; list their devices with --library-drives, in the order of "mtx status"`
    throw new ArcpipeError('USAGE', this.device, reason)
  }

  #find(label: string, elements: readonly Element[], { drives }: LibraryState): Element {
    const [found, other] = bearing(label, elements)
    if (found && !other) return found
    if (found && other)
      throw new ArcpipeError('USAGE', this.device, `${label} may be ${found.barcode} or ${other.barcode}; say which`)
    const [busy] = bearing(label, drives)
    const reason = busy ? `${label} is in its drive ${busy.number}` : `it has no cartridge with the barcode ${label}`
    throw new ArcpipeError('MEDIUM_MISSING', this.device, reason)
  }

  #failure(reason: string): ArcpipeError {
    return new ArcpipeError('LIBRARY_FAILED', this.device, reason)
  }
}

const bearing = (label: string, elements: readonly Element[]): Element[] =>
  elements.filter(({ barcode }) => barcode !== undefined && isSameLabel(label, barcode))
