/** The packages of a batch: named, listed in a file, or searched for in a folder. */
import { join } from 'node:path'
import { ArcpipeError, warning, type Finding } from '../../lib/errors.js'
import { holdingOfFile } from '../../lib/formats/axf/holding.js'
import { marksPackage } from '../../lib/formats/table.js'
import { SIDECAR_SUFFIX } from '../../lib/manifests/format.js'
import { isStored, openPlace, stored, unable, type Place, type StoredPlace } from '../../lib/places/place.js'
import { parsePlace } from '../../lib/places/table.js'
import { gather } from '../../lib/streams/bytes.js'
import { inSession } from '../../lib/streams/cleanup.js'
import { readText } from '../../lib/text/encodings.js'
import { targetBySuffix } from '../definitions/targets.js'
import { asFragment } from '../media/fragment-names.js'
import { checkFolderManifest } from './opex-folders.js'

export interface BatchSource {
  place: Place
  /** For one that was searched for: the folder that was searched, and the way from there to the folder that it is in. */
  found?: { root: StoredPlace; folder: string }
}

export interface Gathered {
  sources: BatchSource[]
  findings: Finding[]
}

const COMPANION = /\.(opex|parity|axf[mi])$|^\.DS_Store$|^\._|^Thumbs\.db$/i

function isPackageFile(name: string): boolean {
  const target = targetBySuffix(name)
  return target !== undefined && !target.isFolder
}

/** One that cannot be read is taken for a package, whose job will then say what is wrong. */
async function isLaterFragment(place: StoredPlace, names: ReadonlySet<string>): Promise<boolean> {
  const { number = 1, hasSuffix } = asFragment(place.name) ?? {}
  if (number === 1 || !hasSuffix || !names.has(place.name.replace(/\d+(?=\.axf$)/i, '1'))) return false
  return inSession({}, async (session) => {
    const opened = await place.read(session)
    return opened.kind === 'file' && (await holdingOfFile(opened.source)).fragment > 1
  }).catch(() => false)
}

/** The packages under a folder, and the files that are part of none. */
async function search(root: StoredPlace, out: Place | undefined): Promise<Gathered & { loose: Place[] }> {
  const result = { sources: [] as BatchSource[], findings: [] as Finding[], loose: [] as Place[] }
  async function visit(folder: StoredPlace, way: string, wayToParent: string): Promise<void> {
    const entries = await folder.store.list().catch((error: Error) => {
      if (!(error instanceof ArcpipeError)) throw error
      result.findings.push(error.toFinding())
    })
    if (!entries) return
    const names = new Set(entries.map(({ name }) => name))
    if ([...names].some(marksPackage))
      return void result.sources.push({ place: folder, found: { root, folder: wayToParent } })
    for (const finding of await checkFolderManifest(folder, names)) result.findings.push(finding)
    for (const { name, isFolder } of entries) {
      const place = folder.store.child(name)
      if (COMPANION.test(name) || place.absolute === out?.absolute || (await isLaterFragment(place, names))) continue
      if (isFolder) await visit(place, join(way, name), way)
      else if (isPackageFile(name) || names.has(name + SIDECAR_SUFFIX))
        result.sources.push({ place, found: { root, folder: way } })
      else result.loose.push(place)
    }
  }
  await visit(root, '', '')
  return result
}

/** A named folder is searched too, if it is no package and holds nothing but packages. */
async function named(place: Place, out: Place | undefined): Promise<Gathered> {
  // Its job will say why it cannot be looked at.
  const isFolder = isStored(place) && (await place.store.look().catch(() => undefined))?.isFolder
  const inside = isFolder ? await search(place, out) : undefined
  return inside?.loose.length === 0 && inside.sources.length > 0 ? inside : { sources: [{ place }], findings: [] }
}

async function listed(list: Place): Promise<Gathered> {
  const bytes = await inSession({}, async (session) => {
    const opened = await openPlace(list, session)
    if (opened.kind === 'folder') throw unable(list, 'it is a folder; --find searches one')
    return gather(opened.kind === 'file' ? opened.source.read() : opened.bytes)
  })
  const { text, findings } = readText(list.label, bytes)
  // Windows' "Copy as path" puts quotes around each.
  const lines = text.split(/\r\n?|\n|\0/).map((line) => line.trim().replace(/^"(.*)"$/, '$1'))
  return {
    sources: lines.filter((line) => line !== '' && !line.startsWith('#')).map((line) => ({ place: parsePlace(line) })),
    findings,
  }
}

async function found(folder: StoredPlace, out: Place | undefined): Promise<Gathered> {
  if (!(await folder.store.look()))
    throw new ArcpipeError('SOURCE_NOT_FOUND', folder.label, 'there is no such file or folder')
  const { sources, findings, loose } = await search(folder, out)
  const skipped = loose.map(({ label }) => warning('ENTRY_SKIPPED', label, 'it is part of no package, and is left out'))
  return { sources, findings: [...findings, ...skipped] }
}

/** `out` is not searched. */
export async function gatherSources(
  given: { named: string[]; lists?: string[]; folders?: string[] },
  out?: Place,
): Promise<Gathered> {
  const parts: Gathered[] = []
  for (const text of given.named) parts.push(await named(parsePlace(text), out))
  for (const text of given.lists ?? []) parts.push(await listed(parsePlace(text)))
  for (const text of given.folders ?? []) parts.push(await found(stored(parsePlace(text)), out))
  return { sources: parts.flatMap(({ sources }) => sources), findings: parts.flatMap(({ findings }) => findings) }
}
