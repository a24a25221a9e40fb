import { ArcpipeError } from '../lib/errors.js'
import { openZip } from '../lib/containers/zip/read.js'
import { Cleanup } from '../lib/streams/cleanup.js'
import { spool } from '../lib/places/disk/spool.js'
import type { Piece } from '../lib/model/model.js'
import { contextOf, stage, type Stage } from '../lib/streams/stage.js'
import { membersOf } from '../lib/streams/tree.js'
import type { LabelledOptions } from './deframe.js'

/** Unpacks a zip, checking each CRC. Its directory is at its end, so it is first spooled to disk. */
export function unpackZip(options: LabelledOptions = {}): Stage<Uint8Array, Piece[]> {
  return stage(options, async function* (source) {
    const cleanup = new Cleanup()
    try {
      const tree = await openZip(await spool(options.label ?? 'the input', source, { ...contextOf(options), cleanup }))
      for await (const pieces of membersOf(tree)) {
        const damaged = pieces.find(({ entry }) => entry.damage)?.entry
        if (damaged?.damage) throw new ArcpipeError('CHECKSUM_MISMATCH', damaged.path, damaged.damage)
        yield pieces
      }
    } finally {
      await cleanup.run()
    }
  })
}
