/** Readable names for use where a format cannot hold the true ones. */
import { createHash } from 'node:crypto'
import type { Entry } from './model.js'
import { baseName, joinPath, nameToBytes, parentOf } from '../text/names.js'

/** What XML 1.0 has no way to say. */
// eslint-disable-next-line no-control-regex
export const NOT_XML = /[\0-\x08\v\f\x0e-\x1f\p{Cs}\ufffe\uffff]/gu

/** That, and what readers of manifests alter: line ends, backslashes, and spaces around a name. */
export const NOT_PORTABLE = /[\p{Cc}\p{Cs}\\\u2028\u2029\ufffe\uffff]|(?<=^|\/)\s|\s(?=\/|$)/gu

/** The digest keeps different names apart, and the cut keeps the result within 255 bytes. */
export function standIn(name: string, awkward: RegExp): string {
  const readable = name.replace(awkward, '_')
  if (readable === name) return name
  const extension = /(?<=.)\.\w{1,10}$/.exec(readable)?.[0] ?? ''
  const stem = Array.from(readable.slice(0, readable.length - extension.length)).slice(0, 50)
  const digest = createHash('sha256').update(nameToBytes(name)).digest('hex').slice(0, 12)
  return `${stem.join('')}~${digest}${extension}`
}

/** Gives the path to store for each true path. Folders must come before what they hold. */
export function standInPaths(entries: readonly Entry[], awkward: RegExp): (path: string) => string {
  const changed = new Map<string, string>()
  let taken: Set<string> | undefined
  for (const { path } of entries) {
    if (path.search(awkward) < 0) continue
    taken ??= new Set(entries.map((entry) => entry.path))
    const folder = changed.get(parentOf(path)) ?? parentOf(path)
    let name = standIn(baseName(path), awkward)
    while (taken.has(joinPath(folder, name))) name = `_${name}`
    taken.add(joinPath(folder, name))
    changed.set(path, joinPath(folder, name))
  }
  return (path) => changed.get(path) ?? path
}
