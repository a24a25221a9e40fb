/** Short texts that change when a source or an output does. */
import { createHash, randomUUID } from 'node:crypto'
import type { Stats } from 'node:fs'
import { readdir, stat } from 'node:fs/promises'
import { basename, dirname, join } from 'node:path'
import { ArcpipeError, systemCode } from '../../lib/errors.js'
import { scanFolder } from '../../lib/places/disk/folder-scan.js'
import { isUrl, pathOfPlace } from '../../lib/places/table.js'
import { sidecarPath } from '../runner/plan.js'

export const ABSENT = ''

/** Of something whose state cannot be had. It equals no other. */
const unknown = (): string => `unknown ${randomUUID()}`

export const isUnknown = (stamp: string): boolean => stamp.startsWith('unknown ')

const sizeAndTime = ({ size, mtimeMs }: Stats): string => `${size} ${mtimeMs}`

/** All that the first journals kept, for a folder too. */
export const shallowStampOf = (path: string): Promise<string> => stat(path).then(sizeAndTime, () => ABSENT)

async function stampOfPath(path: string): Promise<string> {
  try {
    const stats = await stat(path)
    if (!stats.isDirectory()) return stats.isFile() ? sizeAndTime(stats) : unknown()
    const { folders, files } = await scanFolder(path)
    const digest = createHash('sha256')
    for (const { path, kind, size, mode, modified } of [...folders, ...files])
      digest.update(JSON.stringify([path, kind, size, mode, modified]))
    return `tree ${digest.digest('hex').slice(0, 32)}`
  } catch (error) {
    if (['ENOENT', 'ENAMETOOLONG'].includes(systemCode(error) ?? '')) return ABSENT
    if (error instanceof ArcpipeError || systemCode(error)) return unknown()
    throw error
  }
}

async function laterFragments(path: string): Promise<string[]> {
  const stem = /^(.*\.)1\.axf$/i.exec(basename(path))?.[1]
  const names = stem === undefined ? [] : await readdir(dirname(path)).catch(() => [])
  return names
    .filter((name) => name.startsWith(stem ?? '') && /^(?!1\.)\d+\.axf$/i.test(name.slice(stem?.length)))
    .sort()
    .map((name) => join(dirname(path), name))
}

/** Of the whole tree, and of what belongs to the package from beside it. */
export async function stampOf(place: string): Promise<string> {
  if (isUrl(place)) return (await (await import('../../lib/places/http/download.js')).versionAt(place)) ?? unknown()
  const path = pathOfPlace(place)
  if (path === undefined) return unknown()
  const own = await stampOfPath(path)
  if (own === ABSENT) return own
  const beside = await Promise.all([sidecarPath(path), ...(await laterFragments(path))].map(stampOfPath))
  return [own, ...beside.filter((stamp) => stamp !== ABSENT)].join(' + ')
}
