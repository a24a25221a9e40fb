/** What a parity file says of one group. It stands three times: before, amid and after the group's parity. */
import { hash } from 'node:crypto'
import { ArcpipeError } from '../errors.js'
import { GROUP_SIZE, rowSize, type Geometry } from './geometry.js'

export const MAGIC = Buffer.from('ARCPIPE-PARITY\r\n')
const VERSION = 1
export const FIXED = 80
const SEAL = 32

export interface Table extends Geometry {
  /** Of the group in the file. */
  offset: number
  length: number
  isLast: boolean
  sha256: Buffer
  /** A CRC-32 for each cell, row by row, the parity rows last. */
  crcs: Buffer
}

export const tableLength = ({ dataRows, parityRows, columns }: Geometry): number =>
  FIXED + 4 * (dataRows + parityRows) * columns + SEAL

export function encodeTable(table: Table, copy: number): Buffer {
  const head = Buffer.alloc(FIXED)
  MAGIC.copy(head)
  head.writeUInt16LE(VERSION, 16)
  head.set([copy, Number(table.isLast), table.dataRows, table.parityRows], 18)
  head.writeUInt32LE(table.cellSize, 24)
  head.writeUInt32LE(table.columns, 28)
  head.writeBigUInt64LE(BigInt(table.offset), 32)
  head.writeBigUInt64LE(BigInt(table.length), 40)
  table.sha256.copy(head, 48)
  const body = Buffer.concat([head, table.crcs])
  return Buffer.concat([body, hash('sha256', body, 'buffer')])
}

/** The geometry that a table's first bytes claim, if it is one that could have been written. */
export function claimedGeometry(head: Buffer): Geometry | undefined {
  const geometry = {
    dataRows: head.readUInt8(20),
    parityRows: head.readUInt8(21),
    cellSize: head.readUInt32LE(24),
    columns: head.readUInt32LE(28),
  }
  const { dataRows, parityRows, cellSize, columns } = geometry
  const isSane =
    dataRows > 0 &&
    parityRows > 0 &&
    parityRows <= dataRows &&
    dataRows + parityRows <= 256 &&
    cellSize >= 512 &&
    cellSize <= 4096 &&
    columns > 0
  return isSane && dataRows * rowSize(geometry) <= 3 * GROUP_SIZE ? geometry : undefined
}

/** Undefined if it fails its seal. */
export function decodeTable(label: string, bytes: Buffer, geometry: Geometry): (Table & { copy: number }) | undefined {
  if (!hash('sha256', bytes.subarray(0, -SEAL), 'buffer').equals(bytes.subarray(-SEAL))) return undefined
  if (bytes.readUInt16LE(16) !== VERSION)
    throw new ArcpipeError('UNSUPPORTED', label, `it is of version ${bytes.readUInt16LE(16)}; upgrade arcpipe`)
  const offset = Number(bytes.readBigUInt64LE(32))
  const length = Number(bytes.readBigUInt64LE(40))
  if (length > geometry.dataRows * rowSize(geometry) || !Number.isSafeInteger(offset)) return undefined
  const sha256 = Buffer.from(bytes.subarray(48, FIXED))
  const crcs = Buffer.from(bytes.subarray(FIXED, -SEAL))
  return { ...geometry, offset, length, sha256, crcs, copy: bytes.readUInt8(18), isLast: bytes.readUInt8(19) === 1 }
}

/** How many bytes of parity stand before the middle copy. */
export const firstHalf = (geometry: Geometry): number => Math.ceil(geometry.parityRows / 2) * rowSize(geometry)
