/** The folder manifests by which Preservica knows that an OPEX tree has arrived whole. */
import { readdir, readFile, stat } from 'node:fs/promises'
import { basename, join, resolve } from 'node:path'
import { encodeInChunks } from '../../lib/streams/bytes.js'
import { ioError, systemCode, type Finding } from '../../lib/errors.js'
import { writeWhole } from '../../lib/places/disk/file-sink.js'
import type { Element } from '../../lib/xml/element.js'
import { readXml } from '../../lib/xml/parse.js'
import { block, document, textTag } from '../../lib/xml/write.js'
import { describingSections, OPEX_ROOT } from '../../lib/formats/pax/write-opex.js'

const folderOpexPath = (folder: string): string => join(folder, `${basename(resolve(folder))}.opex`)

/** Undefined only if the folder has none. */
export async function readFolderOpex(folder: string): Promise<{ root: Element; findings: Finding[] } | undefined> {
  const path = folderOpexPath(folder)
  const bytes = await readFile(path).catch((error) =>
    ['ENOENT', 'ENAMETOOLONG'].includes(systemCode(error) ?? '')
      ? undefined
      : Promise.reject(ioError('read', path, error)),
  )
  return (
    bytes &&
    readXml(
      path,
      () => [bytes],
      () => ({}),
    )
  )
}

/**
 * Writes a manifest in a folder and in each below it, children first, since a parent gives their sizes.
 * `described` is the folder that it mirrors, whose own OPEX gives it its title, security tag and metadata.
 */
export async function writeFolderManifests(folder: string, described?: string): Promise<void> {
  const own = folderOpexPath(folder)
  const entries = (await readdir(folder, { withFileTypes: true }))
    .filter(({ name }) => name !== basename(own))
    .sort((a, b) => (a.name < b.name ? -1 : 1))
  const names = new Set(entries.map(({ name }) => name))
  const [files, folders] = [[] as string[], [] as string[]]
  for (const entry of entries) {
    const { name } = entry
    const path = join(folder, name)
    if (!entry.isDirectory())
      files.push(
        textTag('File', name, { type: name.endsWith('.opex') ? 'metadata' : 'content', size: (await stat(path)).size }),
      )
    else folders.push(textTag('Folder', name))
    // A folder with a sidecar beside it is a PAX.
    if (entry.isDirectory() && !names.has(`${name}.opex`))
      await writeFolderManifests(path, described && join(described, name))
  }
  const earlier = described === undefined ? undefined : await readFolderOpex(described)
  const manifest = block('Manifest', {}, block('Files', {}, files), block('Folders', {}, folders))
  const sections = earlier ? describingSections(earlier.root) : []
  await writeWhole(
    own,
    encodeInChunks(document(block('OPEXMetadata', OPEX_ROOT, block('Transfer', {}, manifest), ...sections))),
    true,
  )
}
