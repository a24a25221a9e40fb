import { isZero } from '../lib/streams/bytes.js'
import { parseBytes, type Cursor, type Parsing } from '../lib/streams/cursor.js'
import { ArcpipeError } from '../lib/errors.js'
import type { Framing } from '../lib/formats/axf/container.js'
import { framingOf, readObject } from '../lib/formats/axf/parse.js'
import { isPiece, type ReadParts } from '../lib/formats/axf/parts.js'
import { described } from '../lib/model/model.js'
import { stage, type Context, type Stage } from '../lib/streams/stage.js'

export interface LabelledOptions extends Context {
  /** What to call the input in an error. */
  label?: string
}

/** Splits an AXF object into its structures, each checked, and its files' data. It undoes the framer and the padder. */
export function deframe(options: LabelledOptions = {}): Stage<Uint8Array, ReadParts> {
  return stage(options, async function* (source) {
    let framing: Framing | undefined
    const batches = parseBytes<ReadParts['parts'][number]>(
      options.label ?? 'the input',
      source,
      function* (cursor, emit) {
        const footer = yield* readObject(cursor, emit)
        if (footer?.fault) while (!(yield* cursor.atEnd())) cursor.rest()
        else yield* expectEnd(cursor)
      },
    )
    for await (const parts of batches) {
      const [first] = parts
      if (first && !isPiece(first) && first.document) framing = framingOf(first, first.document)
      yield { framing: described(framing), parts }
    }
  })
}

/** Zeros may follow, since dd and tape drivers fill their last block with them. */
function* expectEnd(cursor: Cursor): Parsing {
  const end = cursor.position
  while (!(yield* cursor.atEnd())) {
    if (isZero(cursor.rest())) continue
    throw new ArcpipeError('CONTAINER_DAMAGED', cursor.label, `more data follows the end of the object, at byte ${end}`)
  }
}
