import { ArcpipeError } from '../../lib/errors.js'
import type { PackageEvent } from '../../lib/model/model.js'
import { contextOf, stage, type Context, type Stage } from '../../lib/streams/stage.js'
import { createStage } from '../definitions/stages.js'
import { parseTarget, stagesFor, type FormatOptions } from '../definitions/targets.js'
import { linked } from './companions.js'

/** Writes a package as bytes, in a format that is named as `--to` takes it. */
export function encode(format: string, options: FormatOptions & Context = {}): Stage<PackageEvent, Uint8Array> {
  const target = parseTarget(String(format))
  if (target.isFolder)
    throw new ArcpipeError(
      'USAGE',
      undefined,
      `"${format}" is a folder; add .zip or .tar, or use repackage and writeFolder`,
    )
  const stages = stagesFor(target, options)
  return linked(
    stages,
    (link) => (source) =>
      stage<PackageEvent, Uint8Array>(options, async function* () {
        // The first stage is given the source itself, by which it knows one that comes straight from the checker.
        let stream: AsyncIterable<unknown> = source
        for (const it of stages)
          stream = (await createStage(it, contextOf(options), { inContainer: true, ...link.facts }))(stream)
        yield* stream as AsyncIterable<Uint8Array>
      })(source),
  )
}
