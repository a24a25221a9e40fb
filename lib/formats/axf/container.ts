/** The Binary Structure Container (BSC) that wraps every AXF structure: section 6.4.1.2 of the standard. */
import { fieldText, paddingFor } from '../../streams/bytes.js'
import type { Algorithm } from '../../checksums/algorithms.js'
import { ArcpipeError } from '../../errors.js'

export const KIND = {
  header: 'AXF_OBJECT_HEADER',
  footer: 'AXF_OBJECT_FOOTER',
  metadata: 'AXF_OBJECT_METADATA',
  payloadStart: 'AXF_OBJECT_FILE_PAYLOAD_START',
  payloadStop: 'AXF_OBJECT_FILE_PAYLOAD_STOP',
  fileFooter: 'AXF_FILE_FOOTER',
  fragmentHeader: 'AXF_OBJECT_FRAGMENT_HEADER',
  fragmentFooter: 'AXF_OBJECT_FRAGMENT_FOOTER',
  mediumIdentifier: 'AXF_MEDIUM_IDENTIFIER',
  index: 'AXF_OBJECT_INDEX',
} as const

/** Stands for bytes between structures that nothing accounts for. */
export const GAP = 'gap'

export const CONTAINER_ALGORITHMS: readonly Algorithm[] = [
  'CRC64',
  'MD5',
  'SHA-1',
  'SHA-224',
  'SHA-256',
  'SHA-384',
  'SHA-512',
]

/** Field offsets in the head, up to the variable fields, and in the tail. */
export const HEAD = { version: 32, chunkSize: 36, uuid: 44, created: 60, encoding: 68, size: 108 } as const
export const TAIL = { checksum: 16, kind: 528, chunkSize: 560, startPosition: 568, size: 576 } as const
export const KIND_LENGTH = 32
const LENGTH_FIELDS = 2 + 2 + 8

export interface Structure {
  kind: string
  description?: string
  mediaType?: string
  length: number
  /** May be made only as it is consumed. */
  payload: Iterable<Uint8Array>
}

/** What all the containers of one object, or of one medium, have in common. */
export interface Framing {
  uuid: string
  chunkSize: number
  algorithm: Algorithm
  /** When they were made. The default is now. */
  time?: string
}

export function containerLength(structure: Omit<Structure, 'payload' | 'kind'>, chunkSize: number): number {
  const { description = '', mediaType = '', length } = structure
  const bare = HEAD.size + LENGTH_FIELDS + Buffer.byteLength(description + mediaType) + length + TAIL.size
  return bare + paddingFor(bare, chunkSize)
}

/** The whole length of the container that begins these bytes; undefined if they end before its length fields do. */
export function declaredLength(bytes: Buffer): number | undefined {
  let at: number = HEAD.size
  for (let field = 0; field < 2 && at + 2 <= bytes.length; field++) at += 2 + bytes.readUInt16LE(at)
  if (at < HEAD.size + 4 || at + 8 > bytes.length) return undefined
  const bare = at + 8 + Number(bytes.readBigUInt64LE(at)) + TAIL.size
  return bare + paddingFor(bare, Number(bytes.readBigUInt64LE(HEAD.chunkSize)))
}

export interface Container extends Structure {
  payload: Buffer[]
  start: number
  /** The offset behind it, unless it is unreadable. */
  end?: number
  chunkSize: number
  /** The UUID field as it stands, in hex. Its byte order varies, so it serves only to tell owners apart. */
  owner: string
  algorithm?: Algorithm
  isDescriptionGuessed?: boolean
  /** Why its payload cannot be trusted. */
  fault?: string
}

/** A little-endian integer: RFC 4122's bytes reversed. */
export const uuidField = (uuid: string): Buffer => Buffer.from(uuid.replaceAll('-', ''), 'hex').reverse()

export const kindAt = (bytes: Buffer, at = 0): string => fieldText(bytes, at, KIND_LENGTH)

export const damagedAt = (label: string, start: number, reason: string): ArcpipeError =>
  new ArcpipeError('CONTAINER_DAMAGED', label, `the AXF structure at byte ${start} is damaged: ${reason}`)
