import { lstatSync, readdirSync, readlinkSync, statSync, type Stats } from 'node:fs'
import { setImmediate } from 'node:timers/promises'
import { ioError, warning, type Finding } from '../../errors.js'
import { enforce } from '../../limits.js'
import type { Entry } from '../../model/model.js'
import { joinPath, nameFromBytes, systemPath } from '../../text/names.js'
import type { Inventory } from '../../streams/tree.js'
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

export function modeAndTime(path: string): Pick<Entry, 'mode' | 'modified'> {
  const { mode, modified } = diskEntry('', path, 'file', statSync(path))
  return { mode, modified }
}

function namesIn(folder: string): string[] {
  const names = readdirSync(systemPath(folder))
  const lossy = names.some((name) => name.includes('\ufffd'))
  return (lossy ? readdirSync(systemPath(folder), 'buffer').map(nameFromBytes) : names).sort()
}

/** Lists a folder depth first, following no link. The calls are synchronous, since a promise for each costs more. */
export async function scanFolder(
  root: string,
  signal?: AbortSignal,
): Promise<Inventory & { findings: Finding[]; listings: Listed[] }> {
  const [folders, files, findings] = [[] as DiskEntry[], [] as DiskEntry[], [] as Finding[]]
  const hardLinks = new Map<string, string>()
  const listings: Listed[] = []
  let location = root
  let seen = 0
  try {
    const pending = [diskEntry('', root, 'folder', statSync(systemPath(root)))]
    for (let folder; (folder = pending.pop());) {
      folders.push(folder)
      const inner: DiskEntry[] = []
      const names = namesIn((location = folder.location))
      listings.push({ location, scanned: folder.scanned, names: names.join('/') })
      for (const name of names) {
        const path = joinPath(folder.path, name)
        const stats = lstatSync(systemPath((location = `${folder.location}/${name}`)))
        if (stats.isFile()) {
          const file = diskEntry(path, location, 'file', stats)
          if (stats.nlink > 1) file.hardLink = groupOf(file, hardLinks)
          files.push(file)
        } else if (stats.isDirectory()) inner.push(diskEntry(path, location, 'folder', stats))
        else if (stats.isSymbolicLink()) {
          const size = readlinkSync(systemPath(location), 'buffer').length
          files.push({ ...diskEntry(path, location, 'link', stats), size })
        } else findings.push(warning('ENTRY_SKIPPED', path, 'it is a device, pipe or socket, and is left out'))
        enforce('entries', ++seen, root, 'the number of its entries')
        if (seen % ENTRIES_PER_TURN === 0) await setImmediate(undefined, { signal })
      }
      for (const child of inner.reverse()) pending.push(child)
    }
  } catch (error) {
    signal?.throwIfAborted()
    throw ioError('read', location, error)
  }
  return { root: folders[0] as Entry, folders: folders.slice(1), files, findings, listings }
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
