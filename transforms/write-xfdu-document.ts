import { Coalescer } from '../lib/streams/coalesce.js'
import { ArcpipeError, type Finding } from '../lib/errors.js'
import { XfduDocumentEncoder } from '../lib/formats/xfdu/write-document.js'
import { hiddenDamage } from '../lib/manifests/restore.js'
import { described, type Description, type PackageEvent, type Piece } from '../lib/model/model.js'
import { stamp } from '../lib/record/write.js'
import type { Context, Stage } from '../lib/streams/stage.js'
import { packageWriter } from '../lib/guard/checking.js'
import { xfdu } from '../lib/formats/xfdu/index.js'

type Encoder = Pick<XfduDocumentEncoder, 'opening' | 'closing'> & { encode: (piece: Piece) => Iterable<Uint8Array> }

/** Writes a package as a single XFDU document. One that came as such a document is restored, unless `fresh` is set. */
export function writeXfduDocument(options: Context & { fresh?: boolean } = {}): Stage<PackageEvent, Uint8Array> {
  return packageWriter('write-xfdu-document', xfdu.algorithms, options, async function* (source) {
    const blocks = new Coalescer(1, options.blocks)
    let encoder: Encoder | undefined
    for await (const event of source) {
      if (event.type === 'description') {
        const { description } = event
        const isRestored = description.origin.document !== undefined && !options.fresh
        encoder = isRestored ? restorer(description) : new XfduDocumentEncoder(stamp(description, 'xfdu'))
        yield* blocks.add(encoder.opening())
      } else if (event.type === 'end') yield* blocks.add(described(encoder).closing(event.findings))
      else for (const piece of event.pieces) yield* blocks.add(described(encoder).encode(piece))
    }
    yield* blocks.flush()
  })
}

const restorer = (description: Description): Encoder => ({
  opening: () => [],
  encode: ({ entry, bytes }) => (entry.path === description.origin.document ? [bytes] : []),
  closing(findings: readonly Finding[]) {
    const [hidden] = hiddenDamage(description, findings)
    if (!hidden) return []
    throw new ArcpipeError(
      hidden.code,
      hidden.path,
      'the restored document could not record this damage; add --fresh-manifest',
    )
  },
})
