/** OPEX 1.0 to 1.2. */
import { parseDigest } from '../../checksums/algorithms.js'
import type { Reading, SidecarFile } from '../../manifests/format.js'
import type { Listing } from '../../manifests/listing.js'
import { foundRecord, isCarriedRecord, recordsFrom } from '../../manifests/wrapped-metadata.js'
import type { Digest } from '../../model/model.js'
import { declaredSize } from '../../xml/element.js'
import { readXml } from '../../xml/parse.js'
import { isUntouched } from './write-opex.js'

export async function readOpex(listing: Listing, { name, bytes }: SidecarFile): Promise<Reading> {
  const { root, findings } = await readXml(
    name,
    () => [bytes],
    () => ({}),
  )
  listing.findings.push(...findings)
  if (root.name !== 'OPEXMetadata') listing.fail(name, `its root element is <${root.name}>, not <OPEXMetadata>`)

  // Some tools put the PAX's own folder first in each path.
  const spellings = (path: string): string[] =>
    listing.find(path) === undefined ? [path, path.replace(/^[^/\\]*\.pax[/\\]/, '')] : [path]
  const isFolder = (path: string): boolean => /[/\\]$/.test(path) || listing.folders.has(path)
  const containerDigests: Digest[] = []
  let listsFiles = false
  for (const fixity of root.all('Transfer', 'Fixities', 'Fixity')) {
    const path = fixity.attribute('path')
    const value = fixity.attribute('value')
    const digests = value === undefined ? [] : [parseDigest(fixity.attribute('type') ?? 'unnamed', value)]
    if (path === undefined) containerDigests.push(...digests)
    else if (!isFolder(path)) listing.require(spellings(path), { digests })
    listsFiles ||= path !== undefined
  }
  for (const file of root.all('Transfer', 'Manifest', 'Files', 'File')) {
    listing.require(spellings(file.text), { size: declaredSize(file.attribute('size')) })
    listsFiles = true
  }
  for (const { text } of root.all('Transfer', 'Manifest', 'Folders', 'Folder')) {
    const path = text.replaceAll('\\', '/').replace(/^\.\/|\/$/g, '')
    if (path !== '' && !listing.folders.has(path)) listing.warn(name, `it lists the folder ${path}, which is not there`)
  }

  const sourceId = root.value('Transfer', 'SourceID')
  const fragments = root.child('DescriptiveMetadata')?.children() ?? []
  const record = fragments.find(isCarriedRecord)
  return {
    profile: {
      title: root.value('Properties', 'Title'),
      summary: root.value('Properties', 'Description'),
      securityTag: root.value('Properties', 'SecurityDescriptor'),
      identifiers: [
        ...root
          .all('Properties', 'Identifiers', 'Identifier')
          .map((it) => ({ type: it.attribute('type'), value: it.text })),
        ...(sourceId === undefined ? [] : [{ type: 'SourceID', value: sourceId }]),
      ].filter(({ value }) => value !== ''),
      metadata: recordsFrom(fragments, { kind: 'descriptive' }),
    },
    record: record && foundRecord(name, record),
    containerDigests,
    sidecar: isUntouched(bytes) ? undefined : bytes,
    unindexed: !listsFiles,
  }
}
