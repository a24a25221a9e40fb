import { peek } from '../lib/streams/byte-source.js'
import { Coalescer } from '../lib/streams/coalesce.js'
import { ArcpipeError } from '../lib/errors.js'
import { HEAD } from '../lib/formats/axf/container.js'
import { chunkSizeAt } from '../lib/formats/axf/medium.js'
import type { Outlets } from '../lib/formats/axf/outlet.js'
import { Spanner, type Fragment } from '../lib/formats/axf/spanner.js'
import { stage, type Context, type Stage } from '../lib/streams/stage.js'

export interface SpanOptions extends Context {
  /** The most that one fragment may hold, in bytes. Media also end at their capacity, or when the drive warns. */
  size?: number
  /** Where the fragments go. A sink supplies this. */
  outlets: Outlets
}

/**
 * Writes an AXF object over as many files or media as it needs, and tells of each fragment as it is finished.
 * It does the writing itself, since only the write shows that a tape is ending.
 */
export function span(options: SpanOptions): Stage<Uint8Array, Fragment> {
  return stage(options, async function* (source) {
    const { head, bytes } = await peek(source, HEAD.size)
    const chunkSize = chunkSizeAt(head)
    if (!chunkSize) throw new ArcpipeError('DEFINITION_INVALID', undefined, 'only an AXF object can be spanned')
    const spanner = new Spanner(chunkSize, options.outlets, options.size)
    const blocks = new Coalescer(chunkSize, options.blocks)
    for await (const chunk of bytes) for (const whole of blocks.add([chunk])) yield* spanner.add(whole)
    for (const whole of blocks.flush()) yield* spanner.add(whole)
    yield* spanner.close()
  })
}
