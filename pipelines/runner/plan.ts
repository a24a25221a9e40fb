/** Checks a definition before a byte moves, and adds the stages that it implies. */
import { ArcpipeError } from '../../lib/errors.js'
import type { Unwanted } from '../../lib/model/selection.js'
import { stored, unable } from '../../lib/places/place.js'
import { checkObjectOptions } from '../../lib/places/s3/options.js'
import { globMatcher } from '../../lib/text/globs.js'
import { placesIn, type Definition, type SinkDefinition, type StageDefinition } from '../definitions/definition.js'
import { checkFit, completed } from '../definitions/fit.js'
import { stageIn, type Branch } from './branch.js'
import { checkOverlaps, companionsOf } from './overlaps.js'

export async function plan(written: Definition): Promise<{ stages: StageDefinition[]; branches: Branch[] }> {
  const faulty = placesIn(written).find(({ fault }) => fault !== undefined)
  if (faulty) throw unable(faulty, 'it is no place')
  const definition = completed(written)
  const given = checkFit(definition)
  const branches = definition.sinks.map((sink, at) => branchOf(sink, given[at] ?? 'bytes'))
  await checkOverlaps(definition.source, branches)
  for (const branch of branches) await checkVacancy(branch)
  return { stages: definition.stages, branches }
}

export async function checkVacancy(branch: Branch): Promise<void> {
  const { place, kind, merge, force = false } = branch
  if (merge || !['file', 'folder', 'fragments'].includes(kind)) return
  await stored(place).store.checkVacant(kind === 'folder' ? kind : 'file', force)
  for (const { store } of companionsOf(branch)) await store.checkVacant('file', force)
}

/** What a sink is, by the stream that reaches it and the way in which its place is written. */
const KINDS = {
  bytes: { medium: 'raw-tape', stream: 'stream', store: 'file', receiver: 'upload' },
  entries: { medium: undefined, stream: undefined, store: 'folder', receiver: undefined },
  fragments: { medium: 'medium', stream: undefined, store: 'fragments', receiver: undefined },
} as const

function wayOfWriting({ place, merge, tokenFile, token }: SinkDefinition): keyof typeof KINDS.bytes {
  if (place.label === '') throw new ArcpipeError('USAGE', undefined, 'a destination is empty')
  if (place.medium && !(merge && place.store)) return 'medium'
  if (place.stream) return 'stream'
  if (place.store) return 'store'
  if (place.upload && (tokenFile ?? token) !== undefined) return 'receiver'
  throw unable(
    place,
    place.upload ? 'a URL cannot be written to; "arcpipe send" sends to a receiver' : 'it cannot be written to',
  )
}

function branchOf(sink: SinkDefinition, given: keyof typeof KINDS): Branch {
  const way = wayOfWriting(sink)
  const kind = KINDS[given][way]
  const refuse = (reason: string): ArcpipeError => unable(sink.place, reason)
  if (!kind && given === 'entries') throw refuse(`a folder cannot go into a ${way}; choose AXF, a zip or a tar`)
  if (!kind) throw refuse(`a ${way} cannot be spanned`)
  const branch = { ...sink, stages: sink.stages ?? [], kind }
  if (stageIn(branch, 'parity') && kind !== 'file') throw refuse('parity goes beside a single file')
  if (sink.verify && kind !== 'medium')
    throw refuse('--verify reads an AXF medium back; for anything else, run "arcpipe verify"')
  if ((sink.library ?? sink.labels) !== undefined && kind !== 'medium')
    throw refuse('--library and --labels are for writing AXF to media')
  if ((sink.s3Metadata ?? sink.storageClass) !== undefined && !sink.place.store?.keepsObjects)
    throw refuse('--s3-metadata and --storage-class are for writing to S3')
  checkObjectOptions(sink)
  return branch
}

/** What the filters at the head of a pipeline leave out, which the source then need not open. */
export function unwantedBy(stages: readonly StageDefinition[]): Unwanted | undefined {
  const files: Unwanted['file'][] = []
  const folders: Unwanted['folder'][] = []
  for (const it of stages) {
    if (it.stage !== 'include' && it.stage !== 'exclude') break
    const matches = globMatcher(it.globs)
    files.push(it.stage === 'exclude' ? matches : (path) => !matches(path))
    // A glob that is negated may match a folder, and not all that is in it.
    if (it.stage === 'exclude' && !it.globs.some((glob) => /^(\.?\/)?!/.test(glob))) folders.push(matches)
  }
  if (files.length === 0) return undefined
  return { file: (path) => files.some((drops) => drops(path)), folder: (path) => folders.some((drops) => drops(path)) }
}
