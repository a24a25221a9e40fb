/** Shows that a file has changed while it was being read. */
import { fstatSync, type Stats } from 'node:fs'
import { ArcpipeError } from '../../errors.js'

export const changed = (location: string): ArcpipeError =>
  new ArcpipeError(
    'SOURCE_CHANGED',
    location,
    'it changed while it was being read; try again when nothing writes to it',
  )

/** Not by its change time, which a backup, a new link or a recall from tape also moves. */
export const isUnchanged = (before: Stats, now: Stats): boolean =>
  !before.isFile() || (before.size === now.size && before.mtimeMs === now.mtimeMs)

/** The result throws if the open file is no longer as it was. Call it after each read, before the bytes are used. */
export function watchFile(label: string, descriptor: number, before = fstatSync(descriptor)): () => void {
  return () => {
    if (!isUnchanged(before, fstatSync(descriptor))) throw changed(label)
  }
}
