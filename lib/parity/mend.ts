/** Reads a parity file, itself perhaps damaged, and mends a file by it one group at a time. */
import { hash } from 'node:crypto'
import type { SeekableSource } from '../streams/byte-source.js'
import { parseBytes, seekTo } from '../streams/cursor.js'
import { ArcpipeError } from '../errors.js'
import { Rows } from './rows.js'
import { rowSize } from './geometry.js'
import { claimedGeometry, decodeTable, FIXED, firstHalf, MAGIC, tableLength, type Table } from './table.js'

export interface Group extends Table {
  /** Where its parity lies in the parity file: the part before the middle table, and the part after. */
  parityAt: [number, number]
  soundTables: number
}

/** Tables are searched for, and each says where its parity is from itself, so no one place has to survive. */
export async function* groupsOf(parity: SeekableSource): AsyncGenerator<Group> {
  const tables = parseBytes<Table & { copy: number; at: number }>(parity.label, parity, function* (cursor, emit) {
    while (yield* seekTo(cursor, MAGIC)) {
      const at = cursor.position
      const geometry = at + FIXED <= parity.size ? claimedGeometry(yield* cursor.read(FIXED, 'a table')) : undefined
      cursor.position = at
      const table =
        geometry &&
        at + tableLength(geometry) <= parity.size &&
        decodeTable(parity.label, yield* cursor.read(tableLength(geometry), 'a table'), geometry)
      if (table) emit({ ...table, at })
      else cursor.position = at + MAGIC.length
    }
  })
  let group: Group | undefined
  for await (const batch of tables) {
    for (const { copy, at, ...table } of batch) {
      if (group?.offset === table.offset) group.soundTables++
      if (group && table.offset < group.offset + Math.max(1, group.length)) continue
      if (group) yield group
      const length = tableLength(table)
      const half = firstHalf(table)
      const whole = table.parityRows * rowSize(table)
      const start = at - ([0, length + half, 2 * length + whole][copy] ?? 0)
      group = { ...table, parityAt: [start + length, start + 2 * length + half], soundTables: 1 }
    }
  }
  if (!group)
    throw new ArcpipeError('BEYOND_REPAIR', parity.label, 'it is not a parity file, or none of its tables survives')
  yield group
}

export interface Mended {
  /** Valid until the next group is mended. */
  bytes: Buffer
  damagedBytes: number
  /** Stretches of the file, from and to, that cannot be mended. */
  lost: [number, number][]
  isParityDamaged: boolean
}

async function fill(source: SeekableSource, start: number, into: Buffer): Promise<void> {
  let at = Math.min(into.length, Math.max(0, -start))
  for await (const chunk of source.read(start + at, start + into.length))
    if (chunk.length > 0) into.fill(chunk, at, (at += chunk.length))
}

export class Mender {
  #memory = Buffer.alloc(0)

  constructor(
    private readonly file: SeekableSource,
    private readonly parity: SeekableSource,
  ) {}

  async mend(group: Group): Promise<Mended> {
    const { offset, length, cellSize, dataRows, parityRows, columns, parityAt } = group
    const size = (dataRows + parityRows) * rowSize(group)
    this.#memory = this.#memory.length < size ? Buffer.alloc(size) : this.#memory.fill(0, 0, size)
    const rows = new Rows(group, this.#memory)
    const bytes = this.#memory.subarray(0, length)
    await fill(this.file, offset, bytes)
    await fill(this.parity, parityAt[0], rows.parity.subarray(0, firstHalf(group)))
    await fill(this.parity, parityAt[1], rows.parity.subarray(firstHalf(group)))

    const crcs = rows.crcs()
    const bad = new Set<number>()
    for (let cell = 0; cell < crcs.length / 4; cell++)
      if (crcs.readUInt32LE(4 * cell) !== group.crcs.readUInt32LE(4 * cell)) bad.add(cell)
    const badData = [...bad].filter((cell) => cell < dataRows * columns).length
    const lost: [number, number][] = []
    for (const cell of badData > 0 ? rows.mend(bad) : []) {
      const from = offset + cell * cellSize
      const to = offset + Math.min(length, (cell + 1) * cellSize)
      const last = lost.at(-1)
      if (last?.[1] === from) last[1] = to
      else lost.push([from, to])
    }
    if (lost.length === 0 && !hash('sha256', bytes, 'buffer').equals(group.sha256)) lost.push([offset, offset + length])
    return {
      bytes,
      lost,
      damagedBytes: Math.min(length, badData * cellSize),
      isParityDamaged: bad.size > badData || group.soundTables < 3,
    }
  }
}
