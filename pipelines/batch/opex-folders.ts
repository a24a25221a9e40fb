/** The folder manifests by which Preservica knows that an OPEX tree has arrived whole. */
import { sizeMismatch } from '../../lib/checksums/verdict.js'
import { ArcpipeError, failure, warning, type Finding } from '../../lib/errors.js'
import { isOfFolder, treeOpexOf, type TreeOpex } from '../../lib/formats/pax/opex-tree.js'
import { describingSections, OPEX_ROOT } from '../../lib/formats/pax/write-opex.js'
import { SIDECAR_SUFFIX } from '../../lib/manifests/format.js'
import { described } from '../../lib/model/model.js'
import { storeFile, type StoredPlace } from '../../lib/places/place.js'
import { encodeInChunks } from '../../lib/streams/bytes.js'
import type { Element } from '../../lib/xml/element.js'
import { readXml } from '../../lib/xml/parse.js'
import { block, document, textTag } from '../../lib/xml/write.js'

const manifestOf = ({ store, name }: StoredPlace): StoredPlace => store.child(name + SIDECAR_SUFFIX)

async function readOpex(place: StoredPlace): Promise<{ root: Element; findings: Finding[] } | undefined> {
  const bytes = await place.load({})
  return (
    bytes &&
    readXml(
      place.label,
      () => [bytes],
      () => ({}),
    )
  )
}

export interface OpexFolder {
  /** It has a manifest, or a description, of its own. So every file in it is content, with a sidecar or without. */
  own?: TreeOpex
  findings: Finding[]
}

/** An OPEX folder lists what it must hold, so that a transfer that lost something shows it. So does a sidecar that is alone. */
export async function checkOpexFolder(
  folder: StoredPlace,
  names: ReadonlySet<string>,
  isTop: boolean,
): Promise<OpexFolder> {
  const result: OpexFolder = { findings: [] }
  const present = new Map(Array.from(names, (name) => [name.normalize('NFC'), name]))
  const missing = (name: string, reason: string): void =>
    void result.findings.push(failure('FILE_MISSING', folder.store.child(name).label, reason))
  for (const name of names) {
    const stem = name.slice(0, -SIDECAR_SUFFIX.length)
    if (
      !name.endsWith(SIDECAR_SUFFIX) ||
      name.startsWith('._') ||
      (present.has(stem.normalize('NFC')) && stem !== folder.name)
    )
      continue
    try {
      const { root, findings } = described(await readOpex(folder.store.child(name)))
      const opex = treeOpexOf(root)
      result.findings.push(...findings)
      if (isOfFolder(opex, stem, folder.name, isTop)) result.own = opex
      else if (!present.has(stem.normalize('NFC'))) missing(stem, 'its OPEX sidecar is there, but it is not')
    } catch (error) {
      if (!(error instanceof ArcpipeError)) throw error
      result.findings.push(error.toFinding())
    }
  }
  const { files = [], folders = [] } = result.own ?? {}
  for (const { name, size } of [...files, ...folders.map((name) => ({ name, size: undefined }))]) {
    const place = present.has(name.normalize('NFC'))
      ? folder.store.child(present.get(name.normalize('NFC')) as string)
      : undefined
    const actual = size === undefined ? undefined : (await place?.store.look())?.size
    if (!place) missing(name, "its folder's OPEX manifest lists it, but it is not there")
    else if (size !== undefined && actual !== size)
      result.findings.push(
        failure('SIZE_MISMATCH', place.label, `${sizeMismatch(actual ?? 0, size)} in its folder's OPEX manifest`),
      )
  }
  return result
}

export const droppedDescription = ({ label }: StoredPlace): Finding =>
  warning(
    'METADATA_DROPPED',
    label,
    "this folder's OPEX title and security tag are kept only by a batch to PAX with --keep-tree and --opex, from one folder",
  )

/** Undefined only if the folder has none. One that was renamed has it under its old name. */
async function descriptionOf(folder: StoredPlace, isTop: boolean): Promise<Element | undefined> {
  const names = (await folder.store.look())?.isFolder ? (await folder.store.list()).map(({ name }) => name) : []
  for (const name of names.filter((it) => it.endsWith(SIDECAR_SUFFIX) && !it.startsWith('._'))) {
    const stem = name.slice(0, -SIDECAR_SUFFIX.length)
    const root =
      stem === folder.name || (isTop && !names.includes(stem))
        ? (await readOpex(folder.store.child(name)))?.root
        : undefined
    if (root && isOfFolder(treeOpexOf(root), stem, folder.name, isTop)) return root
  }
  return undefined
}

/** A described folder that holds no package has no output in it, and would be lost. Gives their names. */
async function mirrorEmptyFolders(folder: StoredPlace, original: StoredPlace): Promise<string[]> {
  const names: string[] = []
  const entries = (await original.store.look())?.isFolder ? await original.store.list() : []
  for (const { name, isFolder } of entries) {
    const isAsset = entries.some((it) => it.name === name + SIDECAR_SUFFIX)
    const inner = original.store.child(name)
    if (isFolder && !isAsset && inner.absolute !== folder.absolute && (await manifestOf(inner).store.look()))
      names.push(name)
  }
  for (const name of names) await folder.store.child(name).store.makeFolder()
  return names
}

/** Someone may have described the folder since, or before. It is replaced only if all that it says can be kept. */
async function descriptionInPlace(own: StoredPlace): Promise<Element | undefined> {
  const taken = new ArcpipeError(
    'DESTINATION_EXISTS',
    own.label,
    'it says more than a new folder manifest would keep; move it away',
  )
  const { root } =
    (await readOpex(own).catch((error: Error) =>
      Promise.reject(error instanceof ArcpipeError && error.code === 'XML_MALFORMED' ? taken : error),
    )) ?? {}
  if (!root) return undefined
  const parts = root.children().flatMap((it) => (it.name === 'Transfer' ? it.children() : [it]))
  if (
    root.name !== 'OPEXMetadata' ||
    parts.some(({ name }) => !['Manifest', 'Properties', 'DescriptiveMetadata'].includes(name))
  )
    throw taken
  return treeOpexOf(root).describes ? root : undefined
}

/**
 * Writes a manifest in a folder and in each below it, children first, since a parent gives their sizes.
 * `original` is the folder that it mirrors, whose own OPEX gives it its title, security tag and metadata,
 * unless it has those already and there is no `force`.
 */
export async function writeFolderManifests(
  folder: StoredPlace,
  original?: StoredPlace,
  force = false,
  isTop = true,
): Promise<void> {
  const mirrored = original ? await mirrorEmptyFolders(folder, original) : []
  const own = manifestOf(folder)
  const entries = (await folder.store.list()).filter(({ name }) => name !== own.name)
  const names = new Set(entries.map(({ name }) => name))
  // In a bucket, a folder shows only once something lies in it.
  for (const name of mirrored) if (!names.has(name)) entries.push({ name, isFolder: true })
  const files: string[] = []
  const folders: string[] = []
  for (const { name, isFolder } of entries) {
    const place = folder.store.child(name)
    const type = name.endsWith(SIDECAR_SUFFIX) ? 'metadata' : 'content'
    if (isFolder) folders.push(textTag('Folder', name))
    else files.push(textTag('File', name, { type, size: (await place.store.look())?.size }))
    // A folder with a sidecar beside it is a PAX.
    if (isFolder && !names.has(name + SIDECAR_SUFFIX))
      await writeFolderManifests(place, original?.store.child(name), force, false)
  }
  const given = original && (await descriptionOf(original, isTop))
  const earlier = force && given && treeOpexOf(given).describes ? given : ((await descriptionInPlace(own)) ?? given)
  const manifest = block('Manifest', {}, block('Files', {}, files), block('Folders', {}, folders))
  const sections = earlier ? describingSections(earlier) : []
  await storeFile(
    own,
    encodeInChunks(document(block('OPEXMetadata', OPEX_ROOT, block('Transfer', {}, manifest), ...sections))),
    true,
  )
}
