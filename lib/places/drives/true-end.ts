/** The guard before and after writing to a medium: evidence of where its data ends. */
import { isZero } from '../../streams/bytes.js'
import { ArcpipeError } from '../../errors.js'
import type { Context } from '../../streams/stage.js'
import type { Drive, DriveRecord } from './drive.js'

/** Refuses, unless the data reaches this block and nothing lies behind it but marks or, on a disk, zeros. */
export async function proveEnd(drive: Drive, block: number, context: Context): Promise<void> {
  const refuse = (what: string): ArcpipeError =>
    new ArcpipeError(
      'WRITE_FAILED',
      drive.place,
      `${what}, so nothing is written; copy what it holds to another medium`,
    )
  const end = await drive.findEnd()
  if (end === block) return
  if (end === undefined ? (await recordAt(drive, block - 1)) === 'end' : end < block)
    throw refuse(`its data ends before block ${block}, where its structures say that it does`)
  const occupied = await firstOccupied(drive, block, context)
  if (occupied !== undefined) throw refuse(`block ${occupied} may hold data, behind what was taken for the end`)
}

/** The first block from here on that holds anything or cannot be read. Undefined if the end comes first. */
export async function firstOccupied(
  drive: Drive,
  from: number,
  { signal, notify }: Context,
): Promise<number | undefined> {
  await drive.seek(from)
  for (let block = from; ; block++) {
    signal?.throwIfAborted()
    const record = await drive.readRecord()
    if (record === 'end') return undefined
    if (record === 'mark') continue
    if (record === 'unreadable' || drive.hasMarks || !isZero(record)) return block
    if (block === from + 4096)
      notify?.(`${drive.place} has no end marker, so it is read to its end, to be sure that it is unused`)
  }
}

/** Flushes, and makes sure that the data ends where we have counted. A drive that cannot tell shows a rewind only so. */
export async function confirmWritten(drive: Drive, end: number): Promise<void> {
  await drive.flush()
  const found = await drive.findEnd()
  // What did not fit is cut off by a mark.
  if (found === end || found === end + 1) return
  const last = found === undefined ? await recordAt(drive, end - 1) : 'end'
  if (last !== 'end' && last !== 'unreadable') return
  const cause =
    last === 'end'
      ? `its data does not end at block ${end}, as after a bus reset or another program's rewind, so the tape is damaged`
      : `block ${end - 1}, just written, cannot be read back`
  throw new ArcpipeError('WRITE_FAILED', drive.place, `${cause}: keep your originals`)
}

async function recordAt(drive: Drive, block: number): Promise<DriveRecord> {
  await drive.seek(block)
  return drive.readRecord()
}
