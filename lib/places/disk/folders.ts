import { realpathSync, statSync, type Stats } from 'node:fs'
import { mkdir, readdir, stat } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { ioError } from '../../errors.js'
import { byCodeUnit } from '../../text/names.js'
import type { Store } from '../place.js'
import { notOpened } from './file-source.js'
import { lookAt, PARTIAL_PREFIX } from './staging.js'

/** For telling kinds of place apart. Whoever opens the path will say what is wrong with it. */
export function statsIfAny(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false })
  } catch {
    return undefined
  }
}

/** A path on which `join` and `resolve` agree with the system, to which `link/..` is the folder around the link's target. */
export function physical(path: string): string {
  const [, way, rest = ''] = /^((?:.*\/)?\.\.)(?:\/(.*))?$/s.exec(path) ?? []
  if (way === undefined) return path
  // A way that cannot be gone stays as it is, and fails when it is opened.
  const real = statsIfAny(way) && realpathSync.native(way)
  return !real || real === resolve(way) ? path : join(real, rest)
}

/** A link counts as what it leads to, or as a file if that is nothing. */
export async function look(path: string): ReturnType<Store['look']> {
  const own = await lookAt(path)
  const stats = own?.isSymbolicLink() ? await stat(path).catch(() => own) : own
  return stats && { isFolder: stats.isDirectory(), size: stats.size, identity: String(own?.ino) }
}

export async function list(path: string): ReturnType<Store['list']> {
  const entries = await readdir(path, { withFileTypes: true }).catch((error) => Promise.reject(notOpened(path, error)))
  return entries
    .filter(({ name }) => !name.startsWith(PARTIAL_PREFIX))
    .map((entry) => ({ name: entry.name, isFolder: entry.isDirectory() }))
    .sort((a, b) => byCodeUnit(a.name, b.name))
}

export async function makeFolder(path: string): Promise<void> {
  await mkdir(path, { recursive: true }).catch((error) => Promise.reject(ioError('write', path, error)))
}
