/** Checks a definition before a byte moves, and adds the stages that it implies. */
import { basename, dirname, join, resolve } from 'node:path'
import { ArcpipeError } from '../../lib/errors.js'
import { isMediumPlace, isStreamPlace, isUrl, pathOfPlace } from '../../lib/places/table.js'
import { canonical, checkVacant, contains } from '../../lib/places/disk/staging.js'
import type { Definition, SinkDefinition, StageDefinition } from '../definitions/definition.js'
import { checkFit, completed } from '../definitions/fit.js'

export interface Branch extends SinkDefinition {
  stages: StageDefinition[]
  kind: 'folder' | 'file' | 'stream' | 'fragments' | 'medium' | 'raw-tape' | 'upload'
}

const beside = (place: string, suffix: string): string => place.replace(/(?<=.)\/+$/, '') + suffix

export const sidecarPath = (place: string): string => beside(place, '.opex')
export const parityPath = (place: string): string => beside(place, '.parity')

export const writesPax = ({ stages }: Branch): boolean =>
  stages.some((it) => it.stage === 'repackage' && it.format === 'pax')

const writesParity = ({ stages }: Branch): boolean => stages.some(({ stage }) => stage === 'parity')

export async function plan(written: Definition): Promise<{ stages: StageDefinition[]; branches: Branch[] }> {
  const definition = completed(written)
  const kinds = checkFit(definition)
  const branches = definition.sinks.map((sink, at): Branch => {
    const { place, stages = [] } = sink
    const refuse = (reason: string): ArcpipeError => new ArcpipeError('USAGE', place || undefined, reason)
    if (place === '') throw refuse('a destination is empty')
    if (isUrl(place) && sink.tokenFile === undefined)
      throw refuse('a URL cannot be written to; "arcpipe send" sends to a receiver')
    if (isUrl(place)) return { ...sink, stages, kind: 'upload' }
    const where = isMediumPlace(place) && !sink.merge ? 'medium' : isStreamPlace(place) ? 'stream' : 'path'
    const kind = (
      {
        bytes: { medium: 'raw-tape', stream: 'stream', path: 'file' },
        entries: { medium: undefined, stream: undefined, path: 'folder' },
        fragments: { medium: 'medium', stream: undefined, path: 'fragments' },
      } as const
    )[kinds[at] ?? 'bytes'][where]
    if (!kind)
      throw refuse(
        kinds[at] === 'entries'
          ? `a folder cannot go into a ${where}; choose AXF, a zip or a tar`
          : 'a stream cannot be spanned',
      )
    const branch = { ...sink, stages, kind }
    if (writesParity(branch) && kind !== 'file') throw refuse('parity goes beside a single file')
    if (sink.verify && kind !== 'medium')
      throw refuse('--verify reads an AXF medium back; for anything else, run "arcpipe verify"')
    return branch
  })
  await checkOverlaps(definition.source, branches)
  for (const branch of branches) {
    const { place, kind, merge, force = false } = branch
    if (merge || !['file', 'folder', 'fragments'].includes(kind)) continue
    await checkVacant(place, kind === 'folder' ? kind : 'file', force)
    for (const path of companionsOf(branch)) await checkVacant(path, 'file', force)
  }
  return { stages: definition.stages, branches }
}

const companionsOf = (branch: Branch): string[] => [
  ...(writesPax(branch) && (branch.kind === 'file' || branch.kind === 'folder') ? [sidecarPath(branch.place)] : []),
  ...(writesParity(branch) ? [parityPath(branch.place)] : []),
  ...(branch.kind === 'fragments' ? [branch.place.replace(/(\.axf)?$/i, '.1$1')] : []),
]

/** The source is never changed, and no destination is written twice. */
async function checkOverlaps(source: Definition['source'], branches: readonly Branch[]): Promise<void> {
  const isOwnMedium = (place: string): boolean => source.since?.includes(place) === true && isMediumPlace(place)
  const read = [source.place, ...(source.next ?? []), ...(source.since ?? []).filter((it) => !isOwnMedium(it))].flatMap(
    (it) => pathOfPlace(it) ?? [],
  )
  const origins = [...read.map((path) => resolve(path)), ...(await Promise.all(read.map(canonical)))]
  const taken: string[] = []
  for (const branch of branches) {
    const { kind, merge } = branch
    const mayHaveSidecar =
      kind === 'file' && branch.stages.some((it) => it.stage === 'repackage' && it.format === 'plain')
    for (const place of [
      branch.place,
      ...companionsOf(branch),
      ...(mayHaveSidecar ? [sidecarPath(branch.place)] : []),
    ]) {
      const given = kind === 'stream' ? undefined : pathOfPlace(place)
      // A link at the destination is replaced, not followed, except by a merge into it and by a medium.
      const follows = merge || kind === 'medium' || kind === 'raw-tape'
      const path =
        given === undefined
          ? place
          : follows
            ? await canonical(given)
            : join(await canonical(dirname(resolve(given))), basename(resolve(given)))
      const overlap = (reason: string): ArcpipeError =>
        new ArcpipeError('DESTINATION_OVERLAPS', place, `${reason}; choose another place`)
      for (const origin of given === undefined ? [] : origins) {
        if (contains(origin, path) || path === sidecarPath(origin)) throw overlap('writing it would change the source')
        if (!follows && contains(path, origin)) throw overlap('replacing it would destroy the source')
      }
      if (taken.some((other) => contains(other, path) || contains(path, other)))
        throw overlap('another destination is there too')
      taken.push(path)
    }
  }
}

/** One line for the source, one for each stage, and one for each sink with its own stages. */
export function drawPlan(definition: Definition): string[] {
  const { source, stages, sinks } = completed(definition)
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
      (sink, at) =>
        `  ${at < sinks.length - 1 ? '├' : '└'} ${[...(sink.stages ?? []).map(draw), sink.place].join(' → ')}`,
    ),
  ]
}
