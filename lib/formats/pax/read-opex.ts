/** OPEX 1.0 to 1.2. */
import { parseDigest } from '../../checksums/algorithms.js'
import type { Reading, SidecarFile } from '../../manifests/format.js'
import type { Listing } from '../../manifests/listing.js'
import { foundRecord, isCarriedRecord, recordsFrom } from '../../manifests/wrapped-metadata.js'
import type { Digest } from '../../model/model.js'
import { declaredSize, type Element } from '../../xml/element.js'
import { readXml, type XmlHandlers } from '../../xml/parse.js'
import { isUntouched } from './write-opex.js'

/** What it says of each file, so that the XML of that is never held. */
class OpexCollector implements XmlHandlers {
  readonly fixities: { path: string | undefined; digests: Digest[] }[] = []
  readonly files: { path: string; size: number | undefined }[] = []

  readonly close = (element: Element): boolean => {
    if (isAt(element, 'Transfer', 'Fixities', 'Fixity')) {
      const value = element.attribute('value')
      const digests = value === undefined ? [] : [parseDigest(element.attribute('type') ?? 'unnamed', value)]
      this.fixities.push({ path: element.attribute('path'), digests })
    } else if (isAt(element, 'Transfer', 'Manifest', 'Files', 'File'))
      this.files.push({ path: element.text, size: declaredSize(element.attribute('size')) })
    else return false
    return true
  }
}

/** Whether these are the names that lead to it from the root. */
function isAt({ name, parent }: Element, ...path: string[]): boolean {
  if (path.length === 0) return parent === undefined
  return name === path.at(-1) && parent !== undefined && isAt(parent, ...path.slice(0, -1))
}

export async function readOpex(listing: Listing, { name, bytes }: SidecarFile): Promise<Reading> {
  const {
    root,
    findings,
    handlers: listed,
  } = await readXml(
    name,
    () => [bytes],
    () => new OpexCollector(),
  )
  listing.findings.push(...findings)
  if (root.name !== 'OPEXMetadata') listing.fail(name, `its root element is <${root.name}>, not <OPEXMetadata>`)

  // Some tools put the PAX's own folder first in each path.
  const spellings = (path: string): string[] =>
    listing.find(path) === undefined ? [path, path.replace(/^[^/\\]*\.pax[/\\]/, '')] : [path]
  const isFolder = (path: string): boolean => /[/\\]$/.test(path) || listing.folders.has(path)
  const containerDigests: Digest[] = []
  let listsFiles = false
  for (const { path, digests } of listed.fixities) {
    if (path === undefined) containerDigests.push(...digests)
    else if (!isFolder(path)) listing.require(spellings(path), { digests })
    listsFiles ||= path !== undefined
  }
  for (const { path, size } of listed.files) {
    listing.require(spellings(path), { size })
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
