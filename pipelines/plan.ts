/** Checks a definition before a byte moves. */
import { basename, dirname, join, resolve } from 'node:path'
import { ArcpipeError } from '../lib/errors.js'
import { isStreamPlace, STANDARD_STREAM } from '../lib/io/places.js'
import { canonical, checkVacant, contains } from '../lib/io/staging.js'
import type { Definition, SinkDefinition, StageDefinition } from './definition.js'
import { STAGES, type StreamKind } from './stages.js'

export interface Branch extends SinkDefinition {
  kind: 'folder' | 'file' | 'stream'
}

export const sidecarPath = (place: string): string => `${place.replace(/(?<=.)\/+$/, '')}.opex`

export const writesPax = ({ stages }: SinkDefinition): boolean =>
  stages.some((it) => it.stage === 'repackage' && it.format === 'pax')

function kindAfter(kind: StreamKind, stages: readonly StageDefinition[]): StreamKind {
  for (const { stage } of stages) {
    const { takes, gives } = STAGES[stage]
    if (takes !== kind)
      throw new ArcpipeError('DEFINITION_INVALID', undefined, `${stage} takes ${takes}, but is given ${kind}`)
    kind = gives
  }
  return kind
}

export async function plan(definition: Definition): Promise<Branch[]> {
  const trunk = kindAfter('package', definition.stages)
  const branches = definition.sinks.map((sink): Branch => {
    const kind = kindAfter(trunk, sink.stages)
    const isStream = isStreamPlace(sink.place)
    if (sink.place === '') throw new ArcpipeError('USAGE', undefined, 'a destination is empty')
    if (kind === 'bytes') return { ...sink, kind: isStream ? 'stream' : 'file' }
    if (kind !== 'entries')
      throw new ArcpipeError('DEFINITION_INVALID', sink.place, `a sink takes bytes or entries, but is given ${kind}`)
    if (isStream)
      throw new ArcpipeError('USAGE', sink.place, 'a folder cannot go into a stream; choose a zip, a tar or AXF')
    return { ...sink, kind: 'folder' }
  })
  await checkOverlaps(definition.source.place, branches)
  for (const branch of branches) {
    const { place, kind, merge, force = false } = branch
    if (kind === 'stream' || merge) continue
    await checkVacant(place, kind, force)
    if (writesPax(branch)) await checkVacant(sidecarPath(place), 'file', force)
  }
  return branches
}

/** The source is never changed, and no destination is written twice. */
async function checkOverlaps(source: string, branches: readonly Branch[]): Promise<void> {
  const origin = source === STANDARD_STREAM ? undefined : await canonical(source)
  const taken: string[] = []
  for (const { place, kind, merge } of branches) {
    // A link at the destination is replaced, not followed, except by a merge into it.
    const path =
      kind === 'stream'
        ? place
        : merge
          ? await canonical(place)
          : join(await canonical(dirname(resolve(place))), basename(resolve(place)))
    const overlap = (reason: string): ArcpipeError =>
      new ArcpipeError('DESTINATION_OVERLAPS', place, `${reason}; choose another place`)
    if (origin !== undefined && kind !== 'stream') {
      if (contains(origin, path) || path === sidecarPath(origin) || path === resolve(source))
        throw overlap('writing it would change the source')
      if (!merge && contains(path, origin)) throw overlap('replacing it would destroy the source')
    }
    if (taken.some((other) => contains(other, path) || contains(path, other)))
      throw overlap('another destination is there too')
    taken.push(path)
  }
}

/** One line for the source, one for each stage, and one for each sink with its own stages. */
export function drawPlan({ source, stages, sinks }: Definition): string[] {
  const draw = ({ stage, ...options }: StageDefinition): string => {
    const set = Object.entries(options).filter(
      ([, value]) => value !== undefined && !(Array.isArray(value) && value.length === 0),
    )
    return set.length > 0
      ? `${stage}(${set.map(([key, value]) => `${key}: ${JSON.stringify(value)}`).join(', ')})`
      : stage
  }
  return [
    source.place,
    ...stages.map((stage) => `  → ${draw(stage)}`),
    ...sinks.map(
      (sink, at) => `  ${at < sinks.length - 1 ? '├' : '└'} ${[...sink.stages.map(draw), sink.place].join(' → ')}`,
    ),
  ]
}
