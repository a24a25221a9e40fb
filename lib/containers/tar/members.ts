/** Walks a tar's headers. */
import { isZero, paddingFor } from '../../streams/bytes.js'
import type { Cursor, Parsing } from '../../streams/cursor.js'
import { ArcpipeError, warning, type Finding } from '../../errors.js'
import { enforce } from '../../limits.js'
import { kindOf, type Entry } from '../../model/model.js'
import { nameFromBytes, safePath } from '../../text/names.js'
import { plausibleTime } from '../../text/time.js'
import { findingOnStrayBytes, readBlock, ZeroRuns } from './ending.js'
import { decodeHeader, decodePax, TAR_BLOCK, type Header, type PaxRecords } from './header.js'
import { isSound, readOldMap, readPaxMap, type SparseMap } from './sparse.js'

export interface TarMember {
  entry: Entry
  /** Where its stored bytes begin. */
  offset: number
  sparse?: SparseMap
  /** A symbolic link's target. */
  target?: Buffer
  /** For a hard link, the path of the member that has the data. */
  linkedTo?: string
}

/** Those of a global header that bear on what is read. Each member goes through them all. */
const SHARED_KEYS = new Set(['path', 'linkpath', 'size', 'mtime', 'uname', 'gname', 'GNU.sparse.name'])

const LONGEST_EMPTY_TAR = 21 * TAR_BLOCK

const damaged = (cursor: Cursor, what: string): ArcpipeError =>
  new ArcpipeError('CONTAINER_DAMAGED', cursor.label, `${what}, before byte ${cursor.position}`)

/** Calls `visit` for each member with the cursor at its data, which `visit` may read or leave. */
export function* walkTar(cursor: Cursor, findings: Finding[], visit: (member: TarMember) => Parsing): Parsing {
  const shared = new Map<string, Buffer>()
  let records: PaxRecords = []
  const runs = new ZeroRuns(cursor.label)
  for (let next; (next = yield* nextHeader(cursor, runs, findings));) {
    const { header, block } = next
    const flag = String.fromCharCode(block[156] ?? 0)
    if ('xXgLK'.includes(flag)) {
      const extension = yield* readExtension(cursor, header, flag)
      for (const [key, value] of extension) {
        if (flag !== 'g') records.push([key, value])
        else if (SHARED_KEYS.has(key) && value.length > 0) shared.set(key, value)
      }
      continue
    }
    const pax = new Map([...shared, ...records].filter(([, value]) => value.length > 0))
    const member = describe(header, flag, pax, cursor, findings)
    const stored = '123456'.includes(flag) ? 0 : Number(pax.get('size')?.toString() ?? header.size)
    if (!Number.isSafeInteger(stored) || stored < 0) throw damaged(cursor, 'a pax header gives no valid size')
    const oldMap = flag === 'S' ? yield* readOldMap(cursor, Buffer.from(block)) : undefined
    const end = cursor.position + stored
    if (member?.entry.kind === 'file') {
      member.sparse = oldMap ?? (yield* readPaxMap(cursor, records, stored))
      if (member.sparse && !isSound(member.sparse, end - cursor.position)) {
        throw damaged(cursor, `the sparse map of ${member.entry.path} is wrong`)
      }
      member.offset = cursor.position
      member.entry.size = member.sparse?.size ?? stored
    }
    if (member) yield* visit(member)
    cursor.position = end + paddingFor(stored, TAR_BLOCK)
    records = []
  }
  if (records.length > 0) findings.push(damaged(cursor, 'zeros stand where the header of a member should').toFinding())
}

/** Undefined at the end, which must be marked: a tar that is cut between two members looks whole otherwise. */
function* nextHeader(
  cursor: Cursor,
  runs: ZeroRuns,
  findings: Finding[],
): Parsing<{ header: Header; block: Buffer } | undefined> {
  const { label, position: start } = cursor
  let block = yield* readBlock(cursor)
  while (block.length === TAR_BLOCK && isZero(block)) block = yield* readBlock(cursor)
  const end = cursor.position - block.length
  const zeros = end - start
  if (zeros === 0 && block.length < TAR_BLOCK)
    throw new ArcpipeError('TRUNCATED', label, 'the tar has no end marker; the copy or transfer is incomplete')
  const hasEnded = isZero(block)
  if (start === 0 && zeros > 0 && !(hasEnded && zeros <= LONGEST_EMPTY_TAR)) throw startsWithZeros(cursor)
  if (hasEnded) return void findings.push(...runs.atEnd(zeros, end))
  const header = block.length === TAR_BLOCK ? decodeHeader(block) : undefined
  if (header && zeros > 0) findings.push(runs.beforeMember(zeros, end))
  if (header) return { header, block }
  if (zeros < 2 * TAR_BLOCK) throw damaged(cursor, 'a tar header is damaged')
  return void findings.push(yield* findingOnStrayBytes(cursor, start, block))
}

const startsWithZeros = ({ label }: Cursor): ArcpipeError =>
  new ArcpipeError(
    'SOURCE_UNRECOGNISED',
    label,
    'it begins with zeros; if it was AXF, "arcpipe salvage" restores what is left',
  )

function* readExtension(cursor: Cursor, { size }: Header, flag: string): Parsing<PaxRecords> {
  enforce('xmlToken', size, cursor.label, 'the size of an extended tar header')
  const body = (yield* cursor.read(size + paddingFor(size, TAR_BLOCK), 'a tar header')).subarray(0, size)
  if (flag === 'L' || flag === 'K') {
    const end = body.indexOf(0)
    return [[flag === 'L' ? 'path' : 'linkpath', Buffer.from(body.subarray(0, end < 0 ? size : end))]]
  }
  const records = decodePax(body)
  if (!records) throw damaged(cursor, 'a pax header is damaged')
  return records
}

function describe(
  header: Header,
  flag: string,
  pax: Map<string, Buffer>,
  cursor: Cursor,
  findings: Finding[],
): TarMember | undefined {
  const name = nameFromBytes(pax.get('GNU.sparse.name') ?? pax.get('path') ?? Buffer.from(header.name, 'latin1'))
  if (flag === 'V') return undefined
  if (flag === 'M') throw new ArcpipeError('UNSUPPORTED', cursor.label, 'it is one volume of a multi-volume tar')
  if ('346'.includes(flag)) {
    findings.push(warning('ENTRY_SKIPPED', name, 'it is a device or pipe, and is left out'))
    return undefined
  }
  const target = pax.get('linkpath') ?? Buffer.from(header.linkname ?? '', 'latin1')
  const isLink = flag === '2'
  const kind = kindOf(!isLink && ('5D'.includes(flag) || name.endsWith('/')), isLink)
  const owner = textOf(pax.get('uname')) ?? header.uname
  const group = textOf(pax.get('gname')) ?? header.gname
  const entry: Entry = {
    path: safePath(name),
    kind,
    size: kind === 'link' ? target.length : 0,
    mode: header.mode & 0o7777,
    modified: plausibleTime(microsecondsOf(pax.get('mtime')?.toString()) ?? header.mtime.getTime() * 1000),
    attributes: owner || group ? { ...(owner && { owner }), ...(group && { group }) } : undefined,
  }
  if (kind === 'link') return { entry, offset: cursor.position, target }
  return { entry, offset: cursor.position, linkedTo: flag === '1' ? safePath(nameFromBytes(target)) : undefined }
}

const textOf = (bytes: Buffer | undefined): string | undefined => bytes && nameFromBytes(bytes)

function microsecondsOf(text: string | undefined): number | undefined {
  const [, sign, seconds, fraction = ''] = /^(-?)(\d+)(?:\.(\d*))?$/.exec(text ?? '') ?? []
  if (seconds === undefined) return undefined
  return (sign ? -1 : 1) * (Number(seconds) * 1e6 + Number(fraction.slice(0, 6).padEnd(6, '0')))
}
