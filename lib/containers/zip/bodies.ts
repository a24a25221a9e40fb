/** Reads members' data, and checks its CRC, which yauzl does not. */
import { createInflateRaw } from 'node:zlib'
import { crcMismatch } from '../../checksums/verdict.js'
import { updateCrc } from '../../checksums/hashers.js'
import { ArcpipeError, messageOf } from '../../errors.js'
import { NO_BYTES, type EntryStream, type Piece } from '../../model/model.js'
import { BLOCK_SIZE, hold, takeBlock, toSpans, type Release } from '../../streams/blocks.js'
import { haulFrom, sliceOf, type SeekableSource } from '../../streams/byte-source.js'
import { zeros } from '../../streams/bytes.js'
import { pooled } from '../../streams/coalesce.js'
import { Crew } from '../../streams/crew.js'
import { FLUSH, parseBytes, parseValue, type Cursor, type Parsing } from '../../streams/cursor.js'
import { unreadPiece, type JobPiece } from '../../streams/hauling.js'
import { allEnded, workAhead, type Context } from '../../streams/stage.js'
import { isZlibError, throughZlib, ZLIB_OPTIONS } from '../../streams/zlib.js'
import { nameCrcOf, type ZipMember } from './directory.js'
import { DEFLATED, LOCAL_HEADER_SIZE, SIGNATURE, STORED } from './fields.js'
import { inflateTask, WRONG_LENGTH } from './inflate-task.js'
import { METHODS } from './methods.js'

export interface Reading extends Pick<Context, 'blocks' | 'threads'> {
  source: SeekableSource
  leavesWork: boolean
  /** Nothing is left unread, even so. */
  isInOrder?: boolean
}

const needsStreaming = ({ method, storedSize, entry }: ZipMember): boolean =>
  method === DEFLATED ? Math.max(storedSize, entry.size) > BLOCK_SIZE : method !== STORED && entry.size > 0

/** Runs of stored and small members are parsed block by block; each other one gets a decoder of its own. */
export async function* readMembers(reading: Reading, members: readonly ZipMember[]): EntryStream {
  const crew = new Crew('inflate', reading.blocks && reading.threads)
  for (let start = 0, end: number; start < members.length; start = end + 1) {
    for (end = start; end < members.length && !needsStreaming(members[end] as ZipMember);) end++
    yield* readRun(reading, members.slice(start, end), crew)
    if (end < members.length) yield* readApart(reading, members[end] as ZipMember)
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

export const dataOffset = (source: SeekableSource, member: ZipMember): Promise<number> =>
  parseValue(source, (cursor) => skipLocalHeader(cursor, member))

/** Cuts a body into pieces of exactly the declared size in all. */
class Body {
  #offset = 0
  #crc = 0

  constructor(
    readonly member: ZipMember,
    private readonly leavesCrc: boolean,
  ) {}

  get remaining(): number {
    return this.member.entry.size - this.#offset
  }

  piece(bytes: Uint8Array): JobPiece {
    const { entry, crc } = this.member
    const offset = this.#offset
    const last = bytes.length === this.remaining
    this.#offset += bytes.length
    if (this.leavesCrc) return { entry, offset, bytes, last, declaredCrc: crc }
    this.#crc = updateCrc(bytes, this.#crc)
    if (last) entry.damage ??= crcMismatch(this.#crc, crc)
    return { entry, offset, bytes, last }
  }

  fail(reason: string): void {
    this.member.entry.damage ??= `its compressed data is damaged: ${reason}`
  }
}

function leftUnread(reading: Reading, member: ZipMember, offset: number): JobPiece | undefined {
  const { entry, method, storedSize, crc } = member
  const isDeflated = method === DEFLATED
  const canBe = reading.leavesWork && !reading.isInOrder && (isDeflated || method === STORED)
  const haul = canBe ? haulFrom(reading.source, entry, { offset, storedSize, isDeflated }) : undefined
  if (!haul) return undefined
  const read = (): EntryStream => readMembers({ ...reading, isInOrder: true }, [member])
  return { ...unreadPiece(entry, haul, read), declaredCrc: crc }
}

interface Deflated {
  body: Body
  bytes: Uint8Array
}

async function* readRun(reading: Reading, members: readonly ZipMember[], crew: Crew): EntryStream {
  const { source } = reading
  const batches = parseBytes<Piece | Deflated>(source.label, source, (cursor, emit) =>
    parseRun(reading, cursor, members, emit),
  )
  const deflated = members.filter(({ method }) => method !== STORED)
  if (deflated.length === 0) return void (yield* batches as EntryStream)
  crew.expect(deflated.map(({ entry }) => entry))
  for await (const { pieces, release } of workAhead(batches, crew.depth, (batch) =>
    inflateSmall(reading, batch, crew),
  )) {
    yield pieces
    release()
  }
}

/** No batch inflates to more than a block. */
function* parseRun(
  reading: Reading,
  cursor: Cursor,
  members: readonly ZipMember[],
  emit: (item: Piece | Deflated) => void,
): Parsing {
  let room = BLOCK_SIZE
  for (const member of members) {
    const { entry, method, storedSize } = member
    const body = new Body(member, reading.leavesWork)
    const offset = yield* skipLocalHeader(cursor, member)
    const unread = leftUnread(reading, member, offset)
    if (unread) emit(unread)
    else if (entry.size === 0) emit(body.piece(NO_BYTES))
    else if (method === STORED) yield* cursor.stream(storedSize, entry.path, (bytes) => emit(body.piece(bytes)))
    else {
      if (entry.size > room) {
        room = BLOCK_SIZE
        yield FLUSH
      }
      room -= entry.size
      emit({ body, bytes: yield* cursor.read(storedSize, entry.path) })
    }
  }
}

async function inflateSmall(
  { blocks }: Reading,
  batch: readonly (Piece | Deflated)[],
  crew: Crew,
): Promise<{ pieces: Piece[]; release: Release }> {
  const releaseStored = hold(batch.map(({ bytes }) => bytes))
  const deflated = batch.filter((item) => 'body' in item)
  const sizes = deflated.map(({ body }) => body.remaining)
  const starts = [0]
  for (const size of sizes) starts.push((starts.at(-1) as number) + size)
  const block = takeBlock(blocks, starts.at(-1))
  const inflating = Array.from(
    crew.slices(deflated.length, (at) => sizes[at]),
    async ({ start, end, lane }) => {
      const stored = toSpans(deflated.slice(start, end).map(({ bytes }) => bytes))
      const job = { stored, sizes: sizes.slice(start, end), block: block.bytes.subarray(starts[start]) }
      for (const [at, reason] of await lane.run(inflateTask, job)) deflated[start + at]?.body.fail(reason)
    },
  )
  await allEnded(inflating)
  let at = 0
  return {
    pieces: batch.map((item) =>
      'body' in item ? item.body.piece(block.bytes.subarray(starts[at], starts[++at])) : item,
    ),
    release() {
      releaseStored()
      block.release()
    },
  }
}

async function* readApart(reading: Reading, member: ZipMember): EntryStream {
  const { source, blocks, leavesWork } = reading
  const start = await dataOffset(source, member)
  const unread = leftUnread(reading, member, start)
  if (unread) return void (yield [unread])
  const body = new Body(member, leavesWork)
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
  if (fault || !final) body.fail(fault ?? WRONG_LENGTH)
  // Zeros stand for what could not be inflated, so that a job that keeps going can go on.
  for (const bytes of final ? [final] : zeros(body.remaining)) yield [body.piece(bytes)]
}
