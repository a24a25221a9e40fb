/** The File Tree of an object that is being written: its numbering, and its XML. */
import { base64OfHex } from '../../checksums/algorithms.js'
import { enforce } from '../../limits.js'
import type { Description, Digest, Entry, Identifier } from '../../model/model.js'
import { baseName, isChildOf, nameToBytes, parentOf } from '../../text/names.js'
import { NOT_XML, standIn, standInPaths } from '../../model/stand-ins.js'
import { formatTime } from '../../text/time.js'
import { attributeList, escapeXml, tag, textTag } from '../../xml/write.js'
import { KEPT_ATTRIBUTES, LINK_TYPE, OUR_IDENTIFIER, OURS } from './vocabulary.js'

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

export function checksumsXml(digests: readonly Digest[]): string {
  let xml = ''
  for (const { algorithm, value } of digests) {
    xml += `<Checksum algorithm="${escapeXml(algorithm)}">${base64OfHex(value)}</Checksum>`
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

function attributesOf({ kind, mode, modified, mediaType, attributes }: Entry): string {
  let list = ''
  if (mode !== undefined) list += ` permission="${mode.toString(8).padStart(4, '0')}"`
  if (modified !== undefined) list += ` last_modified_time="${formatTime(modified)}"`
  if (kind === 'link') list += ` media_type="${LINK_TYPE}"`
  else if (kind === 'file' && mediaType && mediaType !== LINK_TYPE) list += attributeList({ media_type: mediaType })
  if (!attributes) return list
  const kept = KEPT_ATTRIBUTES.filter((name) => !list.includes(` ${name}="`))
  return list + attributeList(Object.fromEntries(kept.map((name) => [name, attributes[name]])))
}

/** Numbers depth first, and in each folder the folders before the files, as section 10.10.1.2 asks. */
export function buildFileTree({ name, root, folders, files, deletions = [] }: Description): FileTree {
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
    const after = [
      '"',
      attributesOf(entry),
      '>',
      identifiersOf(entry, stored === entry.path ? undefined : entry.path),
    ].join('')
    const node = { entry, path, before, after, position: NaN, footerLength: 0 }
    tree.items.push(node)
    tree.nodes.set(entry, node)
  }
  addFolder(root, standIn(name, NOT_XML), name)
  return tree
}
