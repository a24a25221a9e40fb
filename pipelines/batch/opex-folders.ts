/** The folder manifests by which Preservica knows that an OPEX tree has arrived whole. */
import { ArcpipeError, failure, type Finding } from '../../lib/errors.js'
import { describingSections, OPEX_ROOT } from '../../lib/formats/pax/write-opex.js'
import { SIDECAR_SUFFIX } from '../../lib/manifests/format.js'
import { storeFile, type StoredPlace } from '../../lib/places/place.js'
import { encodeInChunks } from '../../lib/streams/bytes.js'
import type { Element } from '../../lib/xml/element.js'
import { readXml } from '../../lib/xml/parse.js'
import { block, document, textTag } from '../../lib/xml/write.js'

const manifestOf = ({ store, name }: StoredPlace): StoredPlace => store.child(name + SIDECAR_SUFFIX)

/** Undefined only if the folder has none. */
async function readManifest(folder: StoredPlace): Promise<{ root: Element; findings: Finding[] } | undefined> {
  const place = manifestOf(folder)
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

/** An OPEX folder lists what it must hold, so that a transfer that lost something shows it. */
export async function checkFolderManifest(folder: StoredPlace, names: Iterable<string>): Promise<Finding[]> {
  try {
    const opex = await readManifest(folder)
    const manifest = opex?.root.child('Transfer', 'Manifest')
    const present = new Set(Array.from(names, (name) => name.normalize('NFC')))
    const listed = manifest ? [...manifest.all('Files', 'File'), ...manifest.all('Folders', 'Folder')] : []
    const missing = listed.filter(({ text }) => !present.has(text.normalize('NFC')))
    const reason = "its folder's OPEX manifest lists it, but it is not there"
    return [
      ...(opex?.findings ?? []),
      ...missing.map(({ text }) => failure('FILE_MISSING', folder.store.child(text).label, reason)),
    ]
  } catch (error) {
    if (error instanceof ArcpipeError) return [error.toFinding()]
    throw error
  }
}

/**
 * Writes a manifest in a folder and in each below it, children first, since a parent gives their sizes.
 * `described` is the folder that it mirrors, whose own OPEX gives it its title, security tag and metadata.
 */
export async function writeFolderManifests(folder: StoredPlace, described?: StoredPlace): Promise<void> {
  const own = manifestOf(folder)
  const entries = (await folder.store.list()).filter(({ name }) => name !== own.name)
  const names = new Set(entries.map(({ name }) => name))
  const files: string[] = []
  const folders: string[] = []
  for (const { name, isFolder } of entries) {
    const place = folder.store.child(name)
    const type = name.endsWith(SIDECAR_SUFFIX) ? 'metadata' : 'content'
    if (isFolder) folders.push(textTag('Folder', name))
    else files.push(textTag('File', name, { type, size: (await place.store.look())?.size }))
    // A folder with a sidecar beside it is a PAX.
    if (isFolder && !names.has(name + SIDECAR_SUFFIX)) await writeFolderManifests(place, described?.store.child(name))
  }
  const earlier = described && (await readManifest(described))
  const manifest = block('Manifest', {}, block('Files', {}, files), block('Folders', {}, folders))
  const sections = earlier ? describingSections(earlier.root) : []
  await storeFile(
    own,
    encodeInChunks(document(block('OPEXMetadata', OPEX_ROOT, block('Transfer', {}, manifest), ...sections))),
    true,
  )
}
