import { consume } from 'streaming-iterables'
import type { CheckerOptions } from '../lib/checksums/checker.js'
import { warning } from '../lib/errors.js'
import { afterCheck, withDigests } from '../lib/guard/checking.js'
import { asAltered } from '../lib/model/identity.js'
import {
  described,
  wholePiece,
  type ByteStream,
  type Entry,
  type PackageEvent,
  type PackageStream,
  type Piece,
} from '../lib/model/model.js'
import { supplyOf, type Body } from '../lib/places/caller/bodies.js'
import { Pile } from '../lib/places/disk/pile.js'
import { copiedToTemporary } from '../lib/places/disk/spool.js'
import { withSession } from '../lib/streams/cleanup.js'
import { packageFile, type PackageFile } from '../lib/streams/package-file.js'
import { contextOf, untilAborted, type Context, type Session, type Stage } from '../lib/streams/stage.js'
import { inBatches, piecesOf } from '../lib/streams/tree.js'
import { globMatcher } from '../lib/text/globs.js'
import { nowInMicroseconds } from '../lib/text/time.js'

/** Gives a file's new body, or nothing to leave it as it is. */
export type Mapper = (file: PackageFile) => Body | undefined | Promise<Body | undefined>

interface Waiting {
  entry: Entry
  read: () => ByteStream
  isNew?: boolean
}

/**
 * Gives other bodies to the files that match, once they have passed their own checksums. A damaged one is left as it is.
 * A description has every size, so all files up to the last match must wait until that is mapped.
 */
export function mapFiles(
  globs: readonly string[],
  map: Mapper,
  options: Context & Pick<CheckerOptions, 'keepGoing'> = {},
): Stage<PackageEvent, PackageEvent> {
  const matches = globMatcher(globs)
  const isChosen = ({ kind, path }: Entry): boolean => kind === 'file' && matches(path)

  async function* mapped(source: PackageStream, session: Session): AsyncGenerator<PackageEvent> {
    const events = source[Symbol.asyncIterator]()
    session.cleanup.add(() => events.return?.())
    const { value: first } = await events.next()
    const description = described(first?.type === 'description' ? first.description : undefined)
    const count = description.files.findLastIndex(isChosen) + 1
    if (count === 0)
      session.report?.(warning('PATH_NOT_FOUND', description.name, `no file in it matches ${globs.join(' or ')}`))

    const pile = new Pile(session, () =>
      session.notify?.(`the files up to the last that is mapped are spooled: first ${copiedToTemporary()}`),
    )
    const waiting: Waiting[] = []
    const beyond: Piece[] = []
    while (waiting.length < count) {
      const { value: event } = await events.next()
      for (const piece of event?.type === 'pieces' ? event.pieces : described<Piece[]>(undefined)) {
        const { entry, bytes, last } = piece
        if (waiting.length === count) beyond.push(piece)
        else await pile.add(bytes)
        if (!last || waiting.length === count) continue
        const end = pile.size
        const original = { entry, read: () => pile.read(end - entry.size, end) }
        waiting.push(isChosen(entry) && !entry.damage ? await replaced(original, map, pile, session) : original)
      }
    }
    const fresh = waiting.filter(({ isNew }) => isNew)
    await consume(
      withDigests(
        fresh.map(({ entry }) => entry),
        inBatches(replayed(fresh)),
        description,
        session,
      ),
    )

    const files = description.files.map((file, at) => waiting[at]?.entry ?? file)
    yield {
      type: 'description',
      description: fresh.length > 0 ? asAltered({ ...description, files }, session.notify) : description,
    }
    for await (const pieces of inBatches(replayed(waiting))) yield { type: 'pieces', pieces }
    if (beyond.length > 0) yield { type: 'pieces', pieces: beyond }
    yield* { [Symbol.asyncIterator]: () => events }
  }
  return afterCheck('mapFiles', options, (source) =>
    withSession(contextOf(options), (session) => mapped(source, session)),
  )
}

async function replaced(original: Waiting, map: Mapper, pile: Pile, session: Session): Promise<Waiting> {
  const { path, kind, mode, mediaType, identifiers, attributes } = original.entry
  const body = await untilAborted(Promise.resolve(map(packageFile(original.entry, original.read))), session.signal)
  if (body === undefined) return original
  const { size, read } = await pile.keep(supplyOf(path, body, session).read())
  const entry = { path, kind, size, mode, modified: nowInMicroseconds(), mediaType, identifiers, attributes }
  return { entry, read, isNew: true }
}

async function* replayed(files: readonly Waiting[]): AsyncGenerator<Piece> {
  for (const { entry, read } of files) {
    if (entry.size === 0) yield wholePiece(entry)
    for await (const pieces of piecesOf(entry, read())) yield* pieces
  }
}
