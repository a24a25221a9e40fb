/**
 * A File Footer is nearly always framed as the one before it was, and says no more than the Object Footer did. Seeing
 * that takes a fraction of the time of reading it. Any other is read in full.
 */
import { digestOf } from '../../checksums/hashers.js'
import { paddingFor } from '../../streams/bytes.js'
import type { Cursor } from '../../streams/cursor.js'
import { escapeXml } from '../../xml/write.js'
import { HEAD, KIND_LENGTH, TAIL, type Container } from './container.js'
import { fileFooterStart } from './documents.js'
import type { AxfEntry } from './entries.js'
import { checksumsXml } from './file-tree.js'

const HEAD_WITHOUT_TEXT = HEAD.size + 2 + 2
const LENGTH_FIELD = 8

function holdsAt(bytes: Buffer, at: number, wanted: Buffer): boolean {
  for (let index = 0; index < wanted.length; index++) if (bytes[at + index] !== wanted[index]) return false
  return true
}

export class UsualFooters {
  #model: { container: Container; head: Buffer; algorithm: Buffer; kind: Buffer } | undefined

  /** `footer` has just been read, and ends at the cursor. */
  learn(cursor: Cursor, footer: Container): void {
    const { start, end = 0, fault, algorithm, description, mediaType = '' } = footer
    const { bytes, at } = cursor.atHand(start)
    if (fault || description || at < 0 || algorithm === undefined) return
    const head = bytes.subarray(at, at + HEAD_WITHOUT_TEXT + Buffer.byteLength(mediaType))
    const tail = bytes.subarray(at + end - start - TAIL.size, at + end - start)
    if (tail.length < TAIL.size || head.readUInt16LE(HEAD_WITHOUT_TEXT - 2) !== head.length - HEAD_WITHOUT_TEXT) return
    this.#model = {
      container: footer,
      head: Buffer.from(head),
      algorithm: Buffer.from(tail.subarray(0, TAIL.checksum)),
      kind: Buffer.from(tail.subarray(TAIL.kind, TAIL.kind + KIND_LENGTH)),
    }
  }

  /** The sound footer at the cursor, if it is like the last. Its payload is lent. */
  read(cursor: Cursor, longest: number): Container | undefined {
    const start = cursor.position
    const { bytes, at } = cursor.atHand(start)
    if (!this.#model || at < 0) return undefined
    const { container, head, algorithm, kind } = this.#model
    const from = at + head.length + LENGTH_FIELD
    if (from > bytes.length || !holdsAt(bytes, at, head) || bytes.readUInt32LE(from - 4) !== 0) return undefined
    const length = bytes.readUInt32LE(from - LENGTH_FIELD)
    const tail = from + length + paddingFor(from + length - at + TAIL.size, container.chunkSize)
    if (length > longest || tail + TAIL.size > bytes.length) return undefined
    if (!holdsAt(bytes, tail, algorithm) || !holdsAt(bytes, tail + TAIL.kind, kind)) return undefined
    const payload = [bytes.subarray(from, from + length)]
    const digest = digestOf(container.algorithm ?? 'SHA-256', payload)
    const field = tail + TAIL.checksum
    if (bytes.toString('hex', field, field + digest.length / 2) !== digest) return undefined
    const end = (cursor.position += tail + TAIL.size - at)
    const { description, mediaType, chunkSize, owner } = container
    return {
      kind: container.kind,
      description,
      mediaType,
      length,
      payload,
      start,
      end,
      chunkSize,
      owner,
      algorithm: container.algorithm,
    }
  }
}

const USUAL = new RegExp(
  `^${fileFooterStart('([^<]*)').replace(/[?.]/g, '\\$&')}<File name="[^"]*" index="\\d+" size="(\\d+)" position="(\\d+)"[^>]*>(<Checksums>.*</Checksums>)</File></FileFooter>`,
)

/** Whether a File Footer plainly says no more than the Object Footer did, which spares parsing it. */
export function repeats({ path, declared, size, position, unreadFacts }: AxfEntry, { payload }: Container): boolean {
  const match =
    declared?.length && !unreadFacts && payload.length === 1 ? USUAL.exec((payload[0] as Buffer).toString()) : null
  return (
    match !== null &&
    Number(match[2]) === size &&
    Number(match[3]) === position &&
    match[1] === escapeXml(path) &&
    match[4] === checksumsXml(declared ?? [])
  )
}
