/** The packages of a batch: named, listed in a file, or searched for in a folder. */
import { join } from 'node:path'
import { CONTAINERS } from '../../lib/containers/table.js'
import { UNREADABLE_SUFFIX } from '../../lib/containers/unreadable.js'
import { ArcpipeError, failure, warning, type Failure, type Finding } from '../../lib/errors.js'
import { holdingOfFile } from '../../lib/formats/axf/holding.js'
import { isDoubtfulName, LIST_NAME } from '../../lib/formats/lists/names.js'
import { marksPackage } from '../../lib/formats/table.js'
import { SIDECAR_SUFFIX } from '../../lib/manifests/format.js'
import type { Digest } from '../../lib/model/model.js'
import { isStored, loadPlace, neighbour, stored, type Place, type StoredPlace } from '../../lib/places/place.js'
import { parsePlace } from '../../lib/places/table.js'
import { readRange } from '../../lib/streams/byte-source.js'
import { inSession } from '../../lib/streams/cleanup.js'
import { readText } from '../../lib/text/encodings.js'
import { targetBySuffix } from '../definitions/targets.js'
import { asFragment } from '../media/fragment-names.js'
import { readLists } from './lists.js'
import { checkOpexFolder } from './opex-folders.js'

export interface BatchSource {
  place: Place
  /** Content of an OPEX tree: one file, whatever it holds, which need have no checksum. */
  isAsset?: boolean
  /** Plain files with a checksum list. */
  isDelivery?: boolean
  /** From the lists around it. */
  digests?: Digest[]
  /** For one that was searched for: the folder that was searched, and the way from there to the folder that it is in. */
  found?: { root: StoredPlace; folder: string }
}

export interface Gathered {
  sources: BatchSource[]
  findings: Finding[]
  /** OPEX folders with a description of their own. */
  described: StoredPlace[]
  /** What the lists among the sources lack. */
  doubts?: Failure[]
}

const COMPANION = /\.(opex|parity|axf[mi])$|^\.DS_Store$|^\._|^Thumbs\.db$/i

/** One that cannot be read is taken for a package, whose job will then say what is wrong. */
async function isLaterFragment(place: StoredPlace, names: ReadonlySet<string>): Promise<boolean> {
  const { number = 1, hasSuffix } = asFragment(place.name) ?? {}
  const first = place.name.replace(/\d+(?=\.axf$)/i, '1')
  if (number === 1 || !hasSuffix || !names.has(first)) return false
  return inSession({}, async (session) => {
    const [own, head] = await Promise.all(
      [place, neighbour(place, first)].map(async (it) => {
        const opened = await it.read(session)
        return opened.kind === 'file' ? holdingOfFile(opened.source) : undefined
      }),
    )
    // One that an older object has left behind is no part of this one, and so is not checked with it.
    return own !== undefined && own.fragment > 1 && own.summary?.uuid === head?.summary?.uuid
  }).catch(() => false)
}

const isPartOfSplitZip = (name: string, names: ReadonlySet<string>): boolean =>
  /\.z\d\d+$/i.test(name) && ['zip', 'ZIP'].some((suffix) => names.has(name.replace(/z\d+$/i, suffix)))

/** A document that happens to be a zip must not be taken apart. */
const beginsAsContainer = (place: StoredPlace): Promise<boolean> =>
  inSession({}, async (session) => {
    const opened = await place.read(session)
    const head = opened.kind === 'file' ? await readRange(opened.source, 0, 4096) : Buffer.alloc(0)
    return head.length === 0 || CONTAINERS.some((container) => container.stages && container.mayBe(head))
  }).catch(() => false)

type Kind = 'package' | 'asset' | 'loose'

async function kindOf(place: StoredPlace, hasSidecar: boolean, isInOpexFolder: boolean): Promise<Kind> {
  const target = targetBySuffix(place.name)
  const isPackage = target !== undefined && !target.isFolder
  if (isPackage && target.format !== 'plain') return 'package'
  if (hasSidecar) return (await beginsAsContainer(place)) ? 'asset' : 'package'
  if (isInOpexFolder) return 'asset'
  return isPackage ? 'package' : 'loose'
}

/** The packages under a folder, and the files that are part of none. */
async function search(root: StoredPlace, out: Place | undefined): Promise<Gathered & { loose: Place[] }> {
  const result: Gathered & { loose: Place[] } = { sources: [], findings: [], described: [], loose: [] }
  const { sources, loose } = result
  const lists: StoredPlace[] = []
  async function visit(folder: StoredPlace, way: string, wayToParent: string, isInOpexTree: boolean): Promise<void> {
    const entries = await folder.store.list().catch((error: Error) => {
      if (!(error instanceof ArcpipeError)) throw error
      result.findings.push(error.toFinding())
    })
    if (!entries) return
    const names = new Set(entries.map(({ name }) => name))
    const itself = { place: folder, found: { root, folder: wayToParent } }
    const isSip = names.has('metadata.xml') && names.has('content')
    if ([...names].some(marksPackage)) return void sources.push(itself)
    if (names.has('ascmhl') || isSip) return void sources.push({ ...itself, isDelivery: true })
    const { own, findings } = await checkOpexFolder(folder, names, folder === root)
    for (const finding of findings) result.findings.push(finding)
    if (own?.describes) result.described.push(folder)
    const isOpex = isInOpexTree || own !== undefined
    const before = { sources: sources.length, loose: loose.length, lists: lists.length }
    for (const { name, isFolder } of entries) {
      const place = folder.store.child(name)
      const isPart = isPartOfSplitZip(name, names) || (await isLaterFragment(place, names))
      if (COMPANION.test(name) || place.absolute === out?.absolute.replace(/\/$/, '') || isPart) continue
      if (!isFolder && LIST_NAME.test(name) && !isDoubtfulName(name)) lists.push(place)
      const kind = isFolder ? undefined : await kindOf(place, names.has(name + SIDECAR_SUFFIX), isOpex)
      if (kind === undefined) await visit(place, join(way, name), way, isOpex)
      else if (kind === 'loose') loose.push(place)
      else sources.push({ place, isAsset: kind === 'asset', found: { root, folder: way } })
    }
    // Loose files with a checksum list are a delivery, which takes in any that lie within it.
    const hasList = lists.length > before.lists && lists.slice(before.lists).some(({ name }) => names.has(name))
    if (isOpex || !hasList || !sources.slice(before.sources).every(({ isDelivery }) => isDelivery)) return
    sources.length = before.sources
    loose.length = before.loose
    lists.length = before.lists
    sources.push({ ...itself, isDelivery: true })
  }
  await visit(root, '', '', false)
  const { digests, doubts } = await readLists(lists)
  for (const source of sources) source.digests = digests.get(source.place.absolute)
  return { ...result, doubts }
}

/** A named folder is searched too, if it is no package and holds nothing but packages. */
async function named(place: Place, out: Place | undefined): Promise<Gathered> {
  // Its job will say why it cannot be looked at.
  const isFolder = isStored(place) && (await place.store.look().catch(() => undefined))?.isFolder
  const inside = isFolder ? await search(place, out) : undefined
  return inside?.loose.length === 0 && inside.sources.length > 0 && !inside.sources.some(({ isDelivery }) => isDelivery)
    ? inside
    : { sources: [{ place }], findings: [], described: [] }
}

async function listed(list: Place): Promise<Gathered> {
  const bytes = await inSession({}, (session) => loadPlace(list, session))
  const { text, findings } = readText(list.label, bytes)
  // Windows' "Copy as path" puts quotes around each.
  const lines = text.split(/\r\n?|\n|\0/).map((line) => line.trim().replace(/^"(.*)"$/, '$1'))
  return {
    sources: lines.filter((line) => line !== '' && !line.startsWith('#')).map((line) => ({ place: parsePlace(line) })),
    findings,
    described: [],
  }
}

async function found(folder: StoredPlace, out: Place | undefined): Promise<Gathered> {
  if (!(await folder.store.look()))
    throw new ArcpipeError('SOURCE_NOT_FOUND', folder.label, 'there is no such file or folder')
  const { sources, findings, described, doubts, loose } = await search(folder, out)
  const skipped = loose.map(({ label, name = '' }) =>
    UNREADABLE_SUFFIX.test(name)
      ? failure('SOURCE_UNRECOGNISED', label, 'it is an archive that arcpipe cannot open, so nothing in it is checked')
      : warning('ENTRY_SKIPPED', label, 'it is part of no package, and is left out'),
  )
  return { sources, described, doubts, findings: [...findings, ...skipped] }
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
  return {
    sources: parts.flatMap(({ sources }) => sources),
    findings: parts.flatMap(({ findings }) => findings),
    described: parts.flatMap(({ described }) => described),
    doubts: parts.flatMap(({ doubts = [] }) => doubts),
  }
}
