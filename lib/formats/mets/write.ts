/** METS 1.12, laid out as the Library of Congress AIP design asks. */
import { hash } from 'node:crypto'
import { asBuffer, encodeInChunks } from '../../streams/bytes.js'
import { divided, filesOf, showsGenerations, type ArrangedObject } from '../../manifests/arrangement.js'
import type { TreeWriter, Wrapped } from '../../manifests/format.js'
import { toHref } from '../../manifests/hrefs.js'
import { mediaTypeOf } from '../../manifests/media-types.js'
import type { Entry, Relation } from '../../model/model.js'
import { recordElement } from '../../record/write.js'
import { stash } from '../../streams/stash.js'
import { timestamp } from '../../text/time.js'
import { VERSION } from '../../installed/version.js'
import { rootName } from '../../xml/parse.js'
import { block, document, each, tag, textTag, type Attributes, type Lines } from '../../xml/write.js'
import { outcomeOf, PREMIS_NAMESPACE, premisEvent, premisObject } from './premis.js'
import { DIV, GROUP_USES, REST_USE, SECTIONS } from './vocabulary.js'

/** What the CHECKSUMTYPE attribute allows. PREMIS holds these and any other. */
const ATTRIBUTE_ALGORITHMS = ['Adler-32', 'CRC32', 'MD5', 'SHA-1', 'SHA-256', 'SHA-384', 'SHA-512']

const METADATA_TYPES = new Map([
  ['mods', 'MODS'],
  ['dc', 'DC'],
  ['ead', 'EAD'],
  ['premis', 'PREMIS'],
  ['mix', 'NISOIMG'],
  ['textMD', 'TEXTMD'],
])

export const metsWriter: TreeWriter<unknown> = {
  plan: () => ({
    base: 'data',
    keepsEmptyFolders: true,
    storesMetadata: true,
    nativeDigests: (digests) => [...digests],
    describe: (wrapped) => ({ files: [{ path: 'METS.xml', ...stash(encodeInChunks(document(mets(wrapped)))) }] }),
  }),
}

function mets(wrapped: Wrapped): Lines {
  const {
    identifiers: [first, ...others],
    uuid,
    title,
    name,
    isClass,
    files,
  } = wrapped.description
  const numbers = new Map(files.map((file, at) => [file, at + 1]))
  const numberOf = (file: Entry): number => numbers.get(file) ?? 0
  const attributes = {
    xmlns: 'http://www.loc.gov/METS/',
    'xmlns:xlink': 'http://www.w3.org/1999/xlink',
    'xmlns:xsi': 'http://www.w3.org/2001/XMLSchema-instance',
    'xmlns:premis': PREMIS_NAMESPACE,
    OBJID: first?.value ?? `urn:uuid:${uuid}`,
    LABEL: title ?? name,
    TYPE: isClass ? 'AIC' : 'AIP',
  }
  const header = block(
    'metsHdr',
    { CREATEDATE: timestamp() },
    tag('agent', { ROLE: 'CREATOR', TYPE: 'OTHER', OTHERTYPE: 'SOFTWARE' }, textTag('name', `arcpipe ${VERSION}`)),
    others.map(({ type, value }) => textTag('altRecordID', value, { TYPE: type })),
  )
  return block(
    'mets',
    attributes,
    header,
    references(wrapped, 'dmdSec'),
    administrativeSection(wrapped),
    files.length > 0 ? fileSection(wrapped, numberOf) : '',
    structureMap(wrapped, numberOf),
  )
}

function references({ metadata }: Wrapped, section: string): Lines {
  return each(metadata, ({ record: { kind, name, mediaType, body }, path = '' }, at) => {
    if (SECTIONS[kind] !== section) return ''
    const bytes = typeof body === 'string' ? undefined : asBuffer(body)
    const type = METADATA_TYPES.get((bytes && rootName(bytes.subarray(0, 4096))) ?? '')
    const reference = tag('mdRef', {
      LOCTYPE: 'URL',
      'xlink:href': toHref(path),
      LABEL: name,
      MIMETYPE: mediaType,
      ...(type ? { MDTYPE: type } : { MDTYPE: 'OTHER', OTHERMDTYPE: kind }),
      ...(bytes && { SIZE: bytes.length, CHECKSUM: hash('sha256', bytes), CHECKSUMTYPE: 'SHA-256' }),
    })
    return tag(section, { ID: `metadata-${at + 1}` }, reference)
  })
}

const wrapIn = (section: string, ID: string, MDTYPE: string, markup: string): string =>
  tag(section, { ID }, tag('mdWrap', { MDTYPE }, tag('xmlData', {}, markup)))

function administrativeSection(wrapped: Wrapped): Lines {
  const { description, digestsOf, findings, record } = wrapped
  const { files, history, uuid } = description
  const carried = block(
    'mdWrap',
    { MDTYPE: 'OTHER', OTHERMDTYPE: 'arcpipe carried record' },
    block('xmlData', {}, recordElement(record)),
  )
  return block(
    'amdSec',
    {},
    each(files, (file, at) =>
      wrapIn('techMD', `object-${at + 1}`, 'PREMIS:OBJECT', premisObject(file, `file-${at + 1}`, digestsOf(file))),
    ),
    ...['techMD', 'rightsMD', 'sourceMD', 'digiprovMD'].map((section) => references(wrapped, section)),
    each(history, (conversion, at) => {
      const outcome = at === history.length - 1 ? outcomeOf(files, findings) : undefined
      return wrapIn(
        'digiprovMD',
        `event-${at + 1}`,
        'PREMIS:EVENT',
        premisEvent(conversion, `event-${at + 1}`, uuid, outcome),
      )
    }),
    block('digiprovMD', { ID: 'arcpipe-record' }, carried),
  )
}

function fileSection({ arrangement, pathOf, digestsOf }: Wrapped, numberOf: (file: Entry) => number): Lines {
  const fileElement = (file: Entry): string => {
    const digest = digestsOf(file).find(({ algorithm }) => ATTRIBUTE_ALGORITHMS.includes(algorithm))
    const about = {
      ID: `file-${numberOf(file)}`,
      MIMETYPE: mediaTypeOf(file),
      SIZE: file.size,
      ADMID: `object-${numberOf(file)}`,
    }
    const location = tag('FLocat', { LOCTYPE: 'URL', 'xlink:href': toHref(pathOf(file)) })
    return tag('file', { ...about, CHECKSUM: digest?.value, CHECKSUMTYPE: digest?.algorithm }, location)
  }
  const group = (USE: string, objects: readonly ArrangedObject[]): Lines =>
    objects.length > 0 ? block('fileGrp', { USE }, each(filesOf(objects), fileElement)) : []
  const groups = each(arrangement.representations, ({ use, objects }) => group(GROUP_USES[use], objects))
  return block('fileSec', {}, groups, group(REST_USE, arrangement.rest))
}

function structureMap({ description, arrangement, metadata }: Wrapped, numberOf: (file: Entry) => number): Lines {
  const pointers = (files: readonly Entry[]): string =>
    files.map((file) => `<fptr FILEID="file-${numberOf(file)}"/>`).join('')
  const object = (it: ArrangedObject): Lines => {
    const about = { TYPE: DIV.object, LABEL: it.title }
    if (!showsGenerations(it)) return [tag('div', about, pointers(it.generations[0]?.files ?? []))]
    const generations = it.generations.map(({ label, files }, at) =>
      tag('div', { TYPE: DIV.generation, ORDER: at + 1, LABEL: label }, pointers(files)),
    )
    return block('div', about, generations)
  }
  const objects = (about: Attributes, list: readonly ArrangedObject[]): Lines =>
    block(
      'div',
      about,
      divided(list, object, (LABEL, inside) => block('div', { TYPE: DIV.division, LABEL }, inside)),
    )
  const idsOf = (descriptive: boolean): string[] =>
    metadata.flatMap(({ record }, at) =>
      (record.kind === 'descriptive') === descriptive ? [`metadata-${at + 1}`] : [],
    )
  const events = description.history.map((_, at) => `event-${at + 1}`)

  const top = block(
    'div',
    {
      TYPE: DIV.package,
      LABEL: description.title ?? description.name,
      DMDID: idsOf(true).join(' ') || undefined,
      ADMID: [...idsOf(false), ...events].join(' '),
    },
    each(arrangement.representations, ({ name, objects: list }) =>
      objects({ TYPE: DIV.representation, LABEL: name }, list),
    ),
    arrangement.rest.length > 0 ? objects({ TYPE: DIV.rest }, arrangement.rest) : '',
    description.relations.map(relationDivision),
  )
  return block('structMap', { TYPE: 'logical' }, top)
}

function relationDivision({ role, target }: Relation): string {
  const scheme = /^(hdl|urn|doi|ark|https?):/i.exec(target)?.[1]?.toLowerCase() ?? ''
  const LOCTYPE = { hdl: 'HANDLE', urn: 'URN', doi: 'DOI', ark: 'ARK', http: 'URL', https: 'URL' }[scheme] ?? 'OTHER'
  // The label has the identifier as it was given; the href must be a valid URI.
  const href = scheme
    ? encodeURI(target.toWellFormed()).replace(/%25([0-9a-f]{2})/gi, '%$1')
    : toHref(target.toWellFormed())
  return tag('div', { TYPE: DIV[role], LABEL: target }, tag('mptr', { LOCTYPE, 'xlink:href': href }))
}
