/** Judges what follows a tar's members. Zeros end a tar, so a zeroed header looks like its end, and loses what is behind. */
import { isZero, paddingFor } from '../../streams/bytes.js'
import type { Cursor, Parsing } from '../../streams/cursor.js'
import { failure, warning, type Finding } from '../../errors.js'
import { decodeHeader, TAR_BLOCK } from './header.js'

const MARKER = 2 * TAR_BLOCK
const USUAL_RECORD = 20 * TAR_BLOCK
const SHORT_RECORDS = Array.from({ length: 20 }, (_, at) => (at + 1) * TAR_BLOCK)
const LONG_RECORDS = [1, 5, 63, 125].flatMap((factor) =>
  Array.from({ length: 16 }, (_, power) => factor * TAR_BLOCK * 2 ** power),
)

/** Whether zeros that end at an offset are an end marker, filled out to a record of one of these sizes. */
const fillsRecord = (sizes: readonly number[], zeros: number, end: number): boolean =>
  sizes.some((record) => record > zeros - MARKER && end % record === 0)

const wiped = (label: string, end: number): Finding =>
  failure('CONTAINER_DAMAGED', label, `zeros stand where a member should, before byte ${end}`)

/** Judges each run of zeros in a tar, by its length and the offset of its end. */
export class ZeroRuns {
  /** Where a bare marker, in the middle of a record, was followed by more members. */
  #bareMarker: number | undefined

  constructor(private readonly label: string) {}

  /** Joined tars have an end marker between them, alone or filled out to a record. Other zeros were a member. */
  beforeMember(zeros: number, end: number): Finding {
    const isFilled =
      zeros >= MARKER && end % USUAL_RECORD === 0 && fillsRecord([USUAL_RECORD, ...LONG_RECORDS], zeros, end)
    if (!isFilled && zeros !== MARKER) return wiped(this.label, end)
    if (!isFilled) this.#bareMarker = end
    return warning('CONTAINER_IRREGULAR', this.label, 'members follow an end marker; they are read too')
  }

  /** More zeros than fill a record are a wiped member, or what an interrupted copy leaves in a file made at full size. */
  atEnd(zeros: number, end: number): Finding[] {
    // A writer that fills its last record would have filled that one too.
    if (this.#bareMarker !== undefined && (zeros > MARKER || end % USUAL_RECORD === 0))
      return [wiped(this.label, this.#bareMarker)]
    if (fillsRecord(SHORT_RECORDS, zeros, end)) return []
    const message = `it ends in ${zeros} bytes of zeros, which may stand where members were`
    if (!fillsRecord(LONG_RECORDS, zeros, end)) return [failure('TRUNCATED', this.label, message)]
    return zeros - MARKER < USUAL_RECORD ? [] : [warning('TRUNCATED', this.label, message)]
  }
}

/** The next block, or what there is of it. */
export function* readBlock(cursor: Cursor): Parsing<Buffer> {
  const parts: Buffer[] = []
  for (let length = 0; length < TAR_BLOCK && !(yield* cursor.atEnd());) {
    const start = cursor.position
    const part = cursor.rest().subarray(0, TAR_BLOCK - length)
    cursor.position = start + part.length
    if (part.length === TAR_BLOCK) return part
    parts.push(Buffer.from(part))
    length += part.length
  }
  return Buffer.concat(parts)
}

/** Reads to the end. `first` is the block, just read, in which something other than zeros follows the marker. */
export function* findingOnStrayBytes(cursor: Cursor, markerStart: number, first: Buffer): Parsing<Finding> {
  const start = cursor.position - first.length
  const recordEnd = markerStart + MARKER + paddingFor(markerStart + MARKER, USUAL_RECORD)
  let hasHeader = false
  let zeros = 0
  while (!hasHeader && !(yield* cursor.atEnd())) {
    const block = yield* readBlock(cursor)
    zeros = block.length === TAR_BLOCK && isZero(block) ? zeros + TAR_BLOCK : 0
    hasHeader = zeros === 0 && block.length === TAR_BLOCK && decodeHeader(block) !== undefined
  }
  const isInRecord = start < recordEnd && cursor.position >= recordEnd
  if (!hasHeader && !isInRecord && zeros < MARKER)
    return warning('CONTAINER_IRREGULAR', cursor.label, 'stray bytes follow its end marker')
  const message = `the rest of a tar follows the zeros at byte ${markerStart}, so they stand where a header was`
  return failure('CONTAINER_DAMAGED', cursor.label, message)
}
