import { packWith } from '../lib/streams/coalesce.js'
import { TarEncoder } from '../lib/containers/tar/write.js'
import { blamingInputOf, guardEntries } from '../lib/guard/entries.js'
import type { Piece } from '../lib/model/model.js'
import { stage, type Context, type Stage } from '../lib/streams/stage.js'

/** Packs entries as a POSIX tar. */
export const packTar = (context: Context = {}): Stage<Piece[], Uint8Array> =>
  stage(context, (source) =>
    packWith(new TarEncoder(), guardEntries(source, blamingInputOf('pack-tar')), context.blocks),
  )
