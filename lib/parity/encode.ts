import { hash } from 'node:crypto'
import type { ByteStream } from '../model/model.js'
import { handled } from '../streams/stage.js'
import type { Threads } from '../streams/threads.js'
import { geometryFor, GROUP_SIZE, rowSize, type Code } from './geometry.js'
import { parityTask, Rows } from './rows.js'
import { encodeTable, firstHalf } from './table.js'

/** One group's part of a parity file. `memory` begins with the group, and the rest of it is ours to use. */
async function* groupParity(
  memory: Buffer,
  length: number,
  offset: number,
  isLast: boolean,
  code: Code,
  threads: Threads | undefined,
): AsyncGenerator<Uint8Array> {
  const geometry = geometryFor(code, length)
  const rows = new Rows(geometry, memory)
  memory.fill(0, length, geometry.dataRows * rowSize(geometry))
  // This thread has the checksums to do, and so leaves most of the stripes to another.
  const lane = length >= GROUP_SIZE ? threads?.lane('parity') : undefined
  const from = lane ? Math.floor(geometry.columns / 4) : geometry.columns
  const others = lane && handled(lane.run(parityTask, { geometry, memory, from }))
  rows.computeParity(0, from)
  const dataCrcs = rows.crcs(0, code.dataRows)
  const sha256 = hash('sha256', memory.subarray(0, length), 'buffer')
  await others
  const table = {
    ...geometry,
    offset,
    length,
    isLast,
    crcs: Buffer.concat([dataCrcs, rows.crcs(code.dataRows)]),
    sha256,
  }
  const parity = Buffer.from(rows.parity)
  yield* [
    encodeTable(table, 0),
    parity.subarray(0, firstHalf(geometry)),
    encodeTable(table, 1),
    parity.subarray(firstHalf(geometry)),
    encodeTable(table, 2),
  ]
}

/**
 * The parity file for a stream. A short last group would have too little parity to mend a burst, so a group is
 * closed only once another whole one has come, and the last takes in the remainder.
 */
export async function* parityOf(source: ByteStream, code: Code, threads?: Threads): AsyncGenerator<Uint8Array> {
  const room = (length: number): number =>
    (code.dataRows + code.parityRows) * (Math.ceil(length / code.dataRows) + 4096)
  // Memory that is never touched is never taken from the system.
  const allocate = (): Buffer => Buffer.from(new (threads ? SharedArrayBuffer : ArrayBuffer)(room(2 * GROUP_SIZE)))
  let current = allocate()
  let following = allocate()
  let held = 0
  let offset = 0
  for await (let chunk of source) {
    while (chunk.length > 0) {
      const target = held < GROUP_SIZE ? current : following
      const at = held % GROUP_SIZE
      const taken = chunk.subarray(0, GROUP_SIZE - at)
      target.fill(taken, at, at + taken.length)
      chunk = chunk.subarray(taken.length)
      if ((held += taken.length) < 2 * GROUP_SIZE) continue
      yield* groupParity(current, GROUP_SIZE, offset, false, code, threads)
      const spent = current
      current = following
      following = spent
      held = GROUP_SIZE
      offset += GROUP_SIZE
    }
  }
  if (held > GROUP_SIZE) following.copy(current, GROUP_SIZE, 0, held - GROUP_SIZE)
  yield* groupParity(current, held, offset, true, code, threads)
}
