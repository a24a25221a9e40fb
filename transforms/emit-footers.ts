import { ArcpipeError } from '../lib/errors.js'
import { Layout } from '../lib/formats/axf/layout.js'
import type { Parts } from '../lib/formats/axf/parts.js'
import { enforce } from '../lib/limits.js'
import { described, type PackageEvent } from '../lib/model/model.js'
import type { Placement } from '../lib/streams/placement.js'
import type { Context, Stage } from '../lib/streams/stage.js'
import { packageWriter } from '../lib/guard/checking.js'
import { axf } from '../lib/formats/axf/index.js'

export interface FooterOptions extends Context {
  chunkSize?: number
  /** Of the medium that the object is bound for. */
  blockSize?: number
  /** A sink that must be sent the same bytes twice says when they were first made. */
  upload?: { time?: string }
  /** Hears the object's length before its first byte. Damage that is recorded adds to that. */
  onLength?: (length: number) => void
  /** @internal */
  placement?: Placement
}

/** Lays a package out as an AXF object: the header, each file's data and then its File Footer, and the footer. */
export function emitFooters(options: FooterOptions = {}): Stage<PackageEvent, Parts> {
  const { blockSize, chunkSize = blockSize } = options
  if (blockSize !== undefined && chunkSize !== blockSize) {
    throw new ArcpipeError('USAGE', undefined, `on this medium the chunk size must be its block size, ${blockSize}`)
  }
  enforce('chunkSize', options.chunkSize ?? 0, '--chunk-size', 'the chunk size')
  return packageWriter('emit-footers', axf.algorithms, options, async function* (source) {
    let layout: Layout | undefined
    for await (const event of source) {
      if (event.type === 'description') {
        layout = new Layout(event.description, { chunkSize, time: options.upload?.time, report: options.report })
        options.placement?.atPositions(layout.positionOf.bind(layout))
        options.onLength?.(layout.length)
      }
      const current = described(layout)
      const parts: Parts['parts'] = []
      if (event.type !== 'pieces')
        parts.push(...(event.type === 'end' ? current.closing(event.findings) : current.opening()))
      for (const piece of event.type === 'pieces' ? event.pieces : []) {
        parts.push(piece)
        if (piece.last) parts.push(current.fileFooter(piece.entry))
      }
      yield { framing: current.framing, parts }
    }
  })
}
