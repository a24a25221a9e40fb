/** The File Tree of an object that is being written: its numbering, and its XML. */
import { base64OfHex } from '../../checksums/algorithms.js'
import { enforce } from '../../limits.js'
import { typeBySuffix } from '../../manifests/media-types.js'
import type { Description, Digest, Entry, Identifier } from '../../model/model.js'
import { baseName, isChildOf, nameToBytes, parentOf } from '../../text/names.js'
import { NOT_XML, standIn, standInPaths } from '../../model/stand-ins.js'
import { formatTime, parseTime } from '../../text/time.js'
import { attributeList, escapeXml, tag, textTag } from '../../xml/write.js'
import { parsePermission } from './permissions.js'
import { CHECKSUM_NOTES, checksumNote, KEPT_ATTRIBUTES, LINK_TYPE, OUR_IDENTIFIER, OURS } from './vocabulary.js'

/** Around a folder, and within a file: index, collection, footer, tree, root, File, Checksums, Checksum. */
const ENCLOSING_ELEMENTS = 8

export interface FileNode {
  entry: Entry
  /** With stand-ins, and escaped for XML. */
  path: string
  /** The start tag up to the value of `position`, which is known last; then what comes before the checksums. */
  before: string
  after: string
  position: number
  /** Of its File Footer, without the digits of its position. */
  footerLength: number
  /** Its attributes as they were when it was planned. A File Footer of the source may add to them. */
  planned: Entry['attributes']
}

export interface FileTree {
  /** In document order: a string is a Folder's start or end. */
  items: (string | FileNode)[]
  nodes: Map<Entry, FileNode>
}

export const identifiersXml = (identifiers: readonly Identifier[]): string =>
  identifiers.length === 0
    ? ''
    : tag(
        'Identifiers',
        {},
        identifiers
          .map(({ type: name, authority, value }) => textTag('Identifier', value, { name, authority }))
          .join(''),
      )

const notesOn = (algorithm: string, attributes: Record<string, string>): string =>
  attributeList(Object.fromEntries(CHECKSUM_NOTES.map((note) => [note, attributes[checksumNote(note, algorithm)]])))

const noted = new WeakMap<object, boolean>()

export function hasChecksumNotes(attributes: Entry['attributes']): attributes is Record<string, string> {
  if (!attributes) return false
  if (!noted.has(attributes))
    noted.set(
      attributes,
      Object.keys(attributes).some((name) => name.startsWith('checksum_')),
    )
  return noted.get(attributes) === true
}

export function checksumsXml(digests: readonly Digest[], attributes?: Entry['attributes']): string {
  let xml = ''
  for (const { algorithm, value } of digests) {
    const notes = hasChecksumNotes(attributes) ? notesOn(algorithm, attributes) : ''
    xml += `<Checksum algorithm="${escapeXml(algorithm)}"${notes}>${base64OfHex(value)}</Checksum>`
  }
  return xml && `<Checksums>${xml}</Checksums>`
}

export const fileXml = ({ before, position, after }: FileNode, checksums = ''): string =>
  `${before}${position}${after}${checksums}</File>`

const ours = (type: string, name: string): Identifier => ({
  type,
  authority: OURS,
  value: nameToBytes(name).toString('base64'),
})

function identifiersOf({ identifiers, hardLink }: Entry, exactPath: string | undefined): string {
  if (!identifiers && hardLink === undefined && exactPath === undefined) return ''
  return identifiersXml([
    ...(exactPath === undefined ? [] : [ours(OUR_IDENTIFIER.exactPath, exactPath)]),
    ...(hardLink === undefined ? [] : [ours(OUR_IDENTIFIER.hardLink, hardLink)]),
    ...(identifiers ?? []),
  ])
}

const OTHER_ATTRIBUTES = KEPT_ATTRIBUTES.filter((name) => name !== 'permission' && name !== 'last_modified_time')

/** Most entries share their attributes with the one before. */
let recent = { attributes: {}, list: '' }

/** A time or a permission keeps its source's spelling, so long as that still says the same. */
function attributesOf({ kind, mode, modified, mediaType, attributes }: Entry, guessedType?: string): string {
  const { permission, last_modified_time: time } = attributes ?? {}
  let list = ''
  if (permission !== undefined && (mode ?? parsePermission(permission)) === parsePermission(permission))
    list += attributeList({ permission })
  else if (mode !== undefined) list += ` permission="${mode.toString(8).padStart(4, '0')}"`
  if (time !== undefined && (modified ?? parseTime(time)) === parseTime(time))
    list += attributeList({ last_modified_time: time })
  else if (modified !== undefined) list += ` last_modified_time="${formatTime(modified)}"`
  const type = mediaType ?? guessedType
  if (kind === 'link') list += ` media_type="${LINK_TYPE}"`
  else if (kind === 'file' && type && type !== LINK_TYPE) list += ` media_type="${escapeXml(type)}"`
  if (!attributes) return list
  if (attributes !== recent.attributes)
    recent = {
      attributes,
      list: attributeList(Object.fromEntries(OTHER_ATTRIBUTES.map((name) => [name, attributes[name]]))),
    }
  return list + recent.list
}

/** What follows the value of a File's `position`, up to its checksums. */
export const afterPosition = (entry: Entry, isStandIn: boolean, guessedType?: string): string =>
  ['"', attributesOf(entry, guessedType), '>', identifiersOf(entry, isStandIn ? entry.path : undefined)].join('')

/** Numbers depth first, and in each folder the folders before the files, as section 10.10.1.2 asks. */
export function buildFileTree(
  { name, root, folders, files, deletions = [] }: Description,
  guessesTypes: boolean,
): FileTree {
  const all = [...folders, ...deletions, ...files]
  const storedPath = standInPaths(all, NOT_XML)
  const children = new Map<string, { folders: Entry[]; files: Entry[] }>()
  let parent = ''
  for (const entry of all) {
    if (!isChildOf(entry.path, parent)) parent = parentOf(entry.path)
    if (!children.has(parent)) children.set(parent, { folders: [], files: [] })
    children.get(parent)?.[entry.kind === 'folder' ? 'folders' : 'files'].push(entry)
  }

  const tree: FileTree = { items: [], nodes: new Map() }
  let index = 0
  const addFolder = (folder: Entry, stored: string, exact: string): void => {
    enforce(
      'xmlDepth',
      folder.path.split('/').length + ENCLOSING_ELEMENTS,
      folder.path.slice(0, 60),
      'the depth of its folders',
    )
    const start = `<Folder name="${escapeXml(baseName(stored))}" index="${++index}"${attributesOf(folder)}>`
    tree.items.push(start + identifiersOf(folder, stored === exact ? undefined : exact))
    const inside = children.get(folder.path)
    for (const child of inside?.folders ?? []) addFolder(child, storedPath(child.path), child.path)
    for (const file of inside?.files ?? []) addFile(file, storedPath(file.path))
    tree.items.push('</Folder>')
  }
  const addFile = (entry: Entry, stored: string): void => {
    const path = escapeXml(stored)
    // Joined, they are flat strings; concatenated, each would be a tree of a dozen objects for the collector to move.
    const before = ['<File name="', baseName(path), '" index="', ++index, '" size="', entry.size, '" position="'].join(
      '',
    )
    const after = afterPosition(entry, stored !== entry.path, guessesTypes ? typeBySuffix(entry.path) : undefined)
    // A deletion is never given another position.
    const node = { entry, path, before, after, position: 0, footerLength: 0, planned: entry.attributes }
    tree.items.push(node)
    tree.nodes.set(entry, node)
  }
  addFolder(root, standIn(name, NOT_XML), name)
  return tree
}
