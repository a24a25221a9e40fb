/** Opens the sink of one branch, with the sidecar that may go beside it. */
import { rm } from 'node:fs/promises'
import { basename, join, resolve } from 'node:path'
import { createMultiHasher, type MultiHasher } from '../lib/checksums/compare.js'
import { ArcpipeError } from '../lib/errors.js'
import { fileSink } from '../lib/io/file-sink.js'
import { byteSink } from '../lib/io/places.js'
import type { Sink } from '../lib/io/sink.js'
import { canonical, checkVacant, contains, lookAt } from '../lib/io/staging.js'
import type { Sidecar } from '../lib/manifests/format.js'
import type { ByteStream, Description } from '../lib/model.js'
import { fromArray, type Context } from '../lib/stage.js'
import { sidecarPath, writesPax, type Branch } from './plan.js'
import type { BranchContext } from './stages.js'
import { stemOf } from './targets.js'

export interface Output extends Sink<unknown> {
  context: BranchContext
}

export async function openOutput(branch: Branch, context: Context): Promise<Output> {
  const { place, kind, force = false, merge } = branch
  const sink = (
    kind === 'folder'
      ? (await import('../lib/io/folder-sink.js')).folderSink(place, { ...context, force, merge })
      : await byteSink(place, force, context)
  ) as Sink<unknown>
  if (kind === 'stream') return { ...sink, context: { ...context, inContainer: true } }

  const besideSink = fileSink(sidecarPath(place), force)
  let sidecar: Sidecar | undefined
  let hasher: MultiHasher | undefined
  let isOrphan = false

  async function beside(wanted: Sidecar): Promise<void> {
    await checkVacant(sidecarPath(place), 'file', force)
    sidecar = wanted
    if (kind === 'file') hasher = await createMultiHasher(wanted.algorithms)
  }
  async function* hashed(source: ByteStream): ByteStream {
    for await (const chunk of source) {
      hasher?.update(chunk)
      yield chunk
    }
  }
  return {
    context: { ...context, name: stemOf(basename(resolve(place))), inContainer: kind === 'file', beside },
    async write(source) {
      await sink.write(kind === 'file' ? hashed(source as ByteStream) : source)
      if (sidecar) await besideSink.write(fromArray(sidecar.render(hasher?.finish())))
    },
    /** The sidecar goes first: a PAX that appeared without it could be ingested without it. */
    async commit() {
      if (sidecar) await besideSink.commit()
      isOrphan = sidecar !== undefined
      await sink.commit()
      isOrphan = false
      // It described the package that has just been replaced.
      if (!sidecar && force && writesPax(branch)) await rm(sidecarPath(place), { force: true })
    },
    async close() {
      if (isOrphan && !force) await rm(sidecarPath(place), { force: true })
      await Promise.all([sink.close(), besideSink.close()])
    },
  }
}

/** Finds what would stop a merge into a folder now, rather than after the last byte. */
export async function checkMergeable(
  { place, force = false }: Branch,
  { folders, files }: Description,
  source: string,
): Promise<void> {
  if (!(await lookAt(place))) return
  const [folder, origin] = [await canonical(place), await canonical(source)]
  if (!(await lookAt(folder))?.isDirectory())
    throw new ArcpipeError('DESTINATION_EXISTS', place, 'it exists, and is not a folder')
  const harmful = contains(folder, origin) && files.find(({ path }) => contains(origin, join(folder, path)))
  if (harmful)
    throw new ArcpipeError(
      'DESTINATION_OVERLAPS',
      harmful.path,
      'writing it would change the source; choose another folder',
    )
  await (await import('../lib/io/folder-sink.js')).checkMerge(place, folders, files, force)
}
