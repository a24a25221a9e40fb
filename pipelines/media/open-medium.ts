import { findBlockSize } from '../../lib/formats/axf/medium.js'
import type { DriveMode } from '../../lib/places/drives/drive.js'
import type { ExtentOptions } from '../../lib/places/drives/sources.js'
import { unable, type Place } from '../../lib/places/place.js'
import type { Context } from '../../lib/streams/stage.js'
import { BlockMedium } from './block-medium.js'
import { FolderMedium } from './folder-medium.js'
import type { Medium } from './medium.js'

export async function openMedium(place: Place, mode: DriveMode, context: ExtentOptions): Promise<Medium> {
  const { folder, drive } = place.medium ?? {}
  if (folder) return FolderMedium.open(place.label, folder, mode === 'write' || mode === 'create', context)
  if (drive) return new BlockMedium(await drive.open(mode, findBlockSize), context)
  throw unable(place, 'it is no medium; name a tape, a block device or a prepared folder')
}

/** Opens a medium for one piece of work. */
export async function withMedium<Result>(
  place: Place,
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
