/** Reads the XML of an Object Header, an Object Footer or a File Footer. */
import { algorithmName } from '../../checksums/algorithms.js'
import { ArcpipeError } from '../../errors.js'
import { enforce } from '../../limits.js'
import type { Entry, Identifier, Properties } from '../../model/model.js'
import { baseName, joinPath, safePath } from '../../text/names.js'
import { takeInventory, type Inventory } from '../../model/inventory.js'
import { wholeNumber, type Element } from '../../xml/element.js'
import { parseXml, type XmlHandlers } from '../../xml/parse.js'
import type { Container } from './container.js'
import { entryOf, identifiersIn, isOurs, usualFileAt, type AxfEntry, type Named } from './entries.js'
import { APPLICATION, isUnknownElement, OUR_IDENTIFIER, PARTIES, readProperties, SOURCE_FILE } from './vocabulary.js'

export type { AxfEntry }

export interface ObjectDocument extends Inventory {
  /** In payload order. */
  files: AxfEntry[]
  deletions: Entry[]
  uuid: string
  name: string | undefined
  title: string | undefined
  summary: string | undefined
  created: string | undefined
  identifiers: Identifier[]
  /** Failures recorded by the job that wrote it, as JSON. */
  damage: string[]
  /** It is marked as one of ours whose File Footers have more than its footer. */
  hasFullerFileFooters: boolean
  properties: Properties
  algorithms: string[]
  footerPosition: number | undefined
  headerPosition: number | undefined
  chunkSize: number | undefined
  /** A version, or elements, that we do not know. */
  oddities: string[]
}

interface Node {
  parent: Node | undefined
  entry?: Named
}

const holdsNodes = (element: Element | undefined): boolean => element?.name === 'FileTree' || element?.name === 'Folder'

/** Turns each File and Folder into an entry as it closes, so that the XML of the tree is never held. */
class TreeCollector implements XmlHandlers {
  readonly #open: Node[] = []
  #nodes: Node[] = []
  readonly unknown = new Set<string>()

  readonly open = (element: Element): void => {
    if (isUnknownElement(element)) this.unknown.add(element.name)
    if (!this.#isNode(element)) return
    this.#open.push(this.#add(undefined))
  }

  readonly shortcut = (text: string, start: number, parent: Element): number => {
    let end = start
    for (let file; holdsNodes(parent) && (file = usualFileAt(text, end)); end = file.end) this.#add(file.entry)
    return end
  }

  readonly close = (element: Element): boolean => {
    if (!this.#isNode(element)) return false
    ;(this.#open.pop() as Node).entry = entryOf(element)
    return true
  }

  /** The entries gathered since the last call. A single top Folder is the root, and its name the package's. */
  take(): { name: string | undefined; entries: AxfEntry[] } {
    const nodes = this.#nodes as Required<Node>[]
    this.#nodes = []
    const tops = nodes.filter((node) => !node.parent)
    const root = tops.length === 1 && tops[0]?.entry.kind === 'folder' ? tops[0] : undefined
    const name = root?.entry.path
    for (const node of nodes) {
      const { entry, parent } = node
      const own = entry.isExact ? baseName(entry.path) : entry.path
      if (node !== root && (own === '' || own === '.' || own.includes('/'))) {
        throw new ArcpipeError('UNSAFE_PATH', own, 'this is not the name of a single file or folder')
      }
      entry.path = node === root ? '' : safePath(joinPath(parent?.entry?.path ?? '', own))
    }
    return { name, entries: nodes.map((node) => node.entry) }
  }

  #add(entry: Named | undefined): Node {
    const node = { parent: this.#open.at(-1), entry }
    enforce('entries', this.#nodes.push(node), 'the File Tree', 'the number of its entries')
    return node
  }

  #isNode({ name, parent }: Element): boolean {
    return (name === 'File' || name === 'Folder') && holdsNodes(parent)
  }
}

export function readObjectDocument(
  label: string,
  { kind, payload }: Pick<Container, 'kind' | 'payload'>,
): ObjectDocument {
  const collector = new TreeCollector()
  const root = parseXml(`${label} (${kind})`, payload, collector)
  return { ...documentOf(label, root, collector.take()), oddities: odditiesOf(root, collector.unknown) }
}

function odditiesOf(root: Element, unknown: ReadonlySet<string>): string[] {
  const version = root.attribute('version') ?? '1.0'
  return [
    ...(/^1(\.0+)?$/.test(version) ? [] : [`its XML is of version ${version}, and is read as 1.0`]),
    ...Array.from(unknown, (name) => `its XML has the unknown element <${name}>, which is neither read nor carried`),
  ]
}

function documentOf(
  label: string,
  root: Element,
  tree: ReturnType<TreeCollector['take']>,
): Omit<ObjectDocument, 'oddities'> {
  const uuid = root
    .value('UUID')
    ?.toLowerCase()
    .replace(/^urn:uuid:|[{}]/g, '')
  if (!uuid || !/^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/.test(uuid)) {
    throw new ArcpipeError('MANIFEST_INVALID', label, `its ${root.name} has no valid UUID`)
  }
  const isDeleted = (entry: Entry): boolean => entry.attributes?.processing === 'DELETE'
  const deletions = tree.entries.filter(isDeleted)
  const inventory = takeInventory(deletions.length > 0 ? tree.entries.filter((it) => !isDeleted(it)) : tree.entries)
  const deleted = new Set(deletions.flatMap(({ path, kind }) => (kind === 'folder' ? [path] : [])))
  const identifiers = identifiersIn(root)
  const set = root.value('CollectedSetUUID') ?? root.value('CollectedSetIUUID') ?? uuid
  const follows = identifiers.find((it) => isOurs(it) && it.type === OUR_IDENTIFIER.follows)?.value
  const types = root.children('ChecksumType').flatMap((list) => [list, ...list.children()])
  const spellings = types.flatMap((it) => `${it.text} ${it.attribute('algorithm') ?? ''}`.split(/[\s,;|]+/))
  const files = (inventory.files as AxfEntry[]).sort((a, b) => a.position - b.position)
  files.forEach((file, at) => (file.nextPosition = files[at + 1]?.position))
  return {
    root: inventory.root,
    folders: inventory.folders.filter(({ path }) => !deleted.has(path)),
    files,
    deletions,
    uuid,
    name: tree.name || undefined,
    title: root.value('ObjectName'),
    summary: root.value('ObjectDescription'),
    created: root.value('CreationTime'),
    identifiers: identifiers.filter((identifier) => !isOurs(identifier)),
    damage: identifiers.filter((it) => isOurs(it) && it.type === OUR_IDENTIFIER.damage).map(({ value }) => value),
    hasFullerFileFooters: identifiers.some((it) => isOurs(it) && it.type === OUR_IDENTIFIER.fileFooters),
    properties: {
      CollectedSetUUID: set.toLowerCase(),
      CollectedSetSequence: root.value('CollectedSetSequence') ?? '1',
      ...(follows && { CollectedSetFollows: follows }),
      ...readProperties(root, { ...APPLICATION, ...PARTIES }),
    },
    algorithms: [...new Set(spellings.filter(Boolean).map(algorithmName))],
    footerPosition: wholeNumber(root.value('FooterPosition')),
    headerPosition: wholeNumber(root.value('HeaderPosition')),
    chunkSize: wholeNumber(root.value('ChunkSize')),
  }
}

/** A copy that we have made of another product's object still names that. */
export const isByUs = ({ properties: { Application } }: Pick<ObjectDocument, 'properties'>): boolean =>
  typeof Application === 'object' && Application.ApplicationName === 'arcpipe'

/** Whether a header says enough to find each file without the footer. */
export const locatesFiles = ({ files }: ObjectDocument): boolean =>
  files.every(({ size, position }) => size >= 0 && position > 0)

/** The file that a File Footer describes, under its whole path. */
export function readFileFooter(label: string, { payload }: Container, onOddity?: (message: string) => void): AxfEntry {
  const unknown = new Set<string>()
  const root = parseXml(`${label} (a File Footer)`, payload, {
    open: (it) => isUnknownElement(it) && unknown.add(it.name),
  })
  if (onOddity) odditiesOf(root, unknown).forEach((message) => onOddity(message))
  const file = root.child('File')
  if (!file) throw new ArcpipeError('MANIFEST_INVALID', label, 'a File Footer has no File element')
  const entry = entryOf(file)
  if (!entry.isExact) entry.path = root.child('FilePath')?.rawText.replace(/^\s*\//, '') ?? entry.path
  const source = root.value('SourceFile')
  if (source !== undefined) entry.attributes = { ...entry.attributes, [SOURCE_FILE]: source }
  return entry
}
