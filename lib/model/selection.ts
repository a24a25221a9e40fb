import { ArcpipeError, type Finding } from '../errors.js'
import type { Description, Entry, PackageStream } from './model.js'
import { recordsWithout } from './pruning.js'
import { globMatcher, isGlob } from '../text/globs.js'
import { parentOf } from '../text/names.js'

export interface Selection {
  /** Files, and folders with all that they hold; or globs, where the package has no such path. Everything, if none. */
  paths?: readonly string[]
  /** Only the files that pass this. */
  filter?: (file: Entry) => boolean
  /** Only some files are read, but the structures that describe them are checked as if all were. */
  checksStructures?: boolean
  /** False to read the description alone. */
  bodies?: boolean
  /** What a filter further on drops. It is described all the same, but need not be opened. */
  unwanted?: Unwanted
  /** The fixity checker is the first to look at the pieces. So large files may be left unread, and CRCs unchecked. */
  leavesWork?: LeftWork
  /**
   * Files will be read one by one, in any order. A source that allows that makes its offer before its description.
   * `paths` are those that are known to be wanted, by which one of several objects may be chosen.
   */
  byFile?: { offer: (access: FileAccess) => void; isForOneRead?: boolean; paths?: readonly string[] }
}

export interface FileAccess {
  /** The pieces of some of the description's files, and an end if anything can be found there. */
  read: (files: Entry[]) => PackageStream
  /** See `Tree`. */
  isSequential?: boolean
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

export const isWhole = ({ paths = [], bodies = true, filter, byFile }: Selection): boolean =>
  bodies && paths.length === 0 && !filter && !byFile

/** Narrows a description to the paths asked for, and drops what is known of the others. */
export function select(description: Description, { paths = [], filter }: Selection): Description {
  const chosen = paths.length > 0 ? selectPaths(description, paths) : description
  if (chosen === description && !filter) return description
  const files = filter ? chosen.files.filter(filter) : chosen.files
  const kept = new Set(files)
  return { ...chosen, files, checks: chosen.checks?.filter(({ covers }) => covers.every((file) => kept.has(file))) }
}

const plainForm = (path: string): string => path.normalize('NFC').replace(/^(\.?\/)+|\/+$|^\.$/g, '')

/** Tells whether a path is one of these or lies within one, and keeps track of those that nothing has matched. */
function pathMatcher(paths: readonly string[]): { isWanted: (path: string) => boolean; unmatched: Set<string> } {
  const wanted = new Set(paths.map(plainForm))
  const unmatched = new Set(wanted)
  const isWanted = (path: string): boolean => {
    let found = false
    for (let outer = path.normalize('NFC'); ; outer = parentOf(outer)) {
      if (wanted.has(outer)) found = true
      unmatched.delete(outer)
      if (outer === '') return found
    }
  }
  return { isWanted, unmatched }
}

/** For a source that must choose before it knows all its paths: whatever `select` could keep. */
export function mayBeSelected(paths: readonly string[] = []): (path: string) => boolean {
  const { isWanted } = pathMatcher(paths.length > 0 ? paths : [''])
  const globs = paths.filter(isGlob)
  const matches = globs.length > 0 ? globMatcher(globs) : undefined
  return (path) => isWanted(path) || matches?.(path) === true
}

/** Each of `paths` must match something. One that the package has is that path alone, whatever characters are in it. */
function matcherFor({ files, folders, findings }: Description, paths: readonly string[]): (path: string) => boolean {
  const missing = findings.flatMap(({ code, path }) => (code === 'FILE_MISSING' && path ? [path] : []))
  const all = [...files, ...folders].map(({ path }) => path).concat(missing)
  const { isWanted, unmatched } = pathMatcher(paths)
  all.forEach(isWanted)
  const globs = paths.filter((path) => unmatched.has(plainForm(path)) && plainForm(path) !== '')
  for (const glob of globs) {
    if (isGlob(glob) && all.some(globMatcher([glob]))) continue
    const reason = isGlob(glob) ? 'nothing in the package matches it' : 'the package has no such path'
    throw new ArcpipeError('PATH_NOT_FOUND', plainForm(glob), `${reason}; "arcpipe list" shows those it has`)
  }
  const matches = globs.length > 0 ? globMatcher(globs) : undefined
  return (path) => isWanted(path) || matches?.(path) === true
}

function selectPaths(description: Description, paths: readonly string[]): Description {
  const isWanted = matcherFor(description, paths)
  const files = description.files.filter(({ path }) => isWanted(path))
  const needed = new Set<string>()
  for (const { path } of [...files, ...description.folders.filter((folder) => isWanted(folder.path))]) {
    for (let outer = path; outer !== '' && !needed.has(outer); outer = parentOf(outer)) needed.add(outer)
  }
  const all = new Set(description.files.map(({ path }) => path))
  const findings = description.findings.filter(
    ({ code, path }) => path === undefined || !(code === 'FILE_MISSING' || all.has(path)) || isWanted(path),
  )
  const folders = description.folders.filter(({ path }) => needed.has(path))
  const isPartial = files.length < description.files.length || folders.length < description.folders.length
  const metadata = recordsWithout(description, (path) => all.has(path) && !isWanted(path))
  return { ...description, files, folders, findings, metadata, ...(isPartial && { isPartial }) }
}
