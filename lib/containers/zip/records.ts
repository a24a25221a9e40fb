/** The records of a zip, as bytes. */
import yazl from 'yazl'
import type { Entry } from '../../model/model.js'
import { hasRawBytes, nameToBytes } from '../../text/names.js'
import { DEFLATED, EXTRA, FLAG, MODE, NTFS_EPOCH, SIGNATURE, STORED } from './fields.js'

const MOST_16 = 0xffff
const MOST_32 = 0xffffffff
const MADE_BY_UNIX = (3 << 8) | 63

const { dateToDosDateTime } = yazl as unknown as { dateToDosDateTime: (date: Date) => { date: number; time: number } }

export interface Written {
  entry: Entry
  modified: number
  headerOffset: number
  storedSize: number
  crc: number
  /** Its CRC was not known when its header was written, and follows its data. */
  streamed: boolean
}

type Field = [bytes: 1 | 2 | 4 | 8, value: number | bigint]

/** Little-endian fields, then any further bytes. */
export function pack(fields: Field[], ...rest: Buffer[]): Buffer {
  const head = fields.reduce((sum, [bytes]) => sum + bytes, 0)
  const record = Buffer.allocUnsafe(rest.reduce((sum, part) => sum + part.length, head))
  let at = 0
  for (const [bytes, value] of fields) {
    at = bytes === 8 ? record.writeBigInt64LE(BigInt(value), at) : record.writeUIntLE(Number(value), at, bytes)
  }
  for (const part of rest) at += part.copy(record, at)
  return record
}

const extra = (id: number, fields: Field[]): Buffer =>
  pack([[2, id], [2, fields.reduce((sum, [bytes]) => sum + bytes, 0)], ...fields])

const isLarge = ({ storedSize }: Written): boolean => storedSize >= MOST_32

/** Seconds for Info-ZIP, where they fit. */
function unixTime(modified: number): Buffer[] {
  const seconds = Math.floor(modified / 1e6)
  return seconds >= 0 && seconds < 2 ** 31
    ? [
        extra(EXTRA.unixTime, [
          [1, 1],
          [4, seconds],
        ]),
      ]
    : []
}

function ntfsTime(modified: number): Buffer[] {
  const ticks: Field = [8, (BigInt(modified) + NTFS_EPOCH) * 10n]
  const fits = ticks[1] > 0 && ticks[1] < 2n ** 63n
  return fits ? [extra(EXTRA.ntfs, [[4, 0], [2, 1], [2, 24], ticks, ticks, ticks])] : []
}

const nameOf = ({ path, kind }: Entry): Buffer => nameToBytes(kind === 'folder' ? `${path}/` : path)

/** From "version needed" to the time: the fields that both headers share. */
function commonFields(member: Written): Field[] {
  const { date, time } = dateToDosDateTime(new Date(member.modified / 1000))
  return [
    [2, isLarge(member) || member.headerOffset >= MOST_32 ? 45 : 20],
    [2, (hasRawBytes(member.entry.path) ? 0 : FLAG.utf8) | (member.streamed ? FLAG.descriptor : 0)],
    [2, member.streamed ? DEFLATED : STORED],
    [2, time],
    [2, date],
  ]
}

export function localHeader(member: Written): Buffer {
  const name = nameOf(member.entry)
  const known = member.streamed ? 0 : member.entry.size
  const size = isLarge(member) ? MOST_32 : known
  const extras = [
    ...(isLarge(member)
      ? [
          extra(EXTRA.zip64, [
            [8, 0],
            [8, 0],
          ]),
        ]
      : []),
    ...unixTime(member.modified),
  ]
  const extrasLength = extras.reduce((sum, field) => sum + field.length, 0)
  const sizes: Field[] = [
    [4, member.streamed ? 0 : member.crc],
    [4, size],
    [4, size],
    [2, name.length],
    [2, extrasLength],
  ]
  return pack([[4, SIGNATURE.local], ...commonFields(member), ...sizes], name, ...extras)
}

export function dataDescriptor(member: Written): Buffer {
  const width = isLarge(member) ? 8 : 4
  return pack([
    [4, SIGNATURE.descriptor],
    [4, member.crc],
    [width, member.storedSize],
    [width, member.entry.size],
  ])
}

export function centralHeader(member: Written): Buffer {
  const { entry, modified, headerOffset, storedSize } = member
  const name = nameOf(entry)
  const wide: Field[] = isLarge(member)
    ? [
        [8, entry.size],
        [8, storedSize],
      ]
    : []
  if (headerOffset >= MOST_32) wide.push([8, headerOffset])
  const seconds = unixTime(modified)
  const exact = modified % 1e6 === 0 && seconds.length > 0 ? [] : ntfsTime(modified)
  const extras = [...(wide.length > 0 ? [extra(EXTRA.zip64, wide)] : []), ...seconds, ...exact]
  const mode = MODE[entry.kind] | (entry.mode ?? (entry.kind === 'file' ? 0o644 : 0o755))
  // prettier-ignore
  return pack([
    [4, SIGNATURE.central], [2, MADE_BY_UNIX], ...commonFields(member), [4, member.crc],
    [4, isLarge(member) ? MOST_32 : storedSize], [4, isLarge(member) ? MOST_32 : entry.size],
    [2, name.length], [2, extras.reduce((sum, field) => sum + field.length, 0)], [2, 0], [2, 0], [2, 0],
    [4, mode * 0x10000 + (entry.kind === 'folder' ? 0x10 : 0)], [4, Math.min(headerOffset, MOST_32)],
  ], name, ...extras)
}

// prettier-ignore
export function endRecords(count: number, start: number, length: number): Buffer[] {
  const end = pack([
    [4, SIGNATURE.end], [2, 0], [2, 0], [2, Math.min(count, MOST_16)], [2, Math.min(count, MOST_16)],
    [4, Math.min(length, MOST_32)], [4, Math.min(start, MOST_32)], [2, 0],
  ])
  if (count < MOST_16 && start < MOST_32 && length < MOST_32) return [end]
  const end64 = pack([
    [4, SIGNATURE.end64], [8, 44], [2, MADE_BY_UNIX], [2, 45], [4, 0], [4, 0],
    [8, count], [8, count], [8, length], [8, start],
  ])
  return [end64, pack([[4, SIGNATURE.locator64], [4, 0], [8, start + length], [4, 1]]), end]
}
