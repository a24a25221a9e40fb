/** A stage from a module of the user's own, between guards. */
import { resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { importModule } from '../lib/installed/import-module.js'
import { ofUsersCode } from '../lib/guard/users-code.js'
import type { Renamer } from '../lib/model/renaming.js'
import type { NewFiles } from '../lib/places/caller/files.js'
import { guardEntries } from '../lib/guard/entries.js'
import { guardPackage } from '../lib/guard/packages.js'
import { blaming, type Blame } from '../lib/guard/rules.js'
import { SourceWatch } from '../lib/guard/source-watch.js'
import { bytesIn, type EntryStream, type PackageEvent, type PackageStream, type Piece } from '../lib/model/model.js'
import { ownCopy } from '../lib/streams/bytes.js'
import { firstAndAll, prepend, stage, type Context, type Stage } from '../lib/streams/stage.js'
import { asStage, type StageLike } from '../lib/streams/adapters.js'
import { addFiles } from './add-files.js'
import { eachFile, type Visitor } from './each-file.js'
import { mapFiles, type Mapper } from './map-files.js'
import { rename } from './rename.js'

type Kind = 'package' | 'entries' | 'bytes'

export interface ModuleOptions {
  path: string
  takes: Kind
  gives?: Kind
  options?: Record<string, unknown>
}

type Options = ModuleOptions & Context
type AnyStage = Stage<unknown, unknown>

const ownPieces = (pieces: Piece[]): Piece[] => pieces.map((piece) => ({ ...piece, bytes: ownCopy(piece.bytes) }))

/** Our chunks are lent, and a user's stage may keep what it is given, so it gets copies. */
function copied(item: unknown): unknown {
  if (item instanceof Uint8Array) return ownCopy(item)
  if (Array.isArray(item)) return ownPieces(item as Piece[])
  const event = item as PackageEvent
  return event.type === 'pieces' ? { ...event, pieces: ownPieces(event.pieces) } : event
}

/** As a module's second argument, so that it needs no import to work file by file. */
const fileStagesIn = (context: Context): object => ({
  rename: (pathFor: Renamer) => rename(pathFor, context),
  addFiles: (files: NewFiles) => addFiles(files, context),
  mapFiles: (globs: string | string[], map: Mapper) => mapFiles([globs].flat(), map, context),
  eachFile: (visitor: Visitor) => eachFile(visitor, context),
})

/** The module's default export takes the options, and gives a stage, a Node Transform or a Web TransformStream. */
async function load({ path, options, signal, report, notify }: Options): Promise<AnyStage> {
  try {
    const { default: create } = (await importModule(pathToFileURL(resolve(path)).href)) as { default?: unknown }
    if (typeof create !== 'function') throw new Error('its default export is not a function')
    const created = (create as (options: object, stages: object) => Promise<StageLike<unknown, unknown>>)(
      { ...options, signal, report, notify },
      fileStagesIn({ signal, report, notify, isGuarded: true }),
    )
    return asStage(await created, { signal })
  } catch (error) {
    throw await ofUsersCode('DEFINITION_INVALID', path, error)
  }
}

export async function userStage(options: Options): Promise<AnyStage> {
  const { path, takes, gives = takes, signal, notify } = options
  const transform = await load(options)
  const blame = blaming(path)
  return stage({ signal }, async function* (source) {
    const watch = takes === 'package' && gives === 'package' ? new SourceWatch(true) : undefined
    const output = toItsEnd(transform, watch?.over(source as PackageStream) ?? source, takes, blame)
    try {
      if (gives === 'package') yield* guardedPackage(output as PackageStream, { blame, watch, notify })
      else if (gives === 'entries') yield* guardEntries(output as EntryStream, blame)
      else yield* onlyBytes(output, blame)
    } catch (error) {
      throw await ofUsersCode('STAGE_FAILED', path, error)
    }
  })
}

/** Whatever the stage does, its input's errors are heard, and its input is read to the end, where the last checks are. */
async function* toItsEnd(
  transform: AnyStage,
  source: AsyncIterable<unknown>,
  takes: Options['takes'],
  blame: Blame,
): AsyncGenerator<unknown> {
  const items = source[Symbol.asyncIterator]()
  let fault: { error: unknown } | undefined
  async function* input(): AsyncGenerator<unknown> {
    try {
      for (let next; !(next = await items.next()).done;) yield copied(next.value)
    } catch (error) {
      fault = { error }
      throw error
    }
  }
  for await (const item of transform(input())) {
    if (fault) break
    yield item
  }
  if (fault) throw fault.error
  for await (const unread of input())
    if (takes !== 'package' && bytesIn(unread) > 0) throw blame(undefined, 'a stage reads all of its input')
}

async function* onlyBytes(source: AsyncIterable<unknown>, blame: Blame): AsyncGenerator<Uint8Array> {
  for await (const item of source) {
    if (!(item instanceof Uint8Array)) throw blame(undefined, 'bytes come in a Uint8Array')
    yield item
  }
}

/**
 * A stage announces other bytes for a file by describing a new entry, which the file's pieces then carry. One that
 * copies the entry anew for its pieces is merely copying. Its first pieces show which kind it is.
 */
async function* guardedPackage(
  source: PackageStream,
  options: { blame: Blame; watch?: SourceWatch; notify?: Context['notify'] },
): AsyncGenerator<PackageEvent> {
  const events = source[Symbol.asyncIterator]()
  const opening = await events.next()
  const first =
    !opening.done && opening.value?.type === 'description' ? opening.value.description?.files?.[0] : undefined
  let rest: AsyncIterator<PackageEvent> = events
  let isMerelyCopying = false
  if (first && options.watch?.entries.has(first) === false) {
    const { first: next, all } = await firstAndAll({ [Symbol.asyncIterator]: () => events })
    isMerelyCopying = next?.type === 'pieces' && next.pieces?.[0]?.entry !== first
    rest = all[Symbol.asyncIterator]()
  }
  for await (const event of guardPackage(prepend(opening, rest), { ...options, copiesReplace: !isMerelyCopying })) {
    const isUnchecked =
      event.type === 'description' && !event.description.files.every((it) => options.watch?.entries.has(it))
    // New files have been hashed by nobody, so the writers must check again.
    yield isUnchecked ? { ...event, description: { ...event.description, computed: undefined } } : event
  }
}
