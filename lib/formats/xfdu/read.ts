import { classOf } from '../../manifests/class-types.js'
import type { TreeReader } from '../../manifests/format.js'
import { isRemote } from '../../manifests/hrefs.js'
import type { Listing } from '../../manifests/listing.js'
import { guessMediaType } from '../../manifests/media-types.js'
import type { References } from '../../manifests/subjects.js'
import { foundRecord, recordsFrom, unwrapMetadata } from '../../manifests/wrapped-metadata.js'
import type { ByteStream, MetadataRecord, Properties, Relation } from '../../model/model.js'
import { baseName } from '../../text/names.js'
import type { Element } from '../../xml/element.js'
import { isInPlace, XfduCollector } from './collector.js'
import { DataObjects } from './data-objects.js'
import { checkProductName } from './safe-name.js'
import { referencesIn, structureOf } from './structure.js'
import { kindOf, XFDU_NAMESPACE } from './vocabulary.js'

export const readXfdu: TreeReader = async (listing, { name, manifest: given }) => {
  const path =
    given ?? (await listing.findDocument('', 'XFDU', /^(manifest\.safe|xfdumanifest\.xml)$/i, /\.(xml|xfdu|safe)$/i))
  if (path === undefined) return undefined
  const { root, handlers: manifest, encoding } = await listing.parse(path, 'XFDU', () => new XfduCollector())
  const open = (): ByteStream => listing.body(path)
  const described = manifest.dataObjects.filter(({ about }) => about)
  const data = new DataObjects(listing, { label: path, open, encoding }, manifest.dataObjects)
  await data.claimAll()
  warnOfBreaches(listing, path, root, manifest)
  if (manifest.record === undefined) listing.findings.push(...(await checkProductName(name, path, open)))

  const identifier = root.attribute('objID')
  const map = root.child('informationPackageMap')
  return {
    profile: {
      title: root.attribute('textInfo') ?? (manifest.map.units.length === 1 ? manifest.map.units[0]?.label : undefined),
      summary: manifest.record && map?.attribute('textInfo'),
      ...classOf(map?.attribute('packageType')),
      identifiers: identifier === undefined ? [] : [{ type: 'objID', value: identifier }],
      relations: manifest.otherPackages.map(({ href, label }): Relation => {
        if (!isRemote(href) && label !== 'class') listing.mention(href, {}, data.how)
        else if (label !== 'class') listing.remote(href)
        return { role: label === 'class' ? 'class' : 'related', target: href }
      }),
      metadata: metadataOf(listing, root, data, referencesIn(manifest.map, described, data.paths)),
      structure: manifest.record === undefined ? structureOf(manifest.map, data.paths) : [],
      properties: { xfdu: headerOf(root) },
    },
    record: manifest.record && foundRecord(path, manifest.record, isInPlace(manifest.record)),
    checks: data.checks,
    inline: listing.isDocument ? { files: new Set(data.inline.keys()), read: data.readInline } : undefined,
  }
}

function warnOfBreaches(listing: Listing, path: string, root: Element, manifest: XfduCollector): void {
  const some = (ids: string[]): string =>
    ids.slice(0, 3).join(', ') + (ids.length > 3 ? ` and ${ids.length - 3} more` : '')
  const dangling = [...manifest.dangling]
  if (root.namespace !== XFDU_NAMESPACE)
    listing.warn(path, `its namespace is "${root.namespace}", not ${XFDU_NAMESPACE}`)
  if (manifest.repeatedIds.size > 0) listing.warn(path, `it uses an ID twice: ${some([...manifest.repeatedIds])}`)
  if (dangling.length > 0) listing.warn(path, `it refers to IDs that it does not have: ${some(dangling)}`)
  if (manifest.emptyChecksums > 0) listing.warn(path, `${manifest.emptyChecksums} of its checksums are empty`)
  if (manifest.emptyPointers > 0) listing.warn(path, 'a dataObjectPointer has no dataObjectID')
}

function metadataOf(listing: Listing, root: Element, data: DataObjects, references: References): MetadataRecord[] {
  const objects = root.all('metadataSection', 'metadataObject').flatMap((object): MetadataRecord[] => {
    const [category, classification, otherClass] = ['category', 'classification', 'otherClass'].map((it) =>
      object.attribute(it),
    )
    const about = {
      kind: kindOf({ category, classification, otherClass }),
      category: [category, classification].filter(Boolean).join('/') || undefined,
      name: object.attribute('ID') ?? 'metadata',
    }
    const inFile = (path: string, mediaType = guessMediaType(path)): MetadataRecord[] =>
      listing.files.has(path) ? [{ ...about, name: baseName(path), mediaType, body: path }] : []
    const reference = object.child('metadataReference')
    const wrapper = object.child('metadataWrap')
    const href = reference?.attribute('href')
    const referenced = href === undefined ? undefined : listing.mention(href, {}, data.how)
    const pointedTo = data.paths.get(object.child('dataObjectPointer')?.attribute('dataObjectID') ?? '') ?? []
    const records = [
      ...(referenced === undefined ? [] : inFile(referenced, reference?.attribute('mimeType'))),
      ...(wrapper ? unwrapMetadata(wrapper, about, wrapper.attribute('mimeType')) : []),
      ...pointedTo.flatMap((path) => inFile(path)),
    ]
    return references.placed(records, [about.name])
  })
  // Behaviours name code to run on the content. They are kept as records like any other, and never run.
  const behaviours = root
    .all('behaviorSection', 'behaviorObject')
    .flatMap((object) => recordsFrom([object], { kind: 'other', category: 'behaviour', name: object.attribute('ID') }))
  const environments = recordsFrom(root.all('packageHeader', 'environmentInfo'), {
    kind: 'technical',
    category: 'environment',
  })
  return [...objects, ...environments, ...behaviours]
}

function headerOf(root: Element): Properties {
  const sequence = root.child('packageHeader', 'volumeInfo', 'sequenceInformation')
  const properties = {
    version: root.attribute('version'),
    specificationVersion: root.value('packageHeader', 'volumeInfo', 'specificationVersion'),
    packageType: root.child('informationPackageMap')?.attribute('packageType'),
    sequenceName: sequence?.text || undefined,
    sequencePosition: sequence?.attribute('sequencePosition'),
    sequenceSize: sequence?.attribute('sequenceSize'),
  }
  return Object.fromEntries(Object.entries(properties).filter(([, value]) => value !== undefined)) as Properties
}
