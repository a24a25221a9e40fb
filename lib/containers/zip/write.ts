/**
 * Turns pieces into the bytes of an uncompressed zip, in one pass and with no seek.
 *
 * A small file is stored, with its CRC in its header. A large file's CRC must follow its data, which streaming
 * readers such as Java's accept only for deflate; so it goes as deflate's uncompressed blocks, at 5 bytes in 64 KiB.
 */
import { BLOCK_SIZE } from '../../streams/blocks.js'
import { updateCrc } from '../../checksums/hashers.js'
import { enforce } from '../../limits.js'
import type { Piece } from '../../model/model.js'
import { centralHeader, dataDescriptor, endRecords, localHeader, type Written } from './records.js'

const DEFLATE_BLOCK = 0xffff
const DEFLATE_OVERHEAD = 5

export class ZipEncoder {
  readonly #now = Math.floor(Date.now() / 1000) * 1e6
  readonly #members: Written[] = []
  #waiting: Buffer[] = []
  #position = 0;

  *encode(piece: Piece): Generator<Uint8Array> {
    const member = piece.offset === 0 ? this.#begin(piece) : (this.#members.at(-1) as Written)
    member.crc = updateCrc(piece.bytes, member.crc)
    for (const chunk of member.streamed ? streamedBytes(member, piece) : this.#storedBytes(member, piece)) {
      this.#position += chunk.length
      yield chunk
    }
  }

  *end(): Generator<Uint8Array> {
    let length = 0
    for (const member of this.#members) {
      const header = centralHeader(member)
      length += header.length
      yield header
    }
    yield* endRecords(this.#members.length, this.#position, length)
  }

  #begin({ entry }: Piece): Written {
    enforce('pathLength', Buffer.byteLength(entry.path) + 1, entry.path, 'the length of the path')
    const streamed = entry.size > BLOCK_SIZE
    const storedSize = entry.size + (streamed ? DEFLATE_OVERHEAD * Math.ceil(entry.size / DEFLATE_BLOCK) : 0)
    const modified = entry.modified ?? this.#now
    const member = { entry, modified, headerOffset: this.#position, storedSize, crc: 0, streamed }
    this.#members.push(member)
    return member
  }

  #storedBytes(member: Written, { bytes, last }: Piece): Uint8Array[] {
    if (last) return [localHeader(member), ...this.#waiting.splice(0), bytes]
    this.#waiting.push(Buffer.from(bytes))
    return []
  }
}

function* streamedBytes(member: Written, { entry, offset, bytes, last }: Piece): Generator<Uint8Array> {
  if (offset === 0) yield localHeader(member)
  for (let at = 0; at < bytes.length;) {
    const used = (offset + at) % DEFLATE_BLOCK
    if (used === 0) yield deflateBlockHeader(entry.size - offset - at)
    yield bytes.subarray(at, (at += DEFLATE_BLOCK - used))
  }
  if (last) yield dataDescriptor(member)
}

function deflateBlockHeader(remaining: number): Buffer {
  const length = Math.min(remaining, DEFLATE_BLOCK)
  const header = Buffer.allocUnsafe(DEFLATE_OVERHEAD)
  header.writeUInt8(length === remaining ? 1 : 0, 0)
  header.writeUInt16LE(length, 1)
  header.writeUInt16LE(length ^ 0xffff, 3)
  return header
}
