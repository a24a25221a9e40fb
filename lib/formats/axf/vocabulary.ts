/** Names in AXF's XML (section 10 of the standard), and the few that we add through its Identifier element. */
import type { Properties } from '../../model/model.js'
import type { Element } from '../../xml/element.js'
import { tag, textTag } from '../../xml/write.js'

export const NAMESPACE = 'http://www.smpte-ra.org/schemas/2034-1/2014/AXF'
export const XML_TYPE = 'application/xml'
export const LINK_TYPE = 'inode/symlink'

/** The `authority` of our identifiers. */
export const OURS = 'arcpipe'
export const OUR_IDENTIFIER = {
  exactPath: 'exact-path',
  hardLink: 'hard-link',
  damage: 'damage',
  fileFooters: 'file-footers',
  follows: 'follows',
} as const
export const RECORD_DESCRIPTION = 'arcpipe carried record'

/** Attributes of a File or Folder that the model keeps as text. */
export const KEPT_ATTRIBUTES = [
  'owner',
  'group',
  'permission',
  'processing',
  'byte_order',
  'creation_time',
  'last_modified_time',
  'last_accessed_time',
] as const

/** What else of a file is kept among its attributes. */
export const SOURCE_FILE = 'source_file'
export const CHECKSUM_NOTES = ['authority', 'uri'] as const
export const checksumNote = (note: string, algorithm: string): string => `checksum_${note}:${algorithm}`

/** A versioned type: its elements in order, each text or of another such type. */
type Shape = { [element: string]: Shape | 'text' }

const texts = (...names: string[]): Shape => Object.fromEntries(names.map((name) => [name, 'text']))

const LOCATION = texts(
  ...['LocationName', 'AddressLine1', 'AddressLine2', 'City', 'Province', 'State', 'PostalCode', 'Country'],
  'Geolocation',
)
const ENTITY: Shape = { ...texts('EntityName', 'OperatorName', 'FacilityName', 'Description'), Location: LOCATION }

export const APPLICATION: Shape = {
  Application: {
    Licensee: ENTITY,
    Licensor: ENTITY,
    ...texts('SerialNumber', 'ApplicationName', 'ApplicationVersion', 'ApplicationDescription'),
  },
}
export const PARTIES: Shape = { ObjectOwner: ENTITY, ContentOwner: ENTITY, CreatedBy: ENTITY, ModifiedBy: ENTITY }

export const MEDIUM_PARTIES: Shape = { MediumPreparer: ENTITY, MediumOwner: ENTITY }

const OBJECT_ELEMENTS = [
  'UUID',
  'ChunkSize',
  'CreationTime',
  'InstanceTime',
  'CollectedSetSequence',
  'CollectedSetUUID',
  'CollectedSetIUUID',
  'PreviousObjectIndexPosition',
  'FooterPosition',
  'HeaderPosition',
  'PreviousHeaderPosition',
  'PreviousFooterPosition',
  'ObjectDescription',
  'ObjectName',
  'ChecksumType',
  'FileTree',
]
const namesIn = (shape: Shape): string[] =>
  Object.entries(shape).flatMap(([name, inner]) => [name, ...(inner === 'text' ? [] : namesIn(inner))])
const KNOWN_ELEMENTS = new Set([
  ...OBJECT_ELEMENTS,
  ...namesIn({ ...APPLICATION, ...PARTIES }),
  'Folder',
  'File',
  'FilePath',
  'SourceFile',
  'Identifiers',
  'Identifier',
  'Checksums',
  'Checksum',
])

/** Of a header, a footer or a File Footer. What lies inside an unknown element goes with it. */
export const isUnknownElement = ({ name, parent }: Element): boolean =>
  !KNOWN_ELEMENTS.has(name) &&
  parent !== undefined &&
  (!parent.parent || (KNOWN_ELEMENTS.has(parent.name) && parent.name !== 'ChecksumType'))

export function readProperties(element: Element, shape: Shape): Properties {
  const properties: Properties = {}
  for (const [name, inner] of Object.entries(shape)) {
    const child = element.child(name)
    if (child) properties[name] = inner === 'text' ? child.text : readProperties(child, inner)
  }
  return properties
}

export function entityNameOf(entity: string | Properties | undefined): string | undefined {
  return typeof entity === 'object' && typeof entity.EntityName === 'string'
    ? entity.EntityName || undefined
    : undefined
}

export function writeProperties(properties: Properties, shape: Shape): string {
  const elements = Object.entries(shape).map(([name, inner]) => {
    const value = properties[name]
    if (inner === 'text') return typeof value === 'string' ? textTag(name, value) : ''
    return typeof value === 'object' ? tag(name, { version: '1.0' }, writeProperties(value, inner)) : ''
  })
  return elements.join('')
}
