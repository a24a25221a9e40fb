import { lstatSync, readdirSync, readlinkSync, statSync, type Stats } from 'node:fs'
import { stat } from 'node:fs/promises'
import { setImmediate } from 'node:timers/promises'
import { ioError, warning, type Finding } from '../../errors.js'
import { enforce } from '../../limits.js'
import type { Entry } from '../../model/model.js'
import { joinPath, nameFromBytes, systemPath } from '../../text/names.js'
import type { Inventory } from '../../model/inventory.js'
import { changed } from './file-stamp.js'
import { modifiedOf } from './read-task.js'

/** With the scan's own facts, since a carried record may give the entry another path, kind and time. */
export interface DiskEntry extends Entry {
  location: string
  isLink: boolean
  scanned: number
}

/** A folder as it was scanned. One string of names costs less memory than many. */
interface Listed {
  location: string
  scanned: number
  names: string
}

const ENTRIES_PER_TURN = 2000

const diskEntry = (path: string, location: string, kind: Entry['kind'], stats: Stats): DiskEntry => ({
  path,
  kind,
  size: kind === 'folder' ? 0 : stats.size,
  mode: stats.mode & 0o7777,
  modified: modifiedOf(stats),
  declared: undefined,
  digests: undefined,
  damage: undefined,
  outcome: undefined,
  location,
  isLink: kind === 'link',
  scanned: modifiedOf(stats),
})

function namesIn(folder: string): string[] {
  const names = readdirSync(systemPath(folder))
  const lossy = names.some((name) => name.includes('\ufffd'))
  return (lossy ? readdirSync(systemPath(folder), 'buffer').map(nameFromBytes) : names).sort()
}

export interface Scanned extends Inventory {
  findings: Finding[]
  listings: Listed[]
  skipped: string[]
}

/**
 * Lists a folder depth first, following no link. The calls are synchronous, since a promise for each costs more.
 * What cannot be looked at is a finding, which fails the job unless a filter leaves that entry out.
 */
export async function scanFolder(
  root: string,
  signal?: AbortSignal,
  skips?: (path: string) => boolean,
): Promise<Scanned> {
  const folders: DiskEntry[] = []
  const files: DiskEntry[] = []
  const findings: Finding[] = []
  const listings: Listed[] = []
  const skipped: string[] = []
  const hardLinks = new Map<string, string>()
  let seen = 0

  function add(path: string, location: string, inner: DiskEntry[]): void {
    const stats = lstatSync(systemPath(location))
    if (stats.isFile()) {
      const file = diskEntry(path, location, 'file', stats)
      if (stats.nlink > 1) file.hardLink = groupOf(file, hardLinks)
      files.push(file)
    } else if (stats.isDirectory()) inner.push(diskEntry(path, location, 'folder', stats))
    else if (stats.isSymbolicLink()) {
      const size = readlinkSync(systemPath(location), 'buffer').length
      files.push({ ...diskEntry(path, location, 'link', stats), size })
    } else findings.push(warning('ENTRY_SKIPPED', path, 'it is a device, pipe or socket, and is left out'))
  }
  function noteUnreadable(path: string, error: unknown): void {
    const fault = ioError('read', path || root, error)
    if (path === '') throw fault
    findings.push(fault.toFinding())
  }
  function open({ path, location, scanned }: DiskEntry): string[] {
    try {
      const names = namesIn(location)
      listings.push({ location, scanned, names: names.join('/') })
      return names
    } catch (error) {
      noteUnreadable(path, error)
      return []
    }
  }

  const top = await stat(systemPath(root)).catch((error) => Promise.reject(ioError('read', root, error)))
  const pending = [diskEntry('', root, 'folder', top)]
  for (let folder; (folder = pending.pop());) {
    folders.push(folder)
    const isSkipped = folder.path !== '' && skips?.(folder.path)
    if (isSkipped) skipped.push(folder.path)
    const inner: DiskEntry[] = []
    for (const name of isSkipped ? [] : open(folder)) {
      const path = joinPath(folder.path, name)
      try {
        add(path, `${folder.location}/${name}`, inner)
      } catch (error) {
        noteUnreadable(path, error)
      }
      enforce('entries', ++seen, root, 'the number of its entries')
      if (seen % ENTRIES_PER_TURN === 0) await setImmediate(undefined, { signal })
    }
    for (const child of inner.reverse()) pending.push(child)
  }
  return { root: folders[0] as Entry, folders: folders.slice(1), files, findings, listings, skipped }
}

/** A file that arrived after the scan is in no package, and its owner may be about to delete it. */
export function checkNothingAdded(listings: readonly Listed[]): void {
  for (const { location, scanned, names } of listings) {
    try {
      if (modifiedOf(statSync(systemPath(location))) === scanned) continue
      const known = new Set(names.split('/'))
      const added = namesIn(location).find((name) => !known.has(name))
      if (added !== undefined) throw changed(`${location}/${added}`)
    } catch (error) {
      throw ioError('read', location, error)
    }
  }
}

/** A group of hard links is known by the first path found. Inode numbers can be too large for a double. */
function groupOf({ path, location }: DiskEntry, groups: Map<string, string>): string {
  const { dev, ino } = lstatSync(systemPath(location), { bigint: true })
  const group = groups.get(`${dev} ${ino}`) ?? path
  groups.set(`${dev} ${ino}`, group)
  return group
}
