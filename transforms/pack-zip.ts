import { packWith } from '../lib/streams/coalesce.js'
import { ZipEncoder } from '../lib/containers/zip/write.js'
import { blamingInputOf, guardEntries } from '../lib/guard/entries.js'
import type { Piece } from '../lib/model/model.js'
import { stage, type Context, type Stage } from '../lib/streams/stage.js'

/** Packs entries as an uncompressed zip, with Zip64 where it is needed. */
export const packZip = (context: Context = {}): Stage<Piece[], Uint8Array> =>
  stage(context, (source) =>
    packWith(new ZipEncoder(), guardEntries(source, blamingInputOf('pack-zip')), context.blocks),
  )
