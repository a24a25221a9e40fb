import { packWith } from '../lib/coalesce.js'
import { ZipEncoder } from '../lib/formats/zip/write.js'
import { blamingInputOf, guardEntries } from '../lib/guard/entries.js'
import type { Piece } from '../lib/model.js'
import { stage, type Context, type Stage } from '../lib/stage.js'

/** Packs entries as an uncompressed zip, with Zip64 where it is needed. */
export const packZip = (context: Context = {}): Stage<Piece[], Uint8Array> =>
  stage(context, (source) =>
    packWith(new ZipEncoder(), guardEntries(source, blamingInputOf('pack-zip')), context.blocks),
  )
