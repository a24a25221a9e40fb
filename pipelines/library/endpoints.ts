/** Sources and sinks for pipelines that are put together in code. */
import { collect } from 'streaming-iterables'
import type { Fragment } from '../../lib/formats/axf/spanner.js'
import { SourceWatch } from '../../lib/guard/source-watch.js'
import { onDemand } from '../../lib/installed/packages.js'
import { loadLimits } from '../../lib/limits.js'
import type { PackageEvent, PackageStream, Piece } from '../../lib/model/model.js'
import { holdErrors } from '../../lib/places/caller/feeds.js'
import type { NewFiles } from '../../lib/places/caller/files.js'
import { standFor } from '../../lib/places/caller/index.js'
import { stored, unable, type About } from '../../lib/places/place.js'
import { placeOf } from '../../lib/places/table.js'
import { Cleanup } from '../../lib/streams/cleanup.js'
import { drainInto } from '../../lib/streams/sink.js'
import { contextOf, fromArray, stage, type Context, type Session } from '../../lib/streams/stage.js'
import { readFooters as readFootersStage } from '../../transforms/read-footers.js'
import { span as spanOver } from '../../transforms/span.js'
import { sourceOf, type ReadOptions } from '../jobs/source.js'
import { fileOutlets } from '../media/file-outlets.js'
import { storedOutput } from '../runner/outputs.js'
import { checkVacancy } from '../runner/plan.js'
import { openSource } from '../sources/open-source.js'
import { boundFor, checkNotBound, only } from './chain-checks.js'
import { linkOf } from './companions.js'
import type { Destination, Files, Named, Source } from './given.js'
import { settingsOf, underLimits, type LimitOptions } from './limits.js'
import { checkOptions, CONTEXT, READING } from './options.js'

export type Listeners = Pick<Context, 'signal' | 'report' | 'notify'>

/** A source for stages that may be anyone's. What it opens is closed when it ends. */
export function watched(options: Context & LimitOptions, open: (session: Session) => PackageStream): PackageStream {
  async function* events(): PackageStream {
    const cleanup = new Cleanup()
    const close = (): void => void cleanup.run()
    // A source that is stalled does not see that it has been left.
    options.signal?.addEventListener('abort', close)
    try {
      yield* new SourceWatch().over(open({ ...contextOf(options), cleanup }))
    } finally {
      options.signal?.removeEventListener('abort', close)
      await cleanup.run()
    }
  }
  loadLimits()
  return underLimits(settingsOf(options), events())
}

/** The package at a place, in any format and container. Its chunks are yours to keep. */
export function read(
  place: Source,
  options: ReadOptions & Listeners & LimitOptions & { paths?: string[] } = {},
): AsyncIterableIterator<PackageEvent> {
  const checked = checkOptions(options, `${CONTEXT} ${READING} paths limit`)
  const { paths } = checked
  const source = sourceOf(placeOf(place), checked)
  const events = watched(checked, async function* (session) {
    for (const part of [source.place, ...(source.next ?? []), ...(source.against ?? [])]) await checkNotBound(part)
    yield* openSource(source, { paths }, { ...session, onPart: checkNotBound })
  })
  return stage<PackageEvent, PackageEvent>(checked, async function* (abortable) {
    yield* abortable
  })(events)
}

/** A program's own files as a source. They are read as a folder of them would be. The listeners are for a chain. */
export function fromFiles(files: NewFiles, about: About & { name?: string } & Listeners = {}): Files {
  const { name, title, summary, identifiers, signal, report, notify } = checkOptions(
    about,
    `name title summary identifiers ${CONTEXT}`,
  )
  const handle: Files = {
    [Symbol.toStringTag]: 'Files',
    [Symbol.asyncIterator]: () => read(handle, { signal, report, notify }),
  }
  standFor(handle, files, { name, title, summary, identifiers })
  return handle
}

/** Turns a deframed AXF object into a package. */
export const readFooters: typeof readFootersStage = (options = {}) =>
  stage(options, (parts) => new SourceWatch().over(readFootersStage(options)(parts)))

/** Writes bytes to a file, all or nothing, with whatever the stages before have to put beside it; or to a stream. */
export function writeBytes(
  destination: Destination,
  options: Listeners & { force?: boolean } = {},
): (source: AsyncIterable<Uint8Array>) => Promise<void> {
  holdErrors(destination)
  return async (source) => {
    const { force = false, ...listeners } = checkOptions(options, `${CONTEXT} force`)
    const context = contextOf(listeners)
    const place = placeOf(destination)
    const bytes = only('bytes', 'writeBytes', source)
    if (place.stream) return drainInto(await place.stream.sink(force, context), bytes)
    if (!place.store || place.medium)
      throw unable(place, 'bytes go to a file, a pipe or a socket; convert() writes to anything else')
    const link = linkOf(source) ?? { stages: [] }
    const branch = { place, kind: 'file' as const, force, stages: link.stages }
    await checkVacancy(branch)
    const output = storedOutput(branch, context)
    link.facts = output.facts
    await drainInto({ ...output, commit: async () => void (await output.commit()) }, boundFor(branch, bytes))
  }
}

/** Writes entries as a folder, all or nothing. */
export const writeFolder =
  (path: Named, options: Listeners & { force?: boolean } = {}) =>
  async (source: AsyncIterable<Piece[]>): Promise<void> => {
    const { force = false, ...context } = checkOptions(options, `${CONTEXT} force`)
    const place = stored(placeOf(path))
    const entries = boundFor({ place, kind: 'folder', stages: [] }, only('entries', 'writeFolder', source))
    await place.store.checkVacant('folder', force)
    await drainInto(place.store.folderSink({ ...contextOf(context), force }), entries)
  }

type Fragments = AsyncIterableIterator<Fragment>

/** Writes an AXF object as NAME.1.axf, NAME.2.axf and so on. Await its result for the fragments, or iterate it. */
export function span(
  path: Named,
  given: Listeners & { size?: number | string; force?: boolean },
): (source: AsyncIterable<Uint8Array>) => Fragments & PromiseLike<Fragment[] & Fragments> {
  const options = checkOptions(given, `${CONTEXT} size force`)
  const write = stage<Uint8Array, Fragment>(options, async function* (source) {
    const place = stored(placeOf(path))
    const bytes = boundFor({ place, kind: 'fragments', stages: [] }, only('bytes', 'span', source))
    const outlets = fileOutlets(place, [], options.force ?? false, contextOf(options))
    const fragments: Fragment[] = []
    try {
      for await (const fragment of spanOver({ ...options, outlets })(bytes)) fragments.push(fragment)
      yield* (await outlets.commit()).map((label, at) => ({ ...(fragments[at] as Fragment), place: label }))
    } finally {
      await outlets.close()
    }
  })
  return (source) => awaitable(write(source))
}

/** What the awaiting gives is a list, and an iterator too, since a program may await a chain only to iterate it. */
function awaitable(fragments: Fragments): Fragments & PromiseLike<Fragment[] & Fragments> {
  const all = onDemand(async () => {
    const list = await collect(fragments)
    const again = fromArray([...list])
    for (const key of ['next', 'return'] as const) Object.defineProperty(list, key, { value: again[key].bind(again) })
    return Object.defineProperty(list, Symbol.asyncIterator, { value: () => fromArray([...list]) }) as Fragment[] &
      Fragments
  })
  const promised: Pick<Promise<Fragment[] & Fragments>, 'then' | 'catch' | 'finally'> = {
    then: (resolve, reject) => all().then(resolve, reject),
    catch: (reject) => all().catch(reject),
    finally: (last) => all().finally(last),
  }
  return Object.assign(fragments, promised)
}
