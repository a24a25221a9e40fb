import { paddingFor, zeros } from '../lib/streams/bytes.js'
import { FILE_END, type Framed, type Padded } from '../lib/formats/axf/parts.js'
import { sizeOf } from '../lib/streams/hauling.js'
import { stage, type Context, type Stage } from '../lib/streams/stage.js'

/** Fills the last chunk of each file with zeros, so that whatever follows starts on a chunk boundary. */
export function pad(context: Context = {}): Stage<Framed, Padded> {
  return stage(context, async function* (source) {
    let position = 0
    function* padded({ chunkSize, runs }: Framed): Padded['runs'] {
      for (const run of runs) {
        const length = run === FILE_END ? paddingFor(position, chunkSize) : sizeOf(run)
        position += length
        if (run === FILE_END) yield* zeros(length)
        else yield run
      }
    }
    for await (const batch of source) yield { chunkSize: batch.chunkSize, runs: padded(batch) }
  })
}
