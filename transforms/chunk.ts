import { Coalescer } from '../lib/streams/coalesce.js'
import type { Padded } from '../lib/formats/axf/parts.js'
import { stage, type Context, type Stage } from '../lib/streams/stage.js'

/** Gives an object's bytes in large blocks, each a whole number of chunks. */
export function chunk(context: Context = {}): Stage<Padded, Uint8Array> {
  return stage(context, async function* (source) {
    let blocks: Coalescer | undefined
    for await (const { chunkSize, runs } of source)
      yield* (blocks ??= new Coalescer(chunkSize, context.blocks)).add(runs)
    if (blocks) yield* blocks.flush()
  })
}
