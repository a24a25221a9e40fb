import { packWith } from '../lib/streams/coalesce.js'
import { TarEncoder } from '../lib/containers/tar/write.js'
import { blamingInputOf, guardEntries } from '../lib/guard/entries.js'
import type { Piece } from '../lib/model/model.js'
import type { PlacingOptions } from '../lib/streams/placement.js'
import { stage, type Stage } from '../lib/streams/stage.js'

/** Packs entries as a POSIX tar. */
export function packTar(options: PlacingOptions = {}): Stage<Piece[], Uint8Array> {
  options.placement?.packedBy(() => new TarEncoder())
  return stage(options, (source) =>
    packWith(new TarEncoder(), guardEntries(source, blamingInputOf('pack-tar')), options.blocks),
  )
}
