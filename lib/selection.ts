import { ArcpipeError } from './errors.js'
import type { Description, Entry } from './model.js'
import { parentOf } from './names.js'

export interface Selection {
  /** Files, and folders with all that they hold. Everything, if there are none. */
  paths?: readonly string[]
  /** False to read the description alone. */
  bodies?: boolean
}

export const isWhole = ({ paths = [], bodies = true }: Selection): boolean => bodies && paths.length === 0

/** Narrows a description to the paths asked for, and drops what is known of the others. */
export function select(description: Description, { paths = [] }: Selection): Description {
  if (paths.length === 0) return description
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
  const chosen = new Set<Entry>(files)
  return {
    ...description,
    files,
    folders: description.folders.filter(({ path }) => needed.has(path)),
    checks: description.checks?.filter(({ covers }) => covers.every((file) => chosen.has(file))),
    findings,
  }
}
