/** Lists a folder, following no link. All the folders of one depth are worked on at once, which a share needs. */
import { constants, statSync } from 'node:fs'
import { stat } from 'node:fs/promises'
import { ArcpipeError, failure, ioError, warning, type Finding } from '../../errors.js'
import { enforce } from '../../limits.js'
import type { Inventory } from '../../model/inventory.js'
import type { Entry } from '../../model/model.js'
import { Crew } from '../../streams/crew.js'
import { joinPath, systemPath } from '../../text/names.js'
import { Accounts } from './accounts.js'
import { changed } from './file-stamp.js'
import { modifiedOf } from './read-task.js'
import { FACTS, listTask, lookTask, namesIn, type Looks } from './scan-tasks.js'

/** With the scan's own facts, since a carried record may give the entry another path, kind and time. */
export interface DiskEntry extends Entry {
  /** Its path in the folder that was scanned. */
  found: string
  isLink: boolean
  scanned: number
}

/** A folder as it was scanned. One string of names costs less memory than many. */
interface Listed {
  location: string
  scanned: number
  names: string
}

export interface Scanned extends Inventory {
  files: DiskEntry[]
  findings: Finding[]
  listings: Listed[]
  skipped: string[]
}

export interface ScanOptions {
  crew?: Crew
  signal?: AbortSignal
  onListed?: (count: number) => void
  /** A folder that is skipped is listed as empty. */
  skips?: (path: string) => boolean
}

interface Folder {
  entry: DiskEntry
  inner: Folder[]
  files: DiskEntry[]
  findings: Finding[]
}

/** Listing a folder costs about as much as looking at this many files. */
const FOLDER_WEIGHT = 16
const MANY = 2000

const KINDS = new Map<number, Entry['kind']>([
  [constants.S_IFREG, 'file'],
  [constants.S_IFDIR, 'folder'],
  [constants.S_IFLNK, 'link'],
])

const diskEntry = (path: string, kind: Entry['kind'], mode: number, size: number, modified: number): DiskEntry => ({
  path,
  kind,
  size: kind === 'folder' ? 0 : size,
  mode: mode & 0o7777,
  modified,
  attributes: undefined,
  declared: undefined,
  digests: undefined,
  damage: undefined,
  outcome: undefined,
  found: path,
  isLink: kind === 'link',
  scanned: modified,
})

const folderOf = (entry: DiskEntry): Folder => ({ entry, inner: [], files: [], findings: [] })

export const locationOf = (root: string, path: string): string => (path === '' ? root : `${root}/${path}`)

/** What cannot be looked at is a finding, which fails the job unless a filter leaves that entry out. */
export async function scanFolder(root: string, options: ScanOptions = {}): Promise<Scanned> {
  const stats = await stat(systemPath(root)).catch((error) => Promise.reject(ioError('read', root, error)))
  const top = folderOf(diskEntry('', 'folder', stats.mode, 0, modifiedOf(stats)))
  const scan = new Scan(root, options)
  top.entry.attributes = scan.accounts.attributesOf(stats.uid, stats.gid)
  for (let level = [top]; level.length > 0; level = level.flatMap(({ inner }) => inner)) await scan.fill(level)
  return scan.depthFirst(top)
}

class Scan {
  readonly accounts = new Accounts()
  readonly #listings: Listed[] = []
  readonly #skipped: string[] = []
  readonly #inodes = new Map<Entry, string>()
  readonly #crew: Crew
  #seen = 0
  #looked = 0

  constructor(
    private readonly root: string,
    private readonly options: ScanOptions,
  ) {
    this.#crew = options.crew ?? new Crew('scan', undefined)
  }

  async fill(level: readonly Folder[]): Promise<void> {
    const { paths, parents } = await this.#list(level.filter(({ entry }) => !this.#skips(entry.path)))
    let start = 0
    for await (const looks of this.#crew.overAll(paths, (some, lane) => lane.run(lookTask, this.#located(some)))) {
      this.options.signal?.throwIfAborted()
      const count = looks.facts.length / FACTS
      for (let at = 0; at < count; at++)
        this.#add(parents[start + at] as Folder, paths[start + at] as string, looks, at)
      start += count
      this.options.onListed?.((this.#looked += count))
    }
  }

  /** A group of hard links is known by its first path. */
  depthFirst(top: Folder): Scanned {
    const all: Folder[] = []
    for (let pending = [top], folder; (folder = pending.pop());) {
      all.push(folder)
      for (const child of folder.inner.toReversed()) pending.push(child)
    }
    const files: DiskEntry[] = []
    for (const folder of all) for (const file of folder.files) files.push(file)
    const groups = new Map<string, string>()
    for (const file of this.#inodes.size > 0 ? files : []) {
      const inode = this.#inodes.get(file)
      if (inode !== undefined) groups.set(inode, (file.hardLink = groups.get(inode) ?? file.path))
    }
    const folders = all.slice(1).map(({ entry }) => entry)
    const findings = all.flatMap((folder) => folder.findings)
    return { root: top.entry, folders, files, findings, listings: this.#listings, skipped: this.#skipped }
  }

  #skips(path: string): boolean {
    const isSkipped = path !== '' && this.options.skips?.(path) === true
    if (isSkipped) this.#skipped.push(path)
    return isSkipped
  }

  #located(paths: readonly string[]): string {
    return paths[0] === '' ? this.root : `${this.root}/${paths.join(`\0${this.root}/`)}`
  }

  async #list(folders: readonly Folder[]): Promise<{ paths: string[]; parents: Folder[] }> {
    const paths: string[] = []
    const parents: Folder[] = []
    const opened = folders.map(({ entry }) => entry.path)
    let at = 0
    const listing = this.#crew.overAll(opened, (some, lane) => lane.run(listTask, this.#located(some)), FOLDER_WEIGHT)
    for await (const lists of listing) {
      this.options.signal?.throwIfAborted()
      if (paths.length > MANY) this.#crew.warmUp()
      for (const { names, fault } of lists) {
        const folder = folders[at++] as Folder
        const { path, scanned } = folder.entry
        if (fault !== undefined && path === '') throw new ArcpipeError('READ_FAILED', this.root, fault)
        if (fault !== undefined) folder.findings.push(failure('READ_FAILED', path, fault))
        else this.#listings.push({ location: locationOf(this.root, path), scanned, names })
        for (const name of names === '' ? [] : names.split('/')) {
          enforce('entries', ++this.#seen, this.root, 'the number of its entries')
          paths.push(joinPath(path, name))
          parents.push(folder)
        }
      }
    }
    return { paths, parents }
  }

  #add(parent: Folder, path: string, { facts, faults, inodes }: Looks, at: number): void {
    const mode = facts[FACTS * at] as number
    const kind = KINDS.get(mode & constants.S_IFMT)
    const fault = faults.get(at)
    if (fault !== undefined) return void parent.findings.push(failure('READ_FAILED', path, fault))
    if (!kind)
      return void parent.findings.push(
        warning('ENTRY_SKIPPED', path, 'it is a device, pipe or socket, and is left out'),
      )
    const entry = diskEntry(path, kind, mode, facts[FACTS * at + 1] as number, facts[FACTS * at + 2] as number)
    entry.attributes = this.accounts.attributesOf(facts[FACTS * at + 3] as number, facts[FACTS * at + 4] as number)
    const inode = inodes.get(at)
    if (inode !== undefined) this.#inodes.set(entry, inode)
    if (kind === 'folder') parent.inner.push(folderOf(entry))
    else parent.files.push(entry)
  }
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
