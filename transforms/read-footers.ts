import { Assembler } from '../lib/formats/axf/assemble.js'
import { KIND } from '../lib/formats/axf/container.js'
import { announcedBy, describeObject } from '../lib/formats/axf/describe.js'
import { isPiece, type ReadParts, type ReadStructure } from '../lib/formats/axf/parts.js'
import { described, type Entry, type PackageEvent } from '../lib/model/model.js'
import { select, type Selection } from '../lib/model/selection.js'
import { stage, type Stage } from '../lib/streams/stage.js'
import type { LabelledOptions } from './deframe.js'

/** Turns a deframed AXF object into a package. It undoes the footer emitter. */
export function readFooters(options: LabelledOptions & Selection = {}): Stage<ReadParts, PackageEvent> {
  const { label = 'the input', bodies = true } = options
  return stage(options, async function* (source) {
    const opening: ReadStructure[] = []
    let payload: { assembler: Assembler; wanted: Set<Entry> } | undefined
    let footer: ReadStructure | undefined
    for await (const { parts, framing } of source) {
      let at = 0
      while (!payload && at < parts.length) {
        const part = parts[at++] as ReadStructure
        opening.push(part)
        if (part.kind !== KIND.payloadStart) continue
        const { document, owner } = described(opening[0])
        const whole = describeObject(label, described(document), opening)
        const description = select(
          { ...whole, announced: announcedBy(described(document), framing.algorithm) },
          options,
        )
        payload = { assembler: new Assembler(label, owner), wanted: new Set(bodies ? description.files : []) }
        yield { type: 'description', description }
      }
      const last = parts.at(-1)
      if (last && !isPiece(last) && last.kind === KIND.footer) footer = parts.pop() as ReadStructure
      const pieces = payload?.assembler.assemble(parts.slice(at)).filter(({ entry }) => payload?.wanted.has(entry))
      if (pieces?.length) yield { type: 'pieces', pieces }
    }
    yield described(payload).assembler.compare(
      described(opening[0]),
      described(opening[0]?.document),
      described(footer),
    )
  })
}
