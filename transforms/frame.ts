import { loadHashers } from '../lib/checksums/hashers.js'
import { Framer } from '../lib/formats/axf/framer.js'
import { FILE_END, isPiece, type Framed, type Parts } from '../lib/formats/axf/parts.js'
import type { PlacingOptions } from '../lib/streams/placement.js'
import { stage, type Stage } from '../lib/streams/stage.js'

/** Wraps each AXF structure in a Binary Structure Container. Files' data passes bare, with its end marked. */
export function frame(options: PlacingOptions = {}): Stage<Parts, Framed> {
  return stage(options, async function* (source) {
    let framer: Framer | undefined
    for await (const { framing, parts } of source) {
      if (framer?.framing !== framing) {
        await loadHashers([framing.algorithm])
        // With a placement, only our own stages follow, and they copy each container at once.
        framer = new Framer(framing, options.placement !== undefined)
      }
      yield { chunkSize: framing.chunkSize, runs: runsOf(parts, framer) }
    }
  })
}

/** Lazy, so that a header with a million files in it is never whole in memory. */
function* runsOf(parts: Parts['parts'], framer: Framer): Framed['runs'] {
  for (const part of parts) {
    if (!isPiece(part)) yield* framer.frame(part)
    else {
      yield part.bytes
      if (part.last) yield FILE_END
    }
  }
}
