import { createInflateRaw, inflateRawSync } from 'node:zlib'
import { BLOCK_SIZE, type BlockPool } from '../../streams/blocks.js'
import { sliceOf, type SeekableSource } from '../../streams/byte-source.js'
import { zeros } from '../../streams/bytes.js'
import { crcToHex, updateCrc } from '../../checksums/hashers.js'
import { pooled } from '../../streams/coalesce.js'
import { FLUSH, parseBytes, parseValue, type Cursor, type Parsing } from '../../streams/cursor.js'
import { ArcpipeError, messageOf, warning } from '../../errors.js'
import { enforce } from '../../limits.js'
import type { OpenOptions } from '../container.js'
import { NO_BYTES, totalSize, type Entry, type EntryStream, type Piece } from '../../model/model.js'
import { type Tree } from '../../streams/tree.js'
import { takeInventory } from '../../model/inventory.js'
import { isZlibError, throughZlib, ZLIB_OPTIONS } from '../../streams/zlib.js'
import { nameCrcOf, readDirectory, type ZipMember } from './directory.js'
import { DEFLATED, LOCAL_HEADER_SIZE, SIGNATURE, STORED } from './fields.js'
import { METHODS } from './methods.js'
import { viewOf } from './view.js'

export async function openZip(
  file: SeekableSource,
  options: Partial<OpenOptions> = {},
  mayHavePrefix = false,
): Promise<Tree> {
  const { blocks, namesEncoding, part } = options
  const view = await viewOf(file, part, mayHavePrefix)
  const { source } = view
  const members = await readDirectory(view, namesEncoding)
  // Unlike deflate, the other methods have no ratio that they cannot pass.
  const unbounded = members.flatMap(({ entry, method }) => (METHODS.has(method) ? [entry] : []))
  enforce('expansion', totalSize(unbounded), source.label, 'its decompressed size')
  const guessed = 'its name in the zip is not UTF-8, and was read as CP437; --names-encoding gives the right code page'
  checkExtents(members, source)
  const byEntry = new Map(members.map((member) => [member.entry, member]))
  const memberOf = (entry: Entry): ZipMember => byEntry.get(entry) as ZipMember
  return {
    ...takeInventory(byEntry.keys()),
    findings: [
      ...view.findings,
      ...members.flatMap(({ entry, isNameGuessed }) =>
        isNameGuessed ? [warning('ENCODING_GUESSED', entry.path, guessed)] : [],
      ),
    ],
    read: (files) => readMembers(source, files.map(memberOf), blocks),
    async sliceOf(file) {
      const member = memberOf(file)
      return member.method !== STORED
        ? undefined
        : sliceOf(source, file.path, await dataOffset(source, member), file.size)
    },
  }
}

/** Members that share bytes are how a small zip is made to hold petabytes. */
function checkExtents(members: readonly ZipMember[], { size }: SeekableSource): void {
  members.forEach(({ entry, headerOffset, storedSize }, at) => {
    if (headerOffset + LOCAL_HEADER_SIZE + storedSize > (members[at + 1]?.headerOffset ?? size)) {
      throw new ArcpipeError('CONTAINER_DAMAGED', entry.path, 'its place in the zip overlaps what follows it')
    }
  })
}

const needsStreaming = ({ method, storedSize, entry }: ZipMember): boolean =>
  method === DEFLATED ? Math.max(storedSize, entry.size) > BLOCK_SIZE : method !== STORED && entry.size > 0

/** Runs of stored and small members are parsed block by block; each other one gets a decoder of its own. */
async function* readMembers(source: SeekableSource, members: readonly ZipMember[], blocks?: BlockPool): EntryStream {
  for (let start = 0, end = 0; start < members.length; start = end + 1) {
    for (end = start; end < members.length && !needsStreaming(members[end] as ZipMember);) end++
    yield* parseBytes<Piece>(source.label, source, (cursor, emit) => readRun(cursor, members.slice(start, end), emit))
    if (end < members.length) yield* inflateLarge(source, members[end] as ZipMember, blocks)
  }
}

function* skipLocalHeader(cursor: Cursor, { entry, headerOffset, nameLength, nameCrc }: ZipMember): Parsing<number> {
  cursor.position = headerOffset
  const header = yield* cursor.read(LOCAL_HEADER_SIZE + nameLength, entry.path)
  if (header.readUInt32LE(0) !== SIGNATURE.local) {
    entry.damage = 'its local header in the zip is damaged'
    return cursor.position
  }
  if (nameCrcOf(header.subarray(LOCAL_HEADER_SIZE)) !== nameCrc) entry.damage = 'the zip gives it two different names'
  return (cursor.position += header.readUInt16LE(26) - nameLength + header.readUInt16LE(28))
}

const dataOffset = (source: SeekableSource, member: ZipMember): Promise<number> =>
  parseValue(source, (cursor) => skipLocalHeader(cursor, member))

/** Cuts a body into pieces of exactly the declared size in all, and checks the CRC, which yauzl does not. */
class Body {
  #offset = 0
  #crc = 0

  constructor(private readonly member: ZipMember) {}

  get remaining(): number {
    return this.member.entry.size - this.#offset
  }

  piece(bytes: Uint8Array): Piece {
    const { entry, crc } = this.member
    const piece = { entry, offset: this.#offset, bytes, last: bytes.length === this.remaining }
    this.#offset += bytes.length
    this.#crc = updateCrc(bytes, this.#crc)
    if (piece.last && this.#crc !== crc) {
      entry.damage ??= `its CRC-32 is ${crcToHex(this.#crc)}, but the zip declares ${crcToHex(crc)}`
    }
    return piece
  }

  /** Zeros stand for what could not be inflated, so that a job that keeps going can go on. */
  *giveUp(reason: string): Generator<Piece> {
    this.member.entry.damage ??= `its compressed data is damaged: ${reason}`
    for (const filler of zeros(this.remaining)) yield this.piece(filler)
  }
}

const WRONG_LENGTH = 'it does not inflate to the declared size'

function* readRun(cursor: Cursor, members: readonly ZipMember[], emit: (piece: Piece) => void): Parsing {
  let inflated = 0
  for (const member of members) {
    const { entry, method, storedSize } = member
    const body = new Body(member)
    yield* skipLocalHeader(cursor, member)
    if (entry.size === 0) emit(body.piece(NO_BYTES))
    else if (method === STORED) yield* cursor.stream(storedSize, entry.path, (bytes) => emit(body.piece(bytes)))
    else {
      for (const piece of inflateSmall(yield* cursor.read(storedSize, entry.path), body)) emit(piece)
      if ((inflated += entry.size) < BLOCK_SIZE) continue
      inflated = 0
      yield FLUSH
    }
  }
}

function inflateSmall(stored: Buffer, body: Body): Iterable<Piece> {
  try {
    const size = body.remaining
    const bytes = inflateRawSync(stored, { maxOutputLength: size, chunkSize: Math.max(64, size + 1) })
    return bytes.length === size ? [body.piece(bytes)] : body.giveUp(WRONG_LENGTH)
  } catch (error) {
    return body.giveUp(isZlibError(error) ? messageOf(error) : WRONG_LENGTH)
  }
}

async function* inflateLarge(source: SeekableSource, member: ZipMember, blocks?: BlockPool): EntryStream {
  const start = await dataOffset(source, member)
  const body = new Body(member)
  let fault: string | undefined
  // The last piece waits until the stream has ended well, since it must carry the verdict.
  let final: Uint8Array | undefined = member.entry.size === 0 ? NO_BYTES : undefined
  try {
    const stored = sliceOf(source, member.entry.path, start, member.storedSize)
    const inflated =
      METHODS.get(member.method)?.(stored, member.entry.size) ??
      throughZlib(stored.read(), createInflateRaw(ZLIB_OPTIONS))
    for await (const bytes of pooled(inflated, blocks)) {
      if (final || bytes.length > body.remaining) fault = WRONG_LENGTH
      if (bytes.length < body.remaining && !final) yield [body.piece(bytes)]
      else final ??= Buffer.from(bytes.subarray(0, body.remaining))
      if (fault) break
    }
  } catch (error) {
    const isDamage = error instanceof ArcpipeError && ['TRUNCATED', 'CONTAINER_DAMAGED'].includes(error.code)
    if (!isDamage && !isZlibError(error)) throw error
    fault = isDamage ? error.reason : messageOf(error)
  }
  if (final && fault) member.entry.damage ??= `its compressed data is damaged: ${fault}`
  for (const piece of final ? [body.piece(final)] : body.giveUp(fault ?? WRONG_LENGTH)) yield [piece]
}
