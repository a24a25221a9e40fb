/** What identifies and indexes an AXF medium: the VOL1 label, the Medium Identifier and the Object Index. */
import { fieldText, lengthOf } from '../../streams/bytes.js'
import { ArcpipeError } from '../../errors.js'
import type { Properties } from '../../model/model.js'
import { wholeNumber } from '../../xml/element.js'
import { parseXml } from '../../xml/parse.js'
import { serialise, tag, textTag } from '../../xml/write.js'
import { HEAD, KIND, kindAt, type Structure } from './container.js'
import { rootStart, THIS_APPLICATION } from './documents.js'
import { identifiersXml } from './file-tree.js'
import {
  APPLICATION,
  entityNameOf,
  MEDIUM_PARTIES,
  NAMESPACE,
  OURS,
  readProperties,
  writeProperties,
  XML_TYPE,
} from './vocabulary.js'

export interface MediumIdentity {
  uuid: string
  label: string
  blockSize: number
  prepared: string
  /** In bytes, if it was given when the medium was prepared. */
  capacity?: number
  owner?: string
  /** Who and what prepared it, and whose it is, in full, where that was not arcpipe. */
  parties?: Properties
}

export const SMALLEST_BLOCK = 4096

export function volumeLabel(label: string, owner = ''): Buffer {
  const identifier = label
    .toUpperCase()
    .replace(/[^A-Z0-9 !"%&'()*+,./:;<=>?_-]/g, '_')
    .slice(0, 6)
  const owned = owner
    .normalize('NFD')
    .replace(/\p{M}/gu, '')
    .replace(/[^ -~]/gu, '_')
    .slice(0, 14)
  return Buffer.from(`${`VOL1${identifier}`.padEnd(24)}${'AXF'.padEnd(13)}${owned.padEnd(42)}4`, 'latin1')
}

/** The volume identifier, if the record is a VOL1 label that says AXF. */
export const axfVolumeName = (record: Buffer): string | undefined =>
  /^VOL1(.{6}).{14}AXF/s.exec(record.toString('latin1', 0, 80))?.[1]?.trim()

/** The chunk size of the container that begins here, if one does. */
export function chunkSizeAt(bytes: Buffer, at = 0): number | undefined {
  const isContainer =
    bytes.length >= at + HEAD.size &&
    kindAt(bytes, at).startsWith('AXF_') &&
    bytes.readUInt32LE(at + HEAD.version) === 1
  return isContainer && fieldText(bytes, at + HEAD.encoding, 4) === 'UTF-'
    ? Number(bytes.readBigUInt64LE(at + HEAD.chunkSize))
    : undefined
}

/** A disk's block size: that of its first container which lies on a boundary of its own chunks. */
export function findBlockSize(head: Buffer): number | undefined {
  for (let at = head.indexOf('AXF_'); at >= 0; at = head.indexOf('AXF_', at + 1)) {
    const size = chunkSizeAt(head, at)
    if (size !== undefined && size >= 512 && at % size === 0) return size
  }
  return undefined
}

export const xmlStructure = (kind: string, ...parts: (string | Uint8Array)[]): Structure => {
  const payload = parts.map((part) => (typeof part === 'string' ? Buffer.from(part) : part))
  return { kind, mediaType: XML_TYPE, length: lengthOf(payload), payload }
}

const identityXml = ({ uuid, label, blockSize, prepared, parties }: MediumIdentity): string =>
  textTag('UUID', uuid) +
  textTag('Label', label) +
  textTag('BlockSize', blockSize) +
  textTag('PreparedTime', prepared) +
  writeProperties(parties ?? THIS_APPLICATION, APPLICATION)

const partiesXml = ({ parties, owner }: MediumIdentity): string =>
  writeProperties(parties ?? (owner === undefined ? {} : { MediumOwner: { EntityName: owner } }), MEDIUM_PARTIES)

export function mediumIdentifier(identity: MediumIdentity): Structure {
  const { capacity } = identity
  const identifiers = identifiersXml(
    capacity === undefined ? [] : [{ type: 'capacity', authority: OURS, value: String(capacity) }],
  )
  return xmlStructure(
    KIND.mediumIdentifier,
    `${rootStart('MediumIdentifier')}${identityXml(identity)}${identifiers}${partiesXml(identity)}</MediumIdentifier>\n`,
  )
}

/** From a Medium Identifier, or from an Object Index, which repeats all of it but the capacity. */
export function readIdentity(label: string, payload: Buffer[]): MediumIdentity {
  const root = parseXml(label, [
    before(before(Buffer.concat(payload), 'FragmentFooterCollection'), 'ObjectFooterCollection'),
  ])
  const parties = readProperties(root, { ...APPLICATION, ...MEDIUM_PARTIES })
  const uuid = root.value('UUID')?.toLowerCase()
  const blockSize = wholeNumber(root.value('BlockSize'))
  if (!uuid || !/^[0-9a-f-]{36}$/.test(uuid) || !blockSize)
    throw new ArcpipeError('MANIFEST_INVALID', label, 'its Medium Identifier is incomplete')
  const capacity = root
    .descendants('Identifier')
    .find((it) => it.attribute('authority') === OURS && it.attribute('name') === 'capacity')
  return {
    uuid,
    blockSize,
    label: root.value('Label') ?? '',
    prepared: root.value('PreparedTime') ?? '',
    capacity: wholeNumber(capacity?.text),
    owner: entityNameOf(parties.MediumOwner),
    ...(root.value('Application', 'ApplicationName') !== 'arcpipe' && { parties }),
  }
}

/** A document cut off at an element that ends it, and closed again: the quick way to what precedes a long list. */
export function before(xml: Buffer, element: string): Buffer {
  const root = /<(\w+)[\s>]/.exec(xml.toString('latin1', 0, 256))?.[1]
  const start = xml.indexOf(`<${element}`)
  const end = xml.lastIndexOf(`</${element}>`)
  const isLast =
    root && start > 0 && end > start && xml.toString('latin1', end + element.length + 3).trim() === `</${root}>`
  return isLast ? Buffer.concat([xml.subarray(0, start), Buffer.from(`</${root}>`)]) : xml
}

/** Where something lies on a medium, in blocks. */
export interface Indexed {
  start: number
  end: number
  /** 1, unless the object began on another medium. */
  fragment: number
  /** Stray file marks inside it. */
  marks: number[]
  /** The Object Footer element. A torn object has none, and is only noted so that it need not be looked for. */
  footer?: Buffer
  /** What its Fragment Footer holds, for one that goes on elsewhere. */
  fragmentFooter?: string
}

/** An Object Footer's XML in a form that can stand inside an index. */
export function footerElement(label: string, payload: Buffer[]): Buffer {
  const xml = Buffer.concat(payload)
  const start = /^(?:<\?xml version="1.0"(?: encoding="UTF-8")?\?>)?\s*(?=<ObjectFooter[\s>])/i.exec(
    xml.toString('latin1', 0, 128),
  )?.[0]
  if (start !== undefined && !xml.includes('<?', start.length))
    return xml.subarray(start.length, xml.lastIndexOf('>') + 1)
  const root = parseXml(label, [xml])
  const markup = root.children().map(serialise).join('')
  return Buffer.from(tag('ObjectFooter', { xmlns: NAMESPACE, version: '1.0' }, markup))
}

/** The standard's index does not say where an object ends. A processing instruction, which others ignore, does. */
const EXTENT = '<?arcpipe-extent-1 '

export function objectIndex(identity: MediumIdentity, items: readonly Indexed[]): Structure {
  const count = items.filter(({ footer }) => footer).length
  const links = items
    .flatMap(({ fragmentFooter }) => (fragmentFooter ? tag('FragmentFooter', { version: '1.0' }, fragmentFooter) : []))
    .join('')
  return xmlStructure(
    KIND.index,
    `${rootStart('ObjectIndex')}${identityXml(identity)}${partiesXml(identity)}${textTag('ObjectCount', count)}<ObjectFooterCollection>`,
    ...items.flatMap(({ start, end, fragment, marks, footer }) => [
      `\n${EXTENT}${[start, end, fragment, ...marks].join(' ')}?>`,
      footer ?? '',
    ]),
    `</ObjectFooterCollection>${links && tag('FragmentFooterCollection', {}, links)}</ObjectIndex>\n`,
  )
}

/** The Object Footer elements in any writer's index. */
export function footersIn(payload: Buffer[]): Buffer[] {
  const xml = Buffer.concat(payload)
  const CLOSE = '</ObjectFooter>'
  const footers: Buffer[] = []
  for (let from = xml.indexOf('<ObjectFooterCollection') + 1, end; (end = xml.indexOf(CLOSE, from)) >= 0;) {
    footers.push(xml.subarray(xml.indexOf('<ObjectFooter', from), (end += CLOSE.length)))
    from = end
  }
  return footers
}

/** Undefined for another writer's index, which does not give extents. */
export function readIndex(payload: Buffer[]): Indexed[] | undefined {
  const xml = Buffer.concat(payload)
  const items: Indexed[] = []
  for (let at = xml.indexOf(EXTENT), next; at >= 0; at = next) {
    const close = xml.indexOf('?>', at)
    next = xml.indexOf(EXTENT, close)
    const numbers = xml
      .toString('latin1', at + EXTENT.length, close)
      .split(' ')
      .map(Number)
    const [start = NaN, end = NaN, fragment = NaN, ...marks] = numbers
    if (close < 0 || ![start, end, fragment, ...marks].every(Number.isSafeInteger)) return undefined
    const footer = xml.subarray(close + 2, next < 0 ? xml.lastIndexOf('</ObjectFooterCollection>') : next - 1)
    items.push({ start, end, fragment, marks, footer: footer.length > 0 ? footer : undefined })
  }
  return items.length > 0 ? items : undefined
}
