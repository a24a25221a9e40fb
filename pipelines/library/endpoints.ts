/** Sources and sinks for pipelines that are put together in code. */
import { SourceWatch } from '../../lib/guard/source-watch.js'
import { Cleanup } from '../../lib/streams/cleanup.js'
import { folderSink } from '../../lib/places/disk/folder-sink.js'
import { byteSink } from '../../lib/places/place.js'
import { isStreamPlace } from '../../lib/places/table.js'
import type { Sink } from '../../lib/streams/sink.js'
import { checkVacant } from '../../lib/places/disk/staging.js'
import type { Fragment } from '../../lib/formats/axf/spanner.js'
import type { PackageEvent, Piece } from '../../lib/model/model.js'
import { stage, type Context, type Stage } from '../../lib/streams/stage.js'
import { readFooters as readFootersStage } from '../../transforms/read-footers.js'
import { span as spanOver } from '../../transforms/span.js'
import type { ReadOptions } from '../jobs/jobs.js'
import { fileOutlets } from '../media/file-outlets.js'
import { openSource } from '../sources/open-source.js'
import { checkOptions, CONTEXT, READING } from './options.js'

type Options = Pick<Context, 'signal' | 'report' | 'notify'>

/** The package at a place, in any format and container. Its chunks are yours to keep. */
export function read(
  place: string,
  options: ReadOptions & Options & { paths?: string[] } = {},
): AsyncIterableIterator<PackageEvent> {
  options = checkOptions(options, `${CONTEXT} ${READING} paths`)
  const cleanup = new Cleanup()
  return stage<PackageEvent, PackageEvent>(options, async function* (events) {
    try {
      yield* new SourceWatch().over(events)
    } finally {
      await cleanup.run()
    }
  })(openSource({ ...options, place, version: options.setVersion, cleanup }))
}

/** Turns a deframed AXF object into a package. */
export const readFooters: typeof readFootersStage = (options = {}) =>
  stage(options, (parts) => new SourceWatch().over(readFootersStage(options)(parts)))

async function drainInto<Item>(sink: Sink<Item>, source: AsyncIterable<Item>): Promise<void> {
  try {
    await sink.write(source)
    await sink.commit()
  } finally {
    await sink.close()
  }
}

/** Writes bytes to a file, all or nothing; or to a pipe or socket. */
export const writeBytes =
  (place: string, options: Options & { force?: boolean } = {}) =>
  async (source: AsyncIterable<Uint8Array>): Promise<void> => {
    const { force = false, ...context } = checkOptions(options, `${CONTEXT} force`)
    if (!isStreamPlace(place)) await checkVacant(place, 'file', force)
    await drainInto(await byteSink(place, force, context), source)
  }

/** Writes entries as a folder, all or nothing. */
export const writeFolder =
  (path: string, options: Options & { force?: boolean } = {}) =>
  async (source: AsyncIterable<Piece[]>): Promise<void> => {
    const checked = checkOptions(options, `${CONTEXT} force`)
    await checkVacant(path, 'folder', checked.force ?? false)
    await drainInto(folderSink(path, checked), source)
  }

/** Writes an AXF object as NAME.1.axf, NAME.2.axf and so on, and then tells of each fragment. */
export function span(path: string, given: Options & { size: number; force?: boolean }): Stage<Uint8Array, Fragment> {
  const options = checkOptions(given, `${CONTEXT} size force`)
  return stage(options, async function* (source) {
    const outlets = fileOutlets(path, options)
    const fragments: Fragment[] = []
    try {
      for await (const fragment of spanOver({ ...options, outlets })(source)) fragments.push(fragment)
      yield* (await outlets.commit()).map((place, at) => ({ ...(fragments[at] as Fragment), place }))
    } finally {
      await outlets.close()
    }
  })
}
