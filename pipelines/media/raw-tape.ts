/** Tapes that are not AXF media: a plain tar, of any block size. */
import type { ByteSource } from '../../lib/streams/byte-source.js'
import { Coalescer } from '../../lib/streams/coalesce.js'
import { ArcpipeError } from '../../lib/errors.js'
import type { Drive } from '../../lib/places/drives/drive.js'
import { tapeFileSource, type ExtentOptions } from '../../lib/places/drives/sources.js'
import { confirmWritten } from '../../lib/places/drives/true-end.js'
import type { Place } from '../../lib/places/place.js'
import type { Sink } from '../../lib/streams/sink.js'
import type { Context } from '../../lib/streams/stage.js'
import { openMedium } from './bay.js'
import { checkErasable } from './operations.js'

const LABEL_RECORD = /^(VOL|HDR|EOF|EOV|UHL|UTL)\d/

/** The file that has this number among a tape's files, counted from 1. ANSI labels are not counted. */
export async function rawTapeFile(drive: Drive, object: string | undefined, context: Context): Promise<ByteSource> {
  const wanted = Number(object ?? 1)
  if (!Number.isInteger(wanted) || wanted < 1)
    throw new ArcpipeError(
      'USAGE',
      drive.place,
      'on a tape that is not AXF, --object takes the number of a file, from 1',
    )
  await drive.seek(0)
  let count = 0
  let isFirst = true
  for (let block = 0; ; block++) {
    context.signal?.throwIfAborted()
    const record = await drive.readRecord()
    // It may have been a mark, so the files behind it cannot be counted.
    if (record === 'unreadable') throw new ArcpipeError('READ_FAILED', drive.place, `block ${block} is unreadable`)
    if (record === 'end')
      throw new ArcpipeError(
        'OBJECT_NOT_FOUND',
        drive.place,
        count === 0 ? 'it is blank' : `it has only ${count} files`,
      )
    const isLabel = typeof record !== 'string' && record.length === 80 && LABEL_RECORD.test(record.toString('latin1'))
    if (isFirst && record !== 'mark' && !isLabel && ++count === wanted) {
      if (object === undefined)
        context.notify?.(
          `${drive.place} is not an AXF medium: its first file is read, and --object 2 would read a second`,
        )
      return tapeFileSource(drive, block, context)
    }
    isFirst = record === 'mark'
  }
}

/** GNU tar reads this with `-b 128`. */
const RAW_BLOCK = 64 * 1024

/** Writes one stream as a tape's only file. It cannot span. */
export async function rawTapeSink(place: Place, force: boolean, context: ExtentOptions): Promise<Sink<Uint8Array>> {
  const medium = await openMedium(place, 'create', context)
  const { drive } = medium
  try {
    if (!drive?.hasMarks) throw new ArcpipeError('USAGE', place.label, 'this medium takes only AXF')
    await checkErasable(medium, force)
  } catch (error) {
    await medium.close()
    throw error
  }
  let written = 0
  async function put(chunks: Iterable<Uint8Array>): Promise<void> {
    for (const bytes of chunks) {
      if ((await drive?.write(bytes, RAW_BLOCK)) !== bytes.length)
        throw new ArcpipeError('MEDIUM_FULL', place.label, 'it is full, and only AXF can go on to another')
      written += Math.ceil(bytes.length / RAW_BLOCK)
    }
  }
  return {
    async write(source) {
      const blocks = new Coalescer(RAW_BLOCK, context.blocks)
      await drive.seek(0)
      for await (const chunk of source) await put(blocks.add([chunk]))
      await put(blocks.flush())
      await drive.writeMark()
    },
    commit: () => confirmWritten(drive, written + 1),
    close: () => medium.close(),
  }
}
