/** A file or a folder on this machine. */
import { readdirSync } from 'node:fs'
import { basename, dirname, join, resolve } from 'node:path'
import type { LocalPlace, MediumAbility, Store } from '../place.js'
import { openDraft } from './draft.js'
import { fileSink } from './file-sink.js'
import { checkMergeable, folderSink } from './folder-sink.js'
import { list, look, makeFolder, physical } from './folders.js'
import { fileProbe } from './probe.js'
import { loadIfThere, openPath, stampOf } from './reading.js'
import { addressOf, checkVacant, partialsIn, removeTree, setAside } from './staging.js'

export function diskPlace(text: string): LocalPlace {
  const path = physical(text)
  let known: { medium?: MediumAbility } | undefined
  const place: LocalPlace = {
    text,
    absolute: resolve(path),
    label: path,
    name: basename(resolve(path)),
    path,
    store: storeAt(path),
    address: (followsLink) => addressOf(path, followsLink),
    stamp: () => stampOf(path),
    read: (session, isOneOfMany) => openPath(path, session, isOneOfMany),
    load: () => loadIfThere(path),
    sibling: (suffix) => diskPlace(ownPath(path) + suffix),
    probe: ({ cleanup }) => fileProbe(path, cleanup),
    // Most places are never asked, and the answer costs a listing.
    get medium() {
      return (known ??= { medium: hasMediumIdentifier(path) ? { folder: place } : undefined }).medium
    },
  }
  return place
}

/** A path that ends in the name of what it leads to. */
function ownPath(path: string): string {
  const trimmed = path.replace(/(?<=.)\/+$/, '')
  return ['', '.', '..'].includes(basename(trimmed)) ? resolve(trimmed) : trimmed
}

const storeAt = (path: string): Store => ({
  parent: () => diskPlace(dirname(ownPath(path))),
  child: (name) => diskPlace(join(path, name)),
  look: () => look(path),
  list: () => list(path),
  debrisOf: async (names) => (await partialsIn(path, names)).map(storeAt),
  checkVacant: (kind, force) => checkVacant(path, kind, force),
  checkMerge: (folders, files, force) => checkMergeable(path, folders, files, force),
  fileSink: (force, options) => fileSink(path, force, options),
  folderSink: (options) => folderSink(path, options),
  draft: (label, context) => openDraft(path, label, context),
  makeFolder: () => makeFolder(path),
  setAside: () => setAside(path),
  remove: () => removeTree(path),
})

/** What cannot be listed is no medium, and whoever opens it will say why. */
function hasMediumIdentifier(path: string): boolean {
  try {
    return readdirSync(path).some((name) => /\.axfm$/i.test(name))
  } catch {
    return false
  }
}
