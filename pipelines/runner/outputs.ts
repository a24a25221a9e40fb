/** Opens the sink of each branch. */
import { basename, join, resolve } from 'node:path'
import { ArcpipeError } from '../../lib/errors.js'
import type { Cleanup } from '../../lib/streams/cleanup.js'
import { byteSink } from '../../lib/places/place.js'
import { pathOfPlace } from '../../lib/places/table.js'
import type { Sink } from '../../lib/streams/sink.js'
import { canonical, contains, lookAt } from '../../lib/places/disk/staging.js'
import type { Description } from '../../lib/model/model.js'
import type { Forecast } from '../media/forecast.js'
import type { MediaOptions } from '../media/media-outlets.js'
import type { Spares } from './media-outputs.js'
import type { Branch } from './plan.js'
import type { BranchContext } from '../definitions/stages.js'
import { stemOf } from '../definitions/targets.js'

export interface Output extends Omit<Sink<unknown>, 'commit'> {
  /** For the stages that feed it. */
  context: BranchContext
  inspect?: (description: Description) => Promise<void>
  forecast?: (description: Description) => Promise<Forecast>
  /** Returns the places that now hold the package. */
  commit(): Promise<string[]>
}

export async function openOutputs(
  branches: readonly Branch[],
  source: string,
  context: MediaOptions,
  cleanup: Cleanup,
): Promise<Output[]> {
  const outputs: Output[] = []
  const spares: Spares = new Map()
  for (const branch of branches) {
    const media =
      branch.kind === 'medium' || branch.kind === 'fragments' ? await import('./media-outputs.js') : undefined
    const output =
      branch.kind === 'upload'
        ? await (await import('../../lib/places/http/upload.js')).uploadOutput(branch, context)
        : !media
          ? await plainOutput(branch, source, context)
          : branch.kind === 'medium'
            ? await media.mediumOutput(branch, context, spares, cleanup)
            : media.fragmentsOutput(branch, context)
    cleanup.add(() => output.close())
    outputs.push(output)
  }
  return outputs
}

async function sinkOf(
  { place, kind, force = false, merge, setAside }: Branch,
  context: MediaOptions,
): Promise<Sink<never>> {
  if (kind === 'folder')
    return (await import('../../lib/places/disk/folder-sink.js')).folderSink(place, { ...context, force, merge, setAside })
  if (context.dryRun) return (await import('../../lib/places/disk/file-sink.js')).fileSink(place, force)
  if (kind === 'raw-tape') return (await import('../media/raw-tape.js')).rawTapeSink(place, force, context)
  return byteSink(place, force, context)
}

async function plainOutput(branch: Branch, source: string, context: MediaOptions): Promise<Output> {
  const { place, kind, merge } = branch
  const sink = (await sinkOf(branch, context)) as Sink<unknown>
  const output: Output = {
    ...sink,
    context: { ...context, inContainer: kind !== 'folder' },
    inspect: merge ? (description) => checkMergeable(branch, description, source) : undefined,
    commit: () => sink.commit().then(() => [place]),
  }
  if (kind !== 'file' && kind !== 'folder') return output
  const named = { ...output, context: { ...output.context, name: stemOf(basename(resolve(place))) } }
  return branch.force || branch.stages.some(({ stage }) => stage === 'repackage' || stage === 'parity')
    ? (await import('./companions.js')).withCompanions(named, branch)
    : named
}

/** Finds what would stop a merge into a folder now, rather than after the last byte. */
async function checkMergeable(
  { place, force = false }: Branch,
  { folders, files }: Description,
  source: string,
): Promise<void> {
  if (!(await lookAt(place))) return
  const [folder, origin] = [await canonical(place), await canonical(pathOfPlace(source) ?? '/')]
  if (!(await lookAt(folder))?.isDirectory())
    throw new ArcpipeError('DESTINATION_EXISTS', place, 'it exists, and is not a folder')
  const harmful = contains(folder, origin) && files.find(({ path }) => contains(origin, join(folder, path)))
  if (harmful)
    throw new ArcpipeError(
      'DESTINATION_OVERLAPS',
      harmful.path,
      'writing it would change the source; choose another folder',
    )
  await (await import('../../lib/places/disk/folder-sink.js')).checkMerge(place, folders, files, force)
}
