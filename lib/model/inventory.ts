import { ArcpipeError } from '../errors.js'
import { enforce } from '../limits.js'
import { isChildOf, parentOf } from '../text/names.js'
import { folderEntry, type Entry } from './model.js'

export interface Inventory {
  root: Entry
  /** Parents before children. */
  folders: Entry[]
  /** Files and links, in the order that is quickest to read. */
  files: Entry[]
}

/**
 * Sorts entries into an inventory, adding the folders that paths only imply. It refuses two entries of one
 * name, and an entry below a file or link, which is how an archive would write through a link.
 */
export function takeInventory(entries: Iterable<Entry>): Inventory {
  const folders = new Map<string, Entry>([['', folderEntry('')]])
  const files = new Map<string, Entry>()
  const addFolder = (path: string): void => {
    const absent: string[] = []
    for (let outer = path; !folders.has(outer); outer = parentOf(outer)) absent.push(outer)
    for (const outer of absent.reverse()) folders.set(outer, folderEntry(outer))
  }
  let parent = ''
  for (const entry of entries) {
    if (!isChildOf(entry.path, parent)) addFolder((parent = parentOf(entry.path)))
    enforce('entries', folders.size + files.size, entry.path, 'the number of entries')
    if (entry.kind === 'folder') folders.set(entry.path, entry)
    else if (!files.has(entry.path)) files.set(entry.path, entry)
    else throw new ArcpipeError('NAME_COLLISION', entry.path, 'two files have this name, and one would hide the other')
  }
  for (const path of folders.keys()) {
    const kind = files.get(path)?.kind
    if (kind === 'link') throw new ArcpipeError('UNSAFE_PATH', path, 'other paths lead through this link')
    if (kind === 'file') throw new ArcpipeError('NAME_COLLISION', path, 'a file and a folder both have this name')
  }
  const [root, ...rest] = folders.values()
  return { root: root as Entry, folders: rest, files: [...files.values()] }
}
