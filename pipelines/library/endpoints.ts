/** Sources and sinks for pipelines that are put together in code. */
import type { Fragment } from '../../lib/formats/axf/spanner.js'
import { SourceWatch } from '../../lib/guard/source-watch.js'
import type { PackageEvent, PackageStream, Piece } from '../../lib/model/model.js'
import { stored, unable } from '../../lib/places/place.js'
import { Cleanup } from '../../lib/streams/cleanup.js'
import { drainInto } from '../../lib/streams/sink.js'
import { contextOf, stage, type Context, type Session, type Stage } from '../../lib/streams/stage.js'
import { readFooters as readFootersStage } from '../../transforms/read-footers.js'
import { span as spanOver } from '../../transforms/span.js'
import { sourceOf, type ReadOptions } from '../jobs/source.js'
import { fileOutlets } from '../media/file-outlets.js'
import { openSource } from '../sources/open-source.js'
import { checkOptions, checkedPlace, CONTEXT, READING } from './options.js'

type Options = Pick<Context, 'signal' | 'report' | 'notify'>

/** A source for stages that may be anyone's. What it opens is closed when it ends. */
export async function* watched(
  context: Context,
  open: (session: Session) => PackageStream,
): AsyncGenerator<PackageEvent> {
  const cleanup = new Cleanup()
  const close = (): void => void cleanup.run()
  // A source that is stalled does not see that it has been left.
  context.signal?.addEventListener('abort', close)
  try {
    yield* new SourceWatch().over(open({ ...contextOf(context), cleanup }))
  } finally {
    context.signal?.removeEventListener('abort', close)
    await cleanup.run()
  }
}

/** The package at a place, in any format and container. Its chunks are yours to keep. */
export function read(
  place: string,
  options: ReadOptions & Options & { paths?: string[] } = {},
): AsyncIterableIterator<PackageEvent> {
  const checked = checkOptions(options, `${CONTEXT} ${READING} paths`)
  const { paths, changer } = checked
  const source = sourceOf(checkedPlace(place), checked)
  const events = watched(checked, (session) => openSource(source, { paths }, { ...session, changer }))
  return stage<PackageEvent, PackageEvent>(checked, async function* (abortable) {
    yield* abortable
  })(events)
}

/** Turns a deframed AXF object into a package. */
export const readFooters: typeof readFootersStage = (options = {}) =>
  stage(options, (parts) => new SourceWatch().over(readFootersStage(options)(parts)))

/** Writes bytes to a file, all or nothing; or to a pipe or socket. */
export const writeBytes =
  (place: string, options: Options & { force?: boolean } = {}) =>
  async (source: AsyncIterable<Uint8Array>): Promise<void> => {
    const { force = false, ...context } = checkOptions(options, `${CONTEXT} force`)
    const parsed = checkedPlace(place)
    if (parsed.stream) return drainInto(await parsed.stream.sink(force, context), source)
    if (!parsed.store || parsed.medium)
      throw unable(parsed, 'bytes go to a file, a pipe or a socket; convert() writes to anything else')
    await parsed.store.checkVacant('file', force)
    await drainInto(parsed.store.fileSink(force, context), source)
  }

/** Writes entries as a folder, all or nothing. */
export const writeFolder =
  (path: string, options: Options & { force?: boolean } = {}) =>
  async (source: AsyncIterable<Piece[]>): Promise<void> => {
    const { force = false, ...context } = checkOptions(options, `${CONTEXT} force`)
    const { store } = stored(checkedPlace(path))
    await store.checkVacant('folder', force)
    await drainInto(store.folderSink({ ...contextOf(context), force }), source)
  }

/** Writes an AXF object as NAME.1.axf, NAME.2.axf and so on, and then tells of each fragment. */
export function span(path: string, given: Options & { size: number; force?: boolean }): Stage<Uint8Array, Fragment> {
  const options = checkOptions(given, `${CONTEXT} size force`)
  return stage(options, async function* (source) {
    const outlets = fileOutlets(stored(checkedPlace(path)), [], options.force ?? false, contextOf(options))
    const fragments: Fragment[] = []
    try {
      for await (const fragment of spanOver({ ...options, outlets })(source)) fragments.push(fragment)
      yield* (await outlets.commit()).map((place, at) => ({ ...(fragments[at] as Fragment), place }))
    } finally {
      await outlets.close()
    }
  })
}
