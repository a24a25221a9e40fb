/** Stretches of a drive as sources of bytes. */
import { BLOCK_SIZE, takeBlock } from '../../streams/blocks.js'
import type { ByteSource, SeekableSource } from '../../streams/byte-source.js'
import { ArcpipeError, failure } from '../../errors.js'
import type { Context } from '../../streams/stage.js'
import { Impasse, type Drive, type DriveOptions } from './drive.js'

export interface Extent {
  start: number
  /** The block after its last; Infinity if it runs to the end of the data. */
  end: number
  /** Stray file marks inside it, in order. */
  marks?: readonly number[]
}

const extentSize = ({ start, end, marks = [] }: Extent, blockSize: number): number =>
  (end - start - marks.length) * blockSize

export interface ExtentOptions extends Context, DriveOptions {
  /** With this, zeros stand for a block that cannot be read, and reading goes on behind it. */
  onUnreadable?: (place: string, block: number) => void
}

const turns = new WeakMap<Drive, Promise<unknown>>()

/** Several files may be open on one drive, and none may move it between another's seek and read. */
function at<Result>(drive: Drive, block: number, read: () => Promise<Result>): Promise<Result> {
  const result = (turns.get(drive) ?? Promise.resolve()).then(() => drive.seek(block)).then(read)
  turns.set(
    drive,
    result.catch(() => undefined),
  )
  return result
}

/** It never reads ahead of its consumer, since going back costs a drive seconds. */
export function extentSource(
  drive: Drive,
  blockSize: number,
  extent: Extent,
  { blocks, signal, onUnreadable }: ExtentOptions,
): SeekableSource {
  const size = extentSize(extent, blockSize)
  const blockAt = (index: number): number =>
    (extent.marks ?? []).reduce((block, mark) => block + Number(mark <= block), extent.start + index)
  // Where the end is not known, the drive may not say when it is reached, unless it is asked for one record at a time.
  const most = size === Infinity ? 0 : Math.max(1, Math.floor(BLOCK_SIZE / blockSize))
  return {
    label: drive.place,
    size,
    async *read(start = 0, end = size) {
      const last = Math.ceil(Math.min(end, size) / blockSize)
      for (let index = Math.floor(start / blockSize), wanted = 1; index < last; wanted *= 2) {
        signal?.throwIfAborted()
        const block = takeBlock(blocks, Math.max(1, Math.min(wanted, most, last - index)) * blockSize)
        const length = await at(
          drive,
          blockAt(index),
          async () =>
            (most > 0 && (await drive.readBlocks(block.bytes, blockSize))) ||
            readOne(drive, blockAt(index), block.bytes.subarray(0, blockSize), onUnreadable),
        )
        if (length === 0) return
        try {
          yield block.bytes.subarray(Math.max(0, start - index * blockSize), Math.min(length, end - index * blockSize))
        } finally {
          block.release()
        }
        index += length / blockSize
      }
    },
  }
}

async function readOne(
  drive: Drive,
  block: number,
  into: Buffer,
  onUnreadable: ExtentOptions['onUnreadable'],
): Promise<number> {
  await drive.seek(block)
  const record = await drive.readRecord()
  if (record !== 'unreadable')
    return typeof record === 'string' || record.length !== into.length ? 0 : record.copy(into)
  if (!onUnreadable)
    throw new ArcpipeError('READ_FAILED', drive.place, `block ${block} is unreadable; "arcpipe salvage" reads past it`)
  onUnreadable(drive.place, block)
  return into.fill(0).length
}

/** One file of a tape, from a block up to the next mark, in records of any size. */
export const tapeFileSource = (drive: Drive, first: number, { signal }: Context): ByteSource => ({
  label: drive.place,
  async *read(start = 0, end = Infinity) {
    let offset = 0
    for (let block = first; offset < end; block++) {
      signal?.throwIfAborted()
      const record = await at(drive, block, () => drive.readRecord(true))
      if (record === 'unreadable') throw new ArcpipeError('READ_FAILED', drive.place, `block ${block} is unreadable`)
      if (typeof record === 'string') return
      if (offset + record.length > start) yield record.subarray(Math.max(0, start - offset), end - offset)
      offset += record.length
    }
  },
})

/** Everything on a medium as one run of bytes, without its marks, and with zeros for a block that cannot be read. */
export function wholeTapeSource(drive: Drive, { signal, report }: Context, onBad: (block: number) => void): ByteSource {
  /** Each stretch of blocks of one length that has been seen, so that a later read can go straight there. */
  const runs = [{ block: 0, offset: 0, length: 0, count: 0 }]
  const source: ByteSource = {
    label: drive.place,
    async *read(start = 0, end = Infinity) {
      const run = runs.findLast(({ offset }) => offset <= start) as (typeof runs)[number]
      const skipped = Math.min(run.count, Math.floor((start - run.offset) / (run.length || 1)))
      let block = run.block + skipped
      let offset = run.offset + skipped * run.length
      let length = run.length
      for (; offset < end; block++) {
        signal?.throwIfAborted()
        await drive.seek(block)
        const found = await drive.readRecord().catch((error: Error) => {
          if (!(error instanceof Impasse)) throw error
          report?.(failure('CONTAINER_DAMAGED', error.path, error.reason))
          return 'end' as const
        })
        if (found === 'end') return void (source.size = offset)
        if (found === 'mark') continue
        if (found === 'unreadable') onBad(block)
        const record = found === 'unreadable' ? Buffer.alloc(length) : found
        const last = runs.at(-1) as (typeof runs)[number]
        if (block === last.block + last.count && record.length === last.length) last.count++
        else if (block >= last.block + last.count) runs.push({ block, offset, length: record.length, count: 1 })
        length = record.length
        if (offset + length > start) yield record.subarray(Math.max(0, start - offset), end - offset)
        offset += length
      }
    },
  }
  return source
}
