/** One interface to every kind of AXF medium: tapes, local or remote, tape images, block devices and folders. */
import type { Finding } from '../../lib/errors.js'
import { findBlockSize, type MediumIdentity } from '../../lib/formats/axf/medium.js'
import type { Holding } from '../../lib/formats/axf/holding.js'
import type { Outlet } from '../../lib/formats/axf/outlet.js'
import type { Drive } from '../../lib/places/drives/drive.js'
import { openDrive, type DriveMode } from '../../lib/places/drives/open.js'
import type { ExtentOptions } from '../../lib/places/drives/sources.js'
import { mediumFolder } from '../../lib/places/table.js'
import type { Context } from '../../lib/streams/stage.js'
import { BlockMedium } from './block-medium.js'
import { FolderMedium } from './folder-medium.js'

export interface Survey {
  /** Absent if the medium was never prepared, or its label is lost and it has no index. */
  identity?: MediumIdentity
  /** What its beginning shows. */
  content: 'axf' | 'other' | 'blank' | 'unreadable'
  blockSize?: number
}

export interface Catalogue {
  holdings: Holding[]
  /** How it was found. */
  by: 'index' | 'scan'
  usedBytes: number
  findings: Finding[]
}

export interface MediumOutlet extends Outlet {
  /** What was written, read from the medium again. */
  readBack(): AsyncIterable<Uint8Array>
  /** Removes an unfinished fragment, where that is quick. On a tape it stays, and is listed as incomplete. */
  abandon(): Promise<void>
}

export interface Medium {
  readonly place: string
  /** Absent for a folder. */
  readonly drive?: Drive
  survey(): Promise<Survey>
  /** Whether it is proven to hold nothing. A disk is read whole for that. */
  isUnused(): Promise<boolean>
  /** Leaves it empty, with this identity. */
  prepare(identity: MediumIdentity): Promise<void>
  /** `rescan` trusts no index. */
  catalogue(rescan?: boolean): Promise<Catalogue>
  /** Its free end. Undefined if nothing may be added, because a Fragment Footer ends it. */
  append(): Promise<MediumOutlet | undefined>
  /** Writes an index of what a scan finds, unless the last one is right. Says whether it wrote. */
  reindex(): Promise<boolean>
  close(): Promise<void>
}

export async function openMedium(place: string, mode: DriveMode, context: ExtentOptions): Promise<Medium> {
  const folder = mediumFolder(place, mode === 'create')
  if (folder !== undefined) return FolderMedium.open(place, folder, mode === 'write' || mode === 'create', context)
  return new BlockMedium(await openDrive(place, mode, findBlockSize), context)
}

/** Opens a medium for one piece of work. */
export async function withMedium<Result>(
  place: string,
  mode: DriveMode,
  context: Context,
  work: (medium: Medium) => Promise<Result>,
): Promise<Result> {
  const medium = await openMedium(place, mode, context)
  try {
    return await work(medium)
  } finally {
    await medium.close()
  }
}
