/** GNU tar's four ways to say where a sparse file's data lies. */
import type { Cursor, Parsing } from '../../streams/cursor.js'
import { paddingFor } from '../../streams/bytes.js'
import { TAR_BLOCK, type PaxRecords } from './header.js'

export interface SparseMap {
  size: number
  /** Offset and length, alternately, of each stretch that is stored. */
  stretches: number[]
}

function numberAt(block: Buffer, at: number): number {
  if (block[at] === 0x80) return Number(block.readBigUInt64BE(at + 4))
  return parseInt(block.toString('latin1', at, at + 12), 8)
}

/** The old form: in the header itself, and in blocks that follow it. */
export function* readOldMap(cursor: Cursor, header: Buffer): Parsing<SparseMap> {
  const map: SparseMap = { size: numberAt(header, 483), stretches: [] }
  for (let block = header; ;) {
    const { start, end } = block === header ? { start: 386, end: 482 } : { start: 0, end: 504 }
    for (let at = start; at < end && block[at] !== 0; at += 12) map.stretches.push(numberAt(block, at))
    if (block[end] === 0) return map
    block = yield* cursor.read(TAR_BLOCK, 'a sparse map')
  }
}

/** Versions 0.0 and 0.1 have the map in pax records; 1.0 has it before the data, and the cursor moves past it. */
export function* readPaxMap(cursor: Cursor, records: PaxRecords, stored: number): Parsing<SparseMap | undefined> {
  const values = (...keys: string[]): number[] =>
    records
      .filter(([key]) => keys.some((wanted) => key === `GNU.sparse.${wanted}`))
      .flatMap(([, value]) => value.toString().split(',').map(Number))
  const [size] = values('realsize', 'size')
  if (size === undefined) return undefined
  if (values('major')[0] !== 1) return { size, stretches: values('map', 'offset', 'numbytes') }

  const end = cursor.position + stored + paddingFor(stored, TAR_BLOCK)
  const numbers: number[] = []
  for (let rest = ''; numbers.length <= 2 * (numbers[0] ?? 0) && cursor.position < end;) {
    const lines = (rest + (yield* cursor.read(TAR_BLOCK, 'a sparse map')).toString('latin1')).split('\n')
    rest = lines.pop()?.slice(-20) ?? ''
    numbers.push(...lines.map(Number))
  }
  return { size, stretches: numbers.slice(1, 1 + 2 * (numbers[0] ?? 0)) }
}

/** Whether the stretches are in order, lie within the file, and add up to what is stored. */
export function isSound({ size, stretches }: SparseMap, stored: number): boolean {
  let end = 0
  let total = 0
  for (let at = 0; at < stretches.length; at += 2) {
    const [offset = NaN, length = NaN] = stretches.slice(at, at + 2)
    if (!Number.isSafeInteger(offset + length) || offset < end || length < 0) return false
    end = offset + length
    total += length
  }
  return Number.isSafeInteger(size) && end <= size && total === stored
}
