/**
 * Plans an object before a byte of it is written, since its header gives every file's position.
 *
 * Positions depend on the lengths of the header and the File Footers, which hold positions in turn. So the
 * header's length is found by iteration, and each File Footer is written at exactly its planned length.
 */
import { encodeInChunks, paddingFor, zeros } from '../../streams/bytes.js'
import { digestLength, isAlgorithm, isWellFormed, type Algorithm } from '../../checksums/algorithms.js'
import { warning, type Finding } from '../../errors.js'
import { enforce } from '../../limits.js'
import { totalSize, type Description, type Digest, type Entry } from '../../model/model.js'
import { recordLines, stamp } from '../../record/write.js'
import { timestamp } from '../../text/time.js'
import { textTag } from '../../xml/write.js'
import { CONTAINER_ALGORITHMS, containerLength, KIND, type Framing, type Structure } from './container.js'
import { fileFooterXml, isCopy, objectXml, type ObjectFacts } from './documents.js'
import {
  afterPosition,
  buildFileTree,
  checksumsXml,
  fileXml,
  hasChecksumNotes,
  type FileNode,
  type FileTree,
} from './file-tree.js'
import { OUR_IDENTIFIER, RECORD_DESCRIPTION, SOURCE_FILE, XML_TYPE } from './vocabulary.js'

/** Room for a digest whose algorithm we do not know. */
const LONGEST_DIGEST = 128
const LONGEST_POSITION = 16

/** Padding and a File Footer cost a file about 5 KiB at 4096 bytes a chunk: over 1% of a file under 512 KiB. */
const defaultChunkSize = (files: readonly Entry[]): number =>
  totalSize(files) < files.length * 512 * 1024 ? 512 : 4096

const empty = (kind: string): Structure => ({ kind, length: 0, payload: [] })

function digits(number: number): number {
  let count = 1
  for (let next = 10; number >= next; next *= 10) count++
  return count
}

const EMPTY_FILE_FOOTER = Buffer.byteLength(fileFooterXml('', ''))

/** What has got its identity a moment ago has that time in each of its destinations. */
const timeOf = (source: Description): string =>
  (source.history.length === 0 && !isCopy(source) && source.format !== 'axf' ? source.created : undefined) ??
  timestamp()

export interface LayoutOptions {
  chunkSize?: number
  /** In place of the present, so that the same source gives the same bytes again. */
  time?: string
  report?: (finding: Finding) => void
}

export class Layout {
  readonly framing: Framing
  /** Where the Object Footer begins, in chunks. */
  readonly footerPosition: number
  readonly #facts: ObjectFacts
  readonly #tree: FileTree
  readonly #metadata: Structure[]
  readonly #payload: FileNode[] = []
  /** The tree's length without checksums, or the digits of the files' positions. */
  readonly #treeLength: number
  readonly #rooms = new Map<string, number>()
  readonly #report: LayoutOptions['report']
  #positionDigits = 0
  #written = 0
  #checksumsLength = 0
  #checksumsRoom = 0

  constructor(
    source: Description,
    { chunkSize = defaultChunkSize(source.files), time = timeOf(source), report }: LayoutOptions,
  ) {
    this.#report = report
    const description = stamp(source, 'axf', time)
    const common = [...(description.computed ?? []), ...description.announced]
    const algorithms = new Set(common)
    const algorithm = (description.computed ?? []).find((name) => CONTAINER_ALGORITHMS.includes(name as Algorithm))
    this.framing = {
      uuid: description.uuid,
      chunkSize,
      time,
      algorithm: (algorithm as Algorithm | undefined) ?? 'SHA-256',
    }
    this.#tree = buildFileTree(description, source.format !== 'axf' && source.origin.format !== 'axf')
    this.#metadata = metadataStructures(description)

    const commonRoom = this.#roomFor(common)
    let treeLength = 0
    let hasFullerFileFooters = false
    for (const item of this.#tree.items) if (typeof item === 'string') treeLength += Buffer.byteLength(item)
    for (const entry of description.deletions ?? []) {
      if (entry.kind !== 'folder') treeLength += Buffer.byteLength(fileXml(this.#nodeOf(entry)))
    }
    for (const entry of description.files) {
      const node = this.#nodeOf(entry)
      const own = entry.declared?.filter((it) => isAlgorithm(it.algorithm) || isWellFormed(it)) ?? []
      for (const digest of own) algorithms.add(digest.algorithm)
      const length = Buffer.byteLength(node.before) + Buffer.byteLength(node.after) + '</File>'.length
      const { attributes, unreadFacts = 0 } = entry
      const isUsual = own.length === 0 && !hasChecksumNotes(attributes)
      const room = isUsual
        ? commonRoom
        : this.#roomFor([...common, ...own.map((digest) => digest.algorithm)], attributes)
      const more = unreadFacts + Buffer.byteLength(textTag('SourceFile', attributes?.[SOURCE_FILE]))
      hasFullerFileFooters ||= more > 0
      node.footerLength = EMPTY_FILE_FOOTER + Buffer.byteLength(node.path) + length + room + more
      enforce('xmlToken', node.footerLength + LONGEST_POSITION, entry.path, 'the size of its File Footer')
      this.#payload.push(node)
      treeLength += length
      this.#checksumsRoom += room
    }
    this.#treeLength = treeLength
    const { CreationTime: given = description.created } = source.properties.axf ?? {}
    const creationTime = isCopy(source) && typeof given === 'string' ? given : time
    this.#facts = {
      description,
      chunkSize,
      algorithms: [...algorithms],
      creationTime,
      instanceTime: time,
      hasFullerFileFooters,
    }
    this.footerPosition = this.#place()
    // What could not be read back is not written.
    for (const { length } of [this.#blankFooter(), ...this.#metadata])
      enforce('structureSize', length, source.name, 'the size of its footer, or of a metadata record,')
  }

  /** The header, the Generic Metadata, and File Payload Start. */
  opening(): Structure[] {
    return [this.#header(this.footerPosition), ...this.#metadata, empty(KIND.payloadStart)]
  }

  /** In bytes. */
  positionOf(file: Entry): number {
    return this.#nodeOf(file).position * this.framing.chunkSize
  }

  /** Files must come in the description's order. */
  fileFooter(entry: Entry): Structure {
    const node = this.#payload[this.#written++]
    if (node?.entry !== entry) throw new RangeError(`${entry.path} comes out of the order described`)
    const checksums = checksumsXml(recordable(entry), node.planned)
    this.#checksumsLength += Buffer.byteLength(checksums)
    const length = node.footerLength + digits(node.position)
    const xml =
      this.#withLateFacts(node, length) ??
      fileFooterXml(node.path, fileXml(node, checksums), node.planned?.[SOURCE_FILE])
    const payload = Buffer.allocUnsafe(length)
    const used = payload.write(xml)
    if (used === length && payload[used - 1] !== 0x0a) throw new RangeError(`${entry.path} has unannounced digests`)
    if (used < length) payload.fill(' ', used)
    return { kind: KIND.fileFooter, mediaType: XML_TYPE, length, payload: [payload] }
  }

  /** File Payload Stop and the footer. */
  closing(findings: readonly Finding[]): Structure[] {
    const absent = this.#payload[this.#written]
    if (absent) throw new RangeError(`${absent.entry.path} was described, but never came`)
    const frame = objectXml('ObjectFooter', this.#facts, this.footerPosition, findings)
    const length = this.#checksumsLength
    const footer = this.#document(KIND.footer, frame, length, ({ entry, planned }) =>
      checksumsXml(recordable(entry), planned),
    )
    // White space stands for digests that turned out not to be needed, so that the object is as long as was said.
    const spare = this.#checksumsRoom - length
    function* payload(): Generator<Uint8Array> {
      yield* footer.payload
      for (const { length } of zeros(spare)) yield Buffer.alloc(length, ' ')
    }
    return [empty(KIND.payloadStop), { ...footer, length: footer.length + spare, payload: payload() }]
  }

  /** Exact, unless the footer comes to record damage. */
  get length(): number {
    const { chunkSize } = this.framing
    return this.footerPosition * chunkSize + containerLength(this.#blankFooter(), chunkSize)
  }

  /** What each further fragment repeats. */
  get headerLength(): number {
    return containerLength(this.#header(this.footerPosition), this.framing.chunkSize)
  }

  #blankFooter(): Structure {
    const frame = objectXml('ObjectFooter', this.#facts, this.footerPosition)
    return this.#document(KIND.footer, frame, this.#checksumsRoom, () => '')
  }

  #nodeOf(entry: Entry): FileNode {
    return this.#tree.nodes.get(entry) as FileNode
  }

  /** What the source's own File Footer has added comes too late for the header, and so stays in the File Footer. */
  #withLateFacts(node: FileNode, room: number): string | undefined {
    const { entry, path } = node
    if (!entry.unreadFacts) return undefined
    const after = afterPosition(entry, node.after.includes(`name="${OUR_IDENTIFIER.exactPath}"`))
    const file = fileXml({ ...node, after }, checksumsXml(recordable(entry), entry.attributes))
    const xml = fileFooterXml(path, file, entry.attributes?.[SOURCE_FILE])
    if (Buffer.byteLength(xml) <= room) return xml
    this.#report?.(
      warning('METADATA_DROPPED', entry.path, 'its File Footer is too long to be copied; go by way of a bag'),
    )
    return undefined
  }

  #roomFor(algorithms: readonly string[], attributes?: Entry['attributes']): number {
    const key = algorithms.join(' ')
    const blank = (algorithm: string): Digest => ({
      algorithm,
      value: '00'.repeat(isAlgorithm(algorithm) ? digestLength(algorithm) : LONGEST_DIGEST),
    })
    if (hasChecksumNotes(attributes))
      return Buffer.byteLength(checksumsXml([...new Set(algorithms)].map(blank), attributes))
    const room = this.#rooms.get(key) ?? Buffer.byteLength(checksumsXml([...new Set(algorithms)].map(blank)))
    this.#rooms.set(key, room)
    return room
  }

  #place(): number {
    const { chunkSize } = this.framing
    const chunks = (structure: Omit<Structure, 'payload' | 'kind'>): number =>
      containerLength(structure, chunkSize) / chunkSize
    const preamble = this.#metadata.reduce((sum, structure) => sum + chunks(structure), chunks({ length: 0 }))
    const framed = containerLength({ mediaType: XML_TYPE, length: 0 }, 1)
    for (let header = chunks(this.#header(0)); ;) {
      let position = header + preamble
      this.#positionDigits = 0
      for (const node of this.#payload) {
        const { size } = node.entry
        const width = digits(position)
        node.position = position
        this.#positionDigits += width
        position += (size + paddingFor(size, chunkSize)) / chunkSize
        position += Math.ceil((framed + node.footerLength + width) / chunkSize)
      }
      position += chunks({ length: 0 })
      const needed = chunks(this.#header(position))
      if (needed === header) return position
      header = needed
    }
  }

  #header(footerPosition: number): Structure {
    return this.#document(KIND.header, objectXml('ObjectHeader', this.#facts, footerPosition), 0, () => '')
  }

  #document(
    kind: string,
    frame: [string, string],
    checksumsLength: number,
    checksums: (node: FileNode) => string,
  ): Structure {
    const { items } = this.#tree
    function* texts(): Generator<string> {
      yield frame[0]
      for (const item of items) yield typeof item === 'string' ? item : fileXml(item, checksums(item))
      yield frame[1]
    }
    const length = Buffer.byteLength(frame.join('')) + this.#treeLength + this.#positionDigits + checksumsLength
    return { kind, mediaType: XML_TYPE, length, payload: { [Symbol.iterator]: () => encodeInChunks(texts()) } }
  }
}

const fitsItsRoom = ({ value }: Digest): boolean => value.length <= 2 * LONGEST_DIGEST

const recordable = ({ digests = [] }: Entry): Digest[] =>
  digests.every(fitsItsRoom) ? digests : digests.filter(fitsItsRoom)

/** Each metadata record is a container of its own, which the carried record, in the last, knows by its number. */
function metadataStructures(description: Description): Structure[] {
  const held = description.metadata.filter((record) => typeof record.body !== 'string')
  const lines = recordLines(description, {
    findings: description.findings,
    placeOf: (record) => String(held.indexOf(record) + 1),
  })
  const record = { name: RECORD_DESCRIPTION, mediaType: 'application/json', body: Buffer.from([...lines].join('\n')) }
  return [...held, record].map(({ name, mediaType, body }) => ({
    kind: KIND.metadata,
    description: name.slice(0, 4096).toWellFormed(),
    mediaType: mediaType.slice(0, 4096).toWellFormed(),
    length: body.length,
    payload: [body as Uint8Array],
  }))
}
