/** METS 1.12, laid out as the Library of Congress AIP design asks. */
import { hash } from 'node:crypto'
import { asBuffer, encodeInChunks } from '../../streams/bytes.js'
import { filesOf, interleavingWarnings, type ArrangedObject } from '../../manifests/arrangement.js'
import { packageTypeOf } from '../../manifests/class-types.js'
import { dublinCore, SUMMARY_ID } from '../../manifests/dublin-core.js'
import type { TreeWriter, Wrapped } from '../../manifests/format.js'
import { toHref } from '../../manifests/hrefs.js'
import { mediaTypeOf } from '../../manifests/media-types.js'
import { Subjects } from '../../manifests/subjects.js'
import type { Entry } from '../../model/model.js'
import { recordElement } from '../../record/write.js'
import { stash } from '../../streams/stash.js'
import { timestamp } from '../../text/time.js'
import { VERSION } from '../../installed/version.js'
import { rootName } from '../../xml/parse.js'
import { block, document, each, tag, textTag, type Lines } from '../../xml/write.js'
import { createdOf, outcomeOf, PREMIS_NAMESPACE, premisEvent, premisObject } from './premis.js'
import { linksTo, structureMaps } from './structure-map.js'
import { GROUP_USES, REST_USE, SECTIONS } from './vocabulary.js'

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
  plan: (description) => ({
    warnings: interleavingWarnings(description),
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
    owner,
    files,
  } = wrapped.description
  const numbers = new Map(files.map((file, at) => [file, at + 1]))
  const numberOf = (file: Entry): number => numbers.get(file) ?? 0
  const subjects = new Subjects(wrapped.metadata.map(({ record }) => record))
  const summary = dublinCore({ summary: wrapped.description.summary })
  const attributes = {
    xmlns: 'http://www.loc.gov/METS/',
    'xmlns:xlink': 'http://www.w3.org/1999/xlink',
    'xmlns:xsi': 'http://www.w3.org/2001/XMLSchema-instance',
    'xmlns:premis': PREMIS_NAMESPACE,
    OBJID: first?.value ?? `urn:uuid:${uuid}`,
    LABEL: title ?? name,
    TYPE: packageTypeOf(wrapped.description),
  }
  const header = block(
    'metsHdr',
    { CREATEDATE: timestamp() },
    tag('agent', { ROLE: 'CREATOR', TYPE: 'OTHER', OTHERTYPE: 'SOFTWARE' }, textTag('name', `arcpipe ${VERSION}`)),
    owner === undefined ? '' : tag('agent', { ROLE: 'IPOWNER' }, textTag('name', owner)),
    others.map(({ type, value }) => textTag('altRecordID', value, { TYPE: type })),
  )
  return block(
    'mets',
    attributes,
    header,
    summary === undefined ? '' : wrapIn('dmdSec', SUMMARY_ID, 'DC', summary),
    references(wrapped, 'dmdSec'),
    administrativeSection(wrapped),
    files.length > 0 ? fileSection(wrapped, subjects, numberOf) : '',
    structureMaps(wrapped, subjects, numberOf),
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

function fileSection(
  { arrangement, pathOf, digestsOf }: Wrapped,
  subjects: Subjects,
  numberOf: (file: Entry) => number,
): Lines {
  const fileElement = (file: Entry): string => {
    const digest = digestsOf(file).find(({ algorithm }) => ATTRIBUTE_ALGORITHMS.includes(algorithm))
    const about = {
      ID: `file-${numberOf(file)}`,
      MIMETYPE: mediaTypeOf(file),
      SIZE: file.size,
      CREATED: createdOf(file),
      OWNERID: file.identifiers?.[0]?.value,
      ...linksTo(subjects.ofFiles([file]), `object-${numberOf(file)}`),
    }
    const location = tag('FLocat', { LOCTYPE: 'URL', 'xlink:href': toHref(pathOf(file)) })
    return tag('file', { ...about, CHECKSUM: digest?.value, CHECKSUMTYPE: digest?.algorithm }, location)
  }
  const group = (USE: string, objects: readonly ArrangedObject[]): Lines =>
    objects.length > 0 ? block('fileGrp', { USE }, each(filesOf(objects), fileElement)) : []
  const groups = each(arrangement.representations, ({ use, objects }) => group(GROUP_USES[use], objects))
  return block('fileSec', {}, groups, group(REST_USE, arrangement.rest))
}
