/** What every writer needs of a description and its entries. */
import { ArcpipeError } from '../errors.js'
import type { Description, Entry } from '../model/model.js'
import { isChildOf, nameFromBytes, nameToBytes, parentOf, safePath } from '../text/names.js'
import { plausibleTime } from '../text/time.js'
import { takeInventory } from '../model/inventory.js'

/** Makes the error for a broken rule. `path` is that of the file, if the rule is about one. */
export type Blame = (path: string | undefined, rule: string, code?: 'UNSAFE_PATH' | 'NAME_COLLISION') => ArcpipeError

export const blaming =
  (stage: string): Blame =>
  (path, rule) =>
    new ArcpipeError('STAGE_FAILED', path, `${stage} broke a rule of the stream: ${rule}`)

const LISTS = [
  'files',
  'folders',
  'identifiers',
  'relations',
  'metadata',
  'structure',
  'history',
  'announced',
  'findings',
] as const
const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i

function isClean(path: string): boolean {
  // Escaped bytes that spell a character would meet that character on disk.
  if (!path.isWellFormed() && nameFromBytes(nameToBytes(path)) !== path) return false
  try {
    return safePath(path) === path
  } catch (error) {
    if (error instanceof ArcpipeError && error.code === 'UNSAFE_PATH') return false
    throw error
  }
}

/** A mode or time as `fs.stat` gives it is trimmed to what the formats hold. */
export function checkEntry(entry: Entry, blame: Blame): void {
  if (typeof entry?.path !== 'string') throw blame(undefined, 'every entry has a path')
  const { path, kind, size, mode, modified } = entry
  if (path === '' ? kind !== 'folder' : !isClean(path))
    throw blame(path, 'a path is relative, and has no empty, "." or ".." part', 'UNSAFE_PATH')
  if (kind !== 'file' && kind !== 'folder' && kind !== 'link') throw blame(path, 'its kind is file, folder or link')
  if (!Number.isSafeInteger(size) || size < 0 || (kind === 'folder' && size > 0))
    throw blame(path, `a size is a whole number of bytes, and 0 for a folder, not ${size}`)
  if (mode !== undefined && mode !== (mode & 0o7777)) {
    if (!Number.isInteger(mode) || mode < 0) throw blame(path, `a mode is a whole number, not ${mode}`)
    entry.mode = mode & 0o7777
  }
  if (modified !== undefined && !(Number.isInteger(modified) && plausibleTime(modified) === modified)) {
    entry.modified = typeof modified === 'number' ? plausibleTime(modified) : undefined
    if (entry.modified === undefined) throw blame(path, `a time is in microseconds since 1970, not ${modified}`)
  }
}

/** The loop runs once and is long, so it is best alone in a small function, and without an iterator. */
function checkList(entries: readonly Entry[], areFolders: boolean, blame: Blame): void {
  for (let at = 0; at < entries.length; at++) {
    const entry = entries[at] as Entry
    checkEntry(entry, blame)
    if ((entry.kind === 'folder') !== areFolders)
      throw blame(entry.path, 'folders are listed in "folders", and all else in "files"')
  }
}

/** The description with the folders that its paths imply. */
export function checkedDescription(description: Description, blame: Blame): Description {
  const absent = LISTS.find((key) => !Array.isArray(description?.[key]))
  if (absent) throw blame(undefined, `a description has the list "${absent}"`)
  const { name, uuid, root, folders, files, origin, properties } = description
  if (typeof name !== 'string' || !origin || !properties || root?.path !== '')
    throw blame(undefined, 'a description has a name, an origin, properties, and a root whose path is empty')
  if (uuid !== undefined && !UUID.test(uuid)) throw blame(undefined, `"${uuid}" is not a UUID`)
  checkEntry(root, blame)
  checkList(folders, true, blame)
  checkList(files, false, blame)
  if (isPlainlyTidy(description)) return description
  try {
    return { ...description, folders: takeInventory([root, ...folders, ...files]).folders }
  } catch (error) {
    if (!(error instanceof ArcpipeError) || error.code === 'LIMIT_EXCEEDED') throw error
    throw blame(error.path, `paths are distinct, but ${error.reason}`)
  }
}

/**
 * Whether paths are distinct and have their folders, where that is quick to see: each folder's files lie together and
 * in order, as a scan gives them. It spares hashing every path.
 */
function isPlainlyTidy({ folders, files }: Description): boolean {
  const unvisited = new Set([''])
  for (const { path } of folders) {
    if (unvisited.has(path) || !unvisited.has(parentOf(path))) return false
    unvisited.add(path)
  }
  const all = new Set(unvisited)
  const parents = new Set(folders.map(({ path }) => parentOf(path)))
  let folder: string | undefined
  let previous = ''
  let hasFolders = false
  for (let at = 0; at < files.length; at++) {
    const { path } = files[at] as Entry
    if (folder === undefined || !isChildOf(path, folder)) {
      folder = parentOf(path)
      hasFolders = parents.has(folder)
      if (!unvisited.delete(folder)) return false
    } else if (path <= previous) return false
    if (hasFolders && all.has(path)) return false
    previous = path
  }
  return true
}
