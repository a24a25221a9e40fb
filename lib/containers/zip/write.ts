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
import { Placed, sizeOf, type JobPiece } from '../../streams/hauling.js'
import { inStoredBlocks, sizeInStoredBlocks } from '../../streams/stored-blocks.js'
import { centralHeader, dataDescriptor, endRecords, localHeader, type Written } from './records.js'

export class ZipEncoder {
  readonly usesStoredBlocks = true
  readonly #now = Math.floor(Date.now() / 1000) * 1e6
  readonly #members: Written[] = []
  #waiting: Buffer[] = []
  #position = 0;

  *encode(piece: JobPiece): Generator<Uint8Array> {
    if (piece.bytes instanceof Placed && piece.crc === undefined) throw new Error(`${piece.entry.path} has no CRC`)
    const member = piece.offset === 0 ? this.#begin(piece) : (this.#members.at(-1) as Written)
    member.crc = piece.crc ?? updateCrc(piece.bytes, member.crc)
    for (const chunk of member.streamed ? streamedBytes(member, piece) : this.#storedBytes(member, piece)) {
      this.#position += sizeOf(chunk)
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
    const storedSize = streamed ? sizeInStoredBlocks(entry.size) : entry.size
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
  if (bytes instanceof Placed) yield new Placed(member.storedSize, bytes.spot)
  else yield* inStoredBlocks(bytes, offset, entry.size)
  if (last) yield dataDescriptor(member)
}
