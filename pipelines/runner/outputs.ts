/** Opens the sink of each branch. */
import { ArcpipeError, warning } from '../../lib/errors.js'
import { marksPackage } from '../../lib/formats/table.js'
import { totalSize, type Description } from '../../lib/model/model.js'
import { contains, objectOptionsOf, stored, unable, type Place, type SinkOptions } from '../../lib/places/place.js'
import type { Cleanup } from '../../lib/streams/cleanup.js'
import type { Placement } from '../../lib/streams/placement.js'
import type { Sink } from '../../lib/streams/sink.js'
import { contextOf, type Context } from '../../lib/streams/stage.js'
import { stemOf } from '../definitions/targets.js'
import { Deck, type DeckOptions, type Spares } from '../media/deck.js'
import { MediaOutlets } from '../media/media-outlets.js'
import { rawTapeSink } from '../media/raw-tape.js'
import { stageIn, type Branch, type Output } from './branch.js'
import { withCompanions } from './companions.js'
import { fragmentsOutput, mediumOutput } from './media-outputs.js'
import { isPartOf } from './overlaps.js'
import { uploadOutput } from './upload-output.js'

interface OutputOptions extends DeckOptions, Pick<SinkOptions, 'placement'> {
  /** For each sink whose media a run of jobs holds open. */
  outlets?: readonly (MediaOutlets | undefined)[]
}

export async function openOutputs(
  branches: readonly Branch[],
  source: Place,
  { placement, outlets = [], ...options }: OutputOptions,
  cleanup: Cleanup,
): Promise<Output[]> {
  const context = contextOf(options)
  const spares: Spares = new Map()
  const unnamed = (branch: Branch): Promise<Output> => streamOutput(branch, options, context)
  const openers: Record<Branch['kind'], (branch: Branch) => Output | Promise<Output>> = {
    file: (branch) => storedOutput(branch, context, placement),
    folder(branch) {
      const output = storedOutput(branch, context, placement)
      async function inspect(description: Description): Promise<void> {
        await output.inspect?.(description)
        if (branch.merge && !stageIn(branch, 'repackage')?.records) await checkMergeable(branch, description, source)
      }
      return { ...output, inspect }
    },
    stream: unnamed,
    'raw-tape': unnamed,
    fragments: (branch) => fragmentsOutput(branch, { ...context, ...objectOptionsOf(branch) }),
    medium: async (branch) => {
      const own =
        outlets[branches.indexOf(branch)] ?? new MediaOutlets(await Deck.open(branch, options, spares, cleanup))
      return mediumOutput(branch, own, options)
    },
    upload: (branch) => uploadOutput(branch, context),
  }
  const outputs: Output[] = []
  for (const branch of branches) {
    const output = await openers[branch.kind](branch)
    cleanup.add(() => output.close())
    outputs.push(output)
  }
  return outputs
}

const outputOf = ({ label }: Place, sink: Sink<never>, facts: Output['facts']): Output => ({
  facts,
  write: (source) => (sink as Sink<unknown>).write(source),
  commit: () => sink.commit().then(() => [label]),
  close: () => sink.close(),
})

/** For a dry run, which must not wait for a peer or lock a drive. */
const UNOPENED: Sink<never> = {
  write: () => Promise.reject(new Error('a dry run writes nothing')),
  commit: () => Promise.resolve(),
  close: () => Promise.resolve(),
}

async function streamOutput(
  { place, kind, force = false }: Branch,
  { dryRun, onAlert }: DeckOptions,
  context: Context,
): Promise<Output> {
  const facts = { inContainer: true, onLength: place.stream?.onLength }
  if (dryRun) return outputOf(place, UNOPENED, facts)
  if (kind === 'raw-tape') return outputOf(place, await rawTapeSink(place, force, { ...context, onAlert }), facts)
  if (place.stream) return outputOf(place, await place.stream.sink(force, context), facts)
  throw unable(place, 'it cannot be written to')
}

export function storedOutput(branch: Branch, context: Context, placement?: Placement): Output {
  const { kind, force = false, merge, setAside } = branch
  const place = stored(branch.place)
  const options = { ...context, ...objectOptionsOf(branch) }
  let length: number | undefined
  const sink =
    kind === 'folder'
      ? place.store.folderSink({ ...options, force, merge, setAside, placement, isManifest })
      : place.store.fileSink(force, { ...options, placement, length: () => length })
  const facts = { inContainer: kind === 'file', name: stemOf(place.name), placement }
  const output = outputOf(place, sink, { ...facts, onLength: (exact) => (length = exact) })
  output.inspect = (description) => {
    length ??= totalSize(description.files) + BYTES_ABOUT_A_FILE * description.files.length
    if (kind === 'folder' && place.store.keepsObjects) warnOfModes(branch, description, context)
    return Promise.resolve()
  }
  return withCompanions(output, branch, options)
}

/** A guess at its headers, and its share of a manifest. */
const BYTES_ABOUT_A_FILE = 2048

const isManifest = (path: string): boolean => !path.includes('/') && marksPackage(path)

/** A package that we wrap has them in its record. */
function warnOfModes(branch: Branch, { origin, files }: Description, { report }: Context): void {
  const { format, fresh, records } = stageIn(branch, 'repackage') ?? {}
  const isBare = !records && (format === 'plain' || (format === origin.format && !fresh))
  if (isBare && files.some(({ mode }) => mode !== undefined))
    report?.(
      warning(
        'MODE_REDUCED',
        branch.place.label,
        'bare files in a bucket lose their modes, and come back with the time of their upload',
      ),
    )
}

/** Finds what would stop a merge into a folder now, rather than after the last byte. */
async function checkMergeable(
  { place: given, force = false }: Branch,
  { folders, files }: Description,
  source: Place,
): Promise<void> {
  const place = stored(given)
  const existing = await place.store.look()
  if (!existing) return
  if (!existing.isFolder) throw new ArcpipeError('DESTINATION_EXISTS', place.label, 'it exists, and is not a folder')
  const folder = await place.address(true)
  const origin = await source.address?.(true)
  const isInSource = ({ path }: { path: string }): boolean =>
    (force ? isPartOf : contains)(origin ?? '', `${folder.replace(/\/$/, '')}/${path}`)
  const harmful = origin !== undefined && contains(folder, origin) && files.find(isInSource)
  if (harmful)
    throw new ArcpipeError(
      'DESTINATION_OVERLAPS',
      harmful.path,
      'writing it would change the source; choose another folder',
    )
  await place.store.checkMerge(folders, files, force)
}
