import { fieldText, isZero, paddingFor } from '../../streams/bytes.js'
import { algorithmName, digestLength, isAlgorithm } from '../../checksums/algorithms.js'
import { hashersFor, matches } from '../../checksums/compare.js'
import { digestOf, isLoaded, loadHashers } from '../../checksums/hashers.js'
import type { Cursor, Parsing } from '../../streams/cursor.js'
import { enforce } from '../../limits.js'
import { decodeText, evidentEncoding, knowsEncoding, needsGuess } from '../../text/encodings.js'
import { damagedAt, HEAD, kindAt, TAIL, type Container } from './container.js'

export interface ReadOptions {
  /** Whether to read and check a payload; one that is passed over comes back empty. */
  wants?: (kind: string) => boolean
  /** A longer payload can only be a damaged length field. */
  longest?: number
}

/** Reads the container at the cursor. It throws if there is none; lesser damage is left in `fault`. */
export function* readContainer(cursor: Cursor, { wants, longest = Infinity }: ReadOptions = {}): Parsing<Container> {
  const start = cursor.position
  const what = 'an AXF structure'
  const head = yield* cursor.read(HEAD.size + 2, what)
  const kind = kindAt(head)
  const version = head.readUInt32LE(HEAD.version)
  const chunkSize = Number(head.readBigUInt64LE(HEAD.chunkSize))
  const owner = head.toString('hex', HEAD.uuid, HEAD.created)
  if (!/^[ -~]{4,}$/.test(kind) || chunkSize === 0) throw damagedAt(cursor.label, start, 'no container begins there')
  if (version !== 1) throw damagedAt(cursor.label, start, `its version is ${version}, and only 1 is defined`)
  enforce('chunkSize', chunkSize, cursor.label, 'its chunk size')

  const descriptionLength = head.readUInt16LE(HEAD.size)
  const encoding = descriptionLength > 0 ? fieldText(head, HEAD.encoding, HEAD.size - HEAD.encoding) : ''
  const first = yield* cursor.read(descriptionLength + 2, what)
  const { description, isGuessed } =
    descriptionLength > 0 ? decodeDescription(first.subarray(0, -2), encoding) : NO_DESCRIPTION
  const second = yield* cursor.read(first.readUInt16LE(descriptionLength) + 8, what)
  const mediaType = second.toString('utf8', 0, second.length - 8)
  const length = Number(second.readBigUInt64LE(second.length - 8))
  if (length > longest) throw damagedAt(cursor.label, start, `it claims a payload of ${length} bytes`)
  enforce('structureSize', length, cursor.label, `the size of its ${kind}`)

  const container: Container = {
    kind,
    description,
    mediaType,
    length,
    payload: [],
    start,
    end: start,
    chunkSize,
    owner,
  }
  if (isGuessed) container.isDescriptionGuessed = true
  const wanted = wants?.(kind) ?? true
  if (wanted) yield* cursor.stream(length, kind, (bytes) => container.payload.push(copyOf(bytes)))
  else cursor.position += length
  const padding = paddingFor(cursor.position - start + TAIL.size, chunkSize)
  cursor.position += padding
  let tail = yield* cursor.read(TAIL.size, kind)
  // Table 2, read literally, pads an exact fit with a whole chunk.
  if (padding === 0 && tail[0] === 0) {
    tail = Buffer.concat([Buffer.from(tail), yield* cursor.read(chunkSize, kind)]).subarray(chunkSize)
  }
  container.end = cursor.position
  if (kindAt(tail, TAIL.kind) !== kind) container.fault = 'its end does not match its beginning'
  else if (wanted) yield* checkPayload(container, tail)
  return container
}

const copyOf = (bytes: Buffer): Buffer => (bytes.length === 0 ? bytes : Buffer.allocUnsafe(bytes.length).fill(bytes))

const NO_DESCRIPTION = { description: '', isGuessed: false }

function decodeDescription(bytes: Buffer, form: string): typeof NO_DESCRIPTION {
  const named = /^UTF-(16|32)$/i.test(form) ? (evidentEncoding(bytes) ?? `${form}BE`) : form
  const encoding = knowsEncoding(named) ? named : 'utf-8'
  return { description: decodeText(Buffer.from(bytes), encoding), isGuessed: needsGuess(bytes, encoding) }
}

function* checkPayload(container: Container, tail: Buffer): Parsing {
  const algorithm = algorithmName(fieldText(tail, 0, TAIL.checksum))
  if (!isAlgorithm(algorithm)) return void (container.fault = 'its checksum type is unknown')
  const end = TAIL.checksum + digestLength(algorithm)
  const value = tail.toString('hex', TAIL.checksum, end)
  const unset = container.length === 0 && isZero(tail.subarray(TAIL.checksum, end))
  const names = hashersFor([algorithm])
  if (!names.every(isLoaded)) yield loadHashers(names)
  const computed = Object.fromEntries(names.map((name) => [name, digestOf(name, container.payload)]))
  container.algorithm = algorithm
  if (!unset && !matches({ algorithm, value }, computed)) container.fault = 'its payload fails its checksum'
}
