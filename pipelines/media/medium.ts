/** One interface to every kind of AXF medium: tapes, local or remote, tape images, block devices and folders. */
import { ArcpipeError, type Finding } from '../../lib/errors.js'
import type { Structure } from '../../lib/formats/axf/container.js'
import { Framer } from '../../lib/formats/axf/framer.js'
import type { Holding, Summary } from '../../lib/formats/axf/holding.js'
import type { MediumIdentity } from '../../lib/formats/axf/medium.js'
import type { Outlet } from '../../lib/formats/axf/outlet.js'
import type { Drive } from '../../lib/places/drives/drive.js'

export interface Survey {
  /** Absent if the medium was never prepared, or its label is lost and it has no index. */
  identity?: MediumIdentity
  /** What its beginning shows. */
  content: 'axf' | 'other' | 'blank' | 'unreadable'
  blockSize?: number
}

export interface Stock {
  holdings: Holding[]
  /** How it was found. */
  by: 'index' | 'scan'
  usedBytes: number
  /** Why it may hold more than was found. */
  doubt?: string
  /** In a folder: the objects that its index has, and it does not. */
  lost?: Summary[]
  /** In a folder: files that are no part of the medium. */
  strangers?: string[]
  findings: Finding[]
}

export interface MediumOutlet extends Outlet {
  /** What was written, read from the medium again. */
  readBack(): AsyncIterable<Uint8Array>
  /** Removes an unfinished fragment, where that is quick. On a tape it stays, and is listed as incomplete. */
  abandon(): Promise<void>
}

export interface Medium {
  /** The label of its place. */
  readonly place: string
  /** Absent for a folder. */
  readonly drive?: Drive
  survey(): Promise<Survey>
  /** Whether it is proven to hold nothing. A disk is read whole for that. */
  isUnused(): Promise<boolean>
  /** Leaves it empty, with this identity. */
  prepare(identity: MediumIdentity): Promise<void>
  /** `rescan` trusts no index. */
  stock(rescan?: boolean): Promise<Stock>
  /** Its free end. Undefined if nothing may be added, because a Fragment Footer ends it. */
  append(fragment: number): Promise<MediumOutlet | undefined>
  /** The bytes that an append may take, or undefined as there. */
  room(): Promise<number | undefined>
  /** Returns once all that was appended is proven to be on it. With `closing`, an index follows if one is due. */
  settle(closing?: { endsRun: boolean }): Promise<void>
  /** Writes an index of what a scan finds, unless the last one is right. Says whether it wrote. */
  reindex(): Promise<boolean>
  close(): Promise<void>
}

export const capacityOf = ({ capacity = Infinity }: MediumIdentity, drive?: Drive): number =>
  Math.min(capacity, drive?.size ?? Infinity)

export const frameForMedium = ({ uuid, blockSize }: MediumIdentity, structure: Structure): Buffer =>
  Buffer.concat([...new Framer({ uuid, chunkSize: blockSize, algorithm: 'SHA-256' }).frame(structure)])

const WHY_UNPREPARED: Record<Survey['content'], string> = {
  axf: 'its Medium Identifier is lost, so nothing is added to it',
  unreadable: 'its first blocks cannot be read, so what it holds is unknown',
  blank: 'it is blank; run "arcpipe tape prepare" first',
  other: 'it is not an AXF medium; run "arcpipe tape prepare" first',
}

export const unprepared = (label: string, { content }: Survey): ArcpipeError =>
  new ArcpipeError('MEDIUM_UNPREPARED', label, WHY_UNPREPARED[content])
