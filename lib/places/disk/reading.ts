/** Opens a path as whatever it turns out to be. */
import { createHash } from 'node:crypto'
import type { Stats } from 'node:fs'
import { readFile, stat } from 'node:fs/promises'
import { ArcpipeError, ioError, systemCode } from '../../errors.js'
import type { Session } from '../../streams/stage.js'
import { openNamedStream } from '../pipe/stream-source.js'
import type { Opened } from '../place.js'
import { fileOnDemand, notOpened, openFile } from './file-source.js'
import { changed, isUnchanged } from './file-stamp.js'
import { scanFolder } from './folder-scan.js'
import { openFolder } from './folder-source.js'
import { modifiedOf } from './read-task.js'

const isAbsence = (error: unknown): boolean => ['ENOENT', 'ENAMETOOLONG'].includes(systemCode(error) ?? '')

export async function openPath(path: string, session: Session, isOneOfMany = false): Promise<Opened> {
  const look = (): Promise<Stats> => stat(path).catch((error) => Promise.reject(notOpened(path, error)))
  const stats = await look()
  if (stats.isDirectory()) return { kind: 'folder', list: (skips) => openFolder(path, session, skips) }
  if (!stats.isFile()) return openNamedStream(path, session)
  return {
    kind: 'file',
    source: await (isOneOfMany ? fileOnDemand(path, session) : openFile(path, session.cleanup, session)),
    attributes: { mode: stats.mode & 0o7777, modified: modifiedOf(stats) },
    // Reads check the file that is open. This sees another that has been moved into its place.
    async checkUnchanged() {
      if (!isUnchanged(stats, await look())) throw changed(path)
    },
  }
}

export const loadIfThere = (path: string): Promise<Buffer | undefined> =>
  readFile(path).catch((error) => (isAbsence(error) ? undefined : Promise.reject(ioError('read', path, error))))

export const sizeAndTime = ({ size, mtimeMs }: Stats): string => `${size} ${mtimeMs}`

/** A file's size and time, or a digest of those of a whole tree. */
export async function stampOf(path: string): Promise<string | undefined> {
  try {
    const stats = await stat(path)
    if (!stats.isDirectory()) return stats.isFile() ? sizeAndTime(stats) : undefined
    const { folders, files, findings } = await scanFolder(path)
    const digest = createHash('sha256')
    for (const { path, kind, size, mode, modified } of [...folders, ...files])
      digest.update(JSON.stringify([path, kind, size, mode, modified]))
    for (const { code, path } of findings.filter(({ severity }) => severity === 'error')) digest.update(code + path)
    return `tree ${digest.digest('hex').slice(0, 32)}`
  } catch (error) {
    if (error instanceof ArcpipeError || systemCode(error)) return isAbsence(error) ? '' : undefined
    throw error
  }
}
