/** Makes, finishes or flushes some folders, on whichever thread it is given to. */
import { chmodSync, closeSync, fsyncSync, mkdirSync, openSync, utimesSync } from 'node:fs'
import { systemCode } from '../../errors.js'
import type { Entry } from '../../model/model.js'
import { systemPath } from '../../text/names.js'
import { creating, ifSupported, systemTime } from './new-files.js'

type Folder = Pick<Entry, 'path' | 'mode' | 'modified'>

/** Some file systems cannot flush a folder, and say so. */
export const cannotFlush = (error: unknown): boolean =>
  ['EINVAL', 'EISDIR', 'EPERM', 'EACCES', 'ENOTSUP'].includes(systemCode(error) ?? '')

const STEPS = {
  make: (location: string | Buffer): void => mkdirSync(location),
  finish(location: string | Buffer, { mode, modified }: Folder): void {
    if (modified !== undefined) ifSupported(() => utimesSync(location, systemTime(modified), systemTime(modified)))
    if (mode !== undefined) ifSupported(() => chmodSync(location, mode & 0o3777))
  },
  flush(location: string | Buffer): void {
    let descriptor: number | undefined
    try {
      fsyncSync((descriptor = openSync(location, 'r')))
    } catch (error) {
      if (!cannotFlush(error)) throw error
    } finally {
      if (descriptor !== undefined) closeSync(descriptor)
    }
  },
}

export interface FoldersJob {
  step: keyof typeof STEPS
  root: string
  folders: Folder[]
}

function workOnFolders({ step, root, folders }: FoldersJob): void {
  for (const folder of folders)
    creating(folder.path || root, () => STEPS[step](systemPath(`${root}/${folder.path}`), folder))
}

export const foldersTask = { name: 'folders', run: workOnFolders }
