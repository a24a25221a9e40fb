import { asBuffer, encodeInChunks } from '../../streams/bytes.js'
import {
  divided,
  interleavingWarnings,
  showsGenerations,
  type ArrangedObject,
  type Arrangement,
} from '../../manifests/arrangement.js'
import { packageTypeOf } from '../../manifests/class-types.js'
import { dublinCore, SUMMARY_ID } from '../../manifests/dublin-core.js'
import type { Plan, TreeWriter, Wrapped } from '../../manifests/format.js'
import { toHref } from '../../manifests/hrefs.js'
import { mediaTypeOf } from '../../manifests/media-types.js'
import { Subjects, type Numbered } from '../../manifests/subjects.js'
import type { Digest, Entry } from '../../model/model.js'
import { recordElement, type Stamped } from '../../record/write.js'
import { stash } from '../../streams/stash.js'
import { wholeNumber } from '../../xml/element.js'
import { block, document, each, tag, textTag, type Attributes, type Lines } from '../../xml/write.js'
import { RECORD_ID } from './collector.js'
import { CLASSIFICATIONS, REPRESENTATION_UNITS, UNIT, XFDU_NAMESPACE } from './vocabulary.js'

/** One digest for the byte stream, and one for the data object around it. */
export const XFDU_PLAN = {
  base: 'data',
  keepsEmptyFolders: true,
  storesMetadata: true,
  nativeDigests: (digests: readonly Digest[]): Digest[] => digests.slice(0, 2),
} satisfies Partial<Plan>

export const xfduWriter: TreeWriter<unknown> = {
  plan: (description) => ({
    ...XFDU_PLAN,
    warnings: interleavingWarnings(description),
    describe: (wrapped) => ({ files: [{ path: 'xfdumanifest.xml', ...stash(encodeInChunks(manifest(wrapped))) }] }),
  }),
}

function manifest(wrapped: Wrapped): Lines {
  const { description, arrangement, pathOf, digestsOf, metadata, record } = wrapped
  const dataObjects = each(description.files, (file, at) => {
    const [start, end] = dataObjectTags(file, at, digestsOf(file))
    return start + tag('fileLocation', { locatorType: 'URL', href: `./${toHref(pathOf(file))}` }) + end
  })
  const wrap = block(
    'metadataWrap',
    { ID: RECORD_ID, mimeType: 'application/xml' },
    block('xmlData', {}, recordElement(record)),
  )
  return document(
    block(
      'xfdu:XFDU',
      rootAttributes(description),
      ...openingSections(description, arrangement, metadata, wrap),
      description.files.length > 0 ? block('dataObjectSection', {}, dataObjects) : '',
    ),
  )
}

export const rootAttributes = ({ identifiers, uuid, title, name }: Stamped): Attributes => ({
  'xmlns:xfdu': XFDU_NAMESPACE,
  objID: identifiers[0]?.value ?? `urn:uuid:${uuid}`,
  textInfo: title ?? name,
})

/** What stands before and after a file's location or content. */
export function dataObjectTags(file: Entry, at: number, [first, second]: readonly Digest[]): [string, string] {
  const checksum = (digest?: Digest): string => textTag('checksum', digest?.value, { checksumName: digest?.algorithm })
  const stream = tag('byteStream', { mimeType: mediaTypeOf(file), size: file.size }).replace(/\/>$/, '>')
  return [
    `<dataObject ID="file-${at + 1}">${stream}`,
    `${checksum(first)}</byteStream>${checksum(second)}</dataObject>`,
  ]
}

/** The package header, the map and the metadata. `recordHolder` holds the carried record, or points to it. */
export function openingSections(
  description: Stamped,
  arrangement: Arrangement,
  metadata: Wrapped['metadata'],
  recordHolder: string | Lines,
): Lines[] {
  const objects = each(metadata, ({ record: { kind, name, mediaType: mimeType, body }, path }, at) => {
    const content =
      path === undefined
        ? tag(
            'metadataWrap',
            { mimeType, textInfo: name },
            textTag('binaryData', asBuffer(body as Uint8Array).toString('base64')),
          )
        : tag('metadataReference', { locatorType: 'URL', href: `./${toHref(path)}`, mimeType, textInfo: name })
    return tag('metadataObject', { ID: `metadata-${at + 1}`, ...CLASSIFICATIONS[kind] }, content)
  })
  const carried = {
    ID: 'arcpipe-record',
    category: 'PDI',
    classification: 'OTHER',
    otherClass: 'arcpipe carried record',
  }
  const summary = dublinCore(description)
  const wrapped = tag('metadataWrap', { mimeType: 'application/xml' }, tag('xmlData', {}, summary))
  const own =
    summary === undefined ? '' : tag('metadataObject', { ID: SUMMARY_ID, ...CLASSIFICATIONS.descriptive }, wrapped)
  return [
    packageHeader(description),
    packageMap(description, arrangement, metadata),
    block('metadataSection', {}, own, objects, block('metadataObject', carried, recordHolder)),
  ]
}

function packageHeader({ properties }: Stamped): Lines {
  const [name, position, size] = ['sequenceName', 'sequencePosition', 'sequenceSize'].map((key) => {
    const value = properties.xfdu?.[key]
    return typeof value === 'string' ? value : undefined
  })
  const sequencePosition = wholeNumber(position)
  const sequenceSize = wholeNumber(size)
  const isSequenced = sequencePosition !== undefined && sequenceSize !== undefined
  const sequence = isSequenced ? textTag('sequenceInformation', name ?? '', { sequencePosition, sequenceSize }) : ''
  return block(
    'packageHeader',
    { ID: 'header' },
    block('volumeInfo', {}, textTag('specificationVersion', '1.0'), sequence),
  )
}

function linksTo(records: readonly Numbered[], ...descriptive: string[]): Attributes {
  if (records.length + descriptive.length === 0) return {}
  const idsIn = (category: string, ...others: string[]): string | undefined => {
    const own = records.filter(({ record }) => CLASSIFICATIONS[record.kind].category === category)
    return [...others, ...new Set(own.map(({ number }) => `metadata-${number}`))].join(' ') || undefined
  }
  return { dmdID: idsIn('DMD', ...descriptive), repID: idsIn('REP'), pdiID: idsIn('PDI'), anyMdID: idsIn('OTHER') }
}

function packageMap(
  description: Stamped,
  { representations, rest }: Arrangement,
  metadata: Wrapped['metadata'],
): Lines {
  const numbers = new Map(description.files.map((file, at) => [file, at + 1]))
  const pointers = (files: readonly Entry[]): string =>
    files.map((file) => `<dataObjectPointer dataObjectID="file-${numbers.get(file)}"/>`).join('')
  const unit = (unitType: string, textInfo: string | undefined, inside: Lines, records: Numbered[] = []): Lines =>
    block('xfdu:contentUnit', { unitType, textInfo, ...linksTo(records) }, inside)
  const subjects = new Subjects(metadata.map(({ record }) => record))
  const object = (it: ArrangedObject): Lines => {
    // A data object can refer only to representation information, so a file's records go on its unit.
    const records = [...subjects.ofObjects([it]), ...subjects.ofObjects([it], 'file')]
    if (!showsGenerations(it)) {
      return [
        tag(
          'xfdu:contentUnit',
          { unitType: UNIT.object, textInfo: it.title, ...linksTo(records) },
          pointers(it.generations[0]?.files ?? []),
        ),
      ]
    }
    const generations = it.generations.map(({ label, files }, at) =>
      tag('xfdu:contentUnit', { unitType: UNIT.generation, order: at + 1, textInfo: label }, pointers(files)),
    )
    return unit(UNIT.object, it.title, generations, records)
  }
  const objects = (list: readonly ArrangedObject[]): Lines =>
    divided(list, object, (label, inside, labels) => unit(UNIT.division, label, inside, subjects.ofDivision(labels)))
  const about = linksTo(subjects.ofPackage, ...(dublinCore(description) === undefined ? [] : [SUMMARY_ID]))
  const top = block(
    'xfdu:contentUnit',
    { unitType: UNIT.package, textInfo: description.title ?? description.name, ...about },
    each(description.relations, ({ role, target }) =>
      tag('XFDUPointer', { locatorType: 'OTHER', otherLocatorType: 'identifier', href: target, textInfo: role }),
    ),
    each(representations, ({ use, name, objects: list }) =>
      unit(REPRESENTATION_UNITS[use], name, objects(list), subjects.ofObjects(list, 'representation')),
    ),
    rest.length > 0 ? unit(UNIT.rest, undefined, objects(rest)) : '',
  )
  return block('informationPackageMap', { packageType: packageTypeOf(description), textInfo: description.summary }, top)
}
