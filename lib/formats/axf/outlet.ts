/** What the spanner writes to: one file, or the free end of one medium. */
import type { MediumName, Placement } from './fragments.js'

export interface Outlet {
  readonly place: string
  readonly medium?: MediumName
  readonly placement: Placement
  /** How many bytes it has room for; Infinity where only the drive knows. */
  readonly room: number
  /** Returns the bytes taken: fewer if the medium warns of its end, or has reached it. */
  write(bytes: Uint8Array): Promise<number>
  /** Remembers the place, for `rollBack` to drop what is written after it. */
  checkpoint(): void
  rollBack(): Promise<void>
  /** Ends the fragment. The Object Footer is given if the object ends here, and nothing if it goes on. */
  finish(ending?: { footer: Buffer; footerOffset: number; fragment: number }): Promise<void>
  /** Closes it with nothing added. */
  decline(): Promise<void>
}

export interface Outlets {
  /** The size of one such medium when it is empty, if that is known. */
  readonly largestRoom?: number
  /** The medium that `next` will give, if that is known beforehand. */
  upcoming(): MediumName | undefined
  /** Throws if no further medium is to be had. A Fragment Footer would then seal this one for nothing. */
  checkCanGoOn?(): void
  /** `object` is the UUID of what is to be written. */
  next(fragment: number, object: string): Promise<Outlet>
}
