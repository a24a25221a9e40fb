import { ArcpipeError, type Finding } from '../errors.js'
import type { Description, Entry } from './model.js'
import { parentOf } from '../text/names.js'

export interface Selection {
  /** Files, and folders with all that they hold. Everything, if there are none. */
  paths?: readonly string[]
  /** Only the files that pass this. */
  filter?: (file: Entry) => boolean
  /** False to read the description alone. */
  bodies?: boolean
  /** What a filter further on drops. It is described all the same, but need not be opened. */
  unwanted?: Unwanted
  /** The fixity checker is the first to look at the pieces. So large files may be left unread, and CRCs unchecked. */
  leavesWork?: LeftWork
}

export interface LeftWork {
  /** The checker needs these of every file. A thread that has just read one computes them soonest. */
  checksums: readonly string[]
}

export interface Unwanted {
  file: (path: string) => boolean
  /** With all that it holds. */
  folder: (path: string) => boolean
}

/** Findings on files that the user's own filter has left out. They alone may be dropped. */
export const leftOut = new WeakSet<Finding>()

/** The files of a description whose bodies are to be read. */
export function wantedFiles<File extends Entry>(files: File[], { bodies = true, unwanted }: Selection): File[] {
  if (!bodies) return []
  return unwanted ? files.filter(({ path }) => !unwanted.file(path)) : files
}

export const isWhole = ({ paths = [], bodies = true, filter }: Selection): boolean =>
  bodies && paths.length === 0 && !filter

/** Narrows a description to the paths asked for, and drops what is known of the others. */
export function select(description: Description, { paths = [], filter }: Selection): Description {
  const chosen = paths.length > 0 ? selectPaths(description, paths) : description
  if (chosen === description && !filter) return description
  const files = filter ? chosen.files.filter(filter) : chosen.files
  const kept = new Set(files)
  return { ...chosen, files, checks: chosen.checks?.filter(({ covers }) => covers.every((file) => kept.has(file))) }
}

/** Tells whether a path is one of these or lies within one, and keeps track of those that nothing has matched. */
export function pathMatcher(paths: readonly string[]): { isWanted: (path: string) => boolean; unmatched: Set<string> } {
  const form = (path: string): string => path.normalize('NFC')
  const wanted = new Set(paths.map((path) => form(path).replace(/^(\.?\/)+|\/+$|^\.$/g, '')))
  const unmatched = new Set(wanted)
  const isWanted = (path: string): boolean => {
    let found = false
    for (let outer = form(path); ; outer = parentOf(outer)) {
      if (wanted.has(outer)) found = true
      unmatched.delete(outer)
      if (outer === '') return found
    }
  }
  return { isWanted, unmatched }
}

function selectPaths(description: Description, paths: readonly string[]): Description {
  const { isWanted, unmatched } = pathMatcher(paths)
  const files = description.files.filter(({ path }) => isWanted(path))
  const needed = new Set<string>()
  for (const { path } of [...files, ...description.folders.filter((folder) => isWanted(folder.path))]) {
    for (let outer = path; outer !== '' && !needed.has(outer); outer = parentOf(outer)) needed.add(outer)
  }
  const all = new Set(description.files.map(({ path }) => path))
  const findings = description.findings.filter(
    ({ code, path }) => path === undefined || !(code === 'FILE_MISSING' || all.has(path)) || isWanted(path),
  )
  for (const path of unmatched) {
    if (path !== '')
      throw new ArcpipeError('PATH_NOT_FOUND', path, 'the package has no such path; "arcpipe list" shows those it has')
  }
  const folders = description.folders.filter(({ path }) => needed.has(path))
  const isPartial = files.length < description.files.length || folders.length < description.folders.length
  return { ...description, files, folders, findings, ...(isPartial && { isPartial }) }
}
