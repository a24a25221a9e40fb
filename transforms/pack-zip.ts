import { packWith } from '../lib/streams/coalesce.js'
import { ZipEncoder } from '../lib/containers/zip/write.js'
import { blamingInputOf, guardEntries } from '../lib/guard/entries.js'
import type { Piece } from '../lib/model/model.js'
import type { PlacingOptions } from '../lib/streams/placement.js'
import { stage, type Stage } from '../lib/streams/stage.js'

/** Packs entries as an uncompressed zip, with Zip64 where it is needed. */
export function packZip(options: PlacingOptions = {}): Stage<Piece[], Uint8Array> {
  options.placement?.packedBy(() => new ZipEncoder())
  return stage(options, (source) =>
    packWith(new ZipEncoder(), guardEntries(source, blamingInputOf('pack-zip')), options.blocks),
  )
}
