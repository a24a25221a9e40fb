/** A caller's files as a tree. */
import { parseDigest } from '../../checksums/algorithms.js'
import { sizeMismatch } from '../../checksums/verdict.js'
import { ArcpipeError } from '../../errors.js'
import { checkEntry } from '../../guard/rules.js'
import { takeInventory } from '../../model/inventory.js'
import { NO_BYTES, type ByteStream, type Digest, type Entry, type EntryStream, type Piece } from '../../model/model.js'
import { ownCopy } from '../../streams/bytes.js'
import { handled, type Session } from '../../streams/stage.js'
import { inBatches, type Tree } from '../../streams/tree.js'
import { safePath } from '../../text/names.js'
import { Pile } from '../disk/pile.js'
import { copiedToTemporary } from '../disk/spool.js'
import { bytesAtHand, supplyOf, type Body, type Supply } from './bodies.js'
import { has, holdErrors, release, takeOnce } from './feeds.js'

export interface NewFile {
  /** One that ends in a slash is a folder. */
  path: string
  /** A function is called when the body is needed, which may be more than once. */
  body?: Body | (() => Body | Promise<Body>)
  /** Spares a stream being spooled. */
  size?: number
  /** What the body is checked against. */
  digests?: readonly Digest[]
  modified?: Date
  mode?: number
  mediaType?: string
  /** A link's body is its target. */
  kind?: 'file' | 'link'
}

export type NewFiles = Iterable<NewFile> | AsyncIterable<NewFile>

/** As soon as they are given. */
export function checkNewFiles(files: NewFiles): void {
  if (typeof files !== 'object' || !(has(files, Symbol.iterator) || has(files, Symbol.asyncIterator)))
    throw new ArcpipeError('USAGE', undefined, 'files are given as a list of { path, body }')
  for (const file of Array.isArray(files) ? (files as (NewFile | undefined)[]) : []) holdErrors(file?.body)
}

const refusal = (path: string | undefined, rule: string): ArcpipeError => new ArcpipeError('USAGE', path, rule)

function entryOf(file: NewFile): Entry {
  if (typeof file?.path !== 'string') throw refusal(undefined, 'each file needs a path')
  const { path, body, size = 0, digests = [], modified, mode, mediaType } = file
  const { kind = (body as Pick<NewFile, 'kind'> | undefined)?.kind ?? 'file' } = file
  const isFolder = path.endsWith('/')
  if (isFolder && body !== undefined) throw refusal(path, 'a path that ends in a slash is a folder, and has no body')
  if (modified !== undefined && !(modified instanceof Date)) throw refusal(path, 'its time must be a Date')
  if (mediaType !== undefined && typeof mediaType !== 'string') throw refusal(path, 'its media type must be text')
  const isDigest = (it?: Digest): boolean => typeof it?.algorithm === 'string' && typeof it.value === 'string'
  if (!Array.isArray(digests) || !digests.every(isDigest))
    throw refusal(path, 'its digests are a list of { algorithm, value }')
  const declared = (digests as Digest[]).map(({ algorithm, value }) => parseDigest(algorithm, value))
  const entry: Entry = {
    path: safePath(path),
    kind: isFolder ? 'folder' : kind,
    size,
    mode,
    modified: modified && modified.getTime() * 1000,
    mediaType,
    declared: declared.length > 0 ? declared : undefined,
  }
  checkEntry(entry, refusal)
  return entry
}

export async function treeOfFiles(files: NewFiles, session: Session): Promise<Tree> {
  if (has(files, 'next') || Symbol.asyncIterator in files) takeOnce('the list of files', files)
  // The next file of an async source, such as a tar parser, may come only once this one's body has been read.
  const comesByTurns = Symbol.asyncIterator in files
  const entries: Entry[] = []
  const supplies = new Map<Entry, Supply['read']>()
  const pile = new Pile(session)
  let isSpooling = false
  let isRecognised = false
  for await (const file of files) {
    const entry = entryOf(file)
    entries.push(entry)
    if (entry.kind === 'folder') continue
    // A generator may fill the same buffer for its next file.
    const reusable = Array.isArray(files) ? undefined : bytesAtHand(file.body)
    const body = reusable ? ownCopy(reusable) : (file.body ?? (has(file, 'stream') ? file : undefined))
    let supply = supplyOf(entry.path, body, session)
    const { feed } = supply
    holdErrors(feed)
    if (feed) session.cleanup.add(() => release(feed))
    if ((file.size ?? supply.size) === undefined || (feed && comesByTurns)) {
      if (!isSpooling) session.notify?.(`streams such as ${entry.path} are spooled: first ${copiedToTemporary()}`)
      isSpooling = true
      supply = await pile.keep(supply.read())
    }
    entry.size = file.size ?? (supply.size as number)
    supplies.set(entry, supply.feed ? replaying(entry, supply.read(), () => isRecognised, session) : supply.read)
  }
  async function* pieces(wanted: readonly Entry[]): AsyncGenerator<Piece> {
    for (const entry of wanted) yield* ofItsSize(entry, (supplies.get(entry) as Supply['read'])())
  }
  return {
    ...takeInventory(entries),
    findings: [],
    read: (wanted): EntryStream => inBatches(pieces(wanted)),
    onRecognised: () => void (isRecognised = true),
  }
}

/** What is read of a stream to recognise a package is kept until it has been read again as content. */
function replaying(
  { path }: Entry,
  body: ByteStream,
  isRecognised: () => boolean,
  { cleanup }: Session,
): Supply['read'] {
  const chunks = body[Symbol.asyncIterator]()
  cleanup.add(() => void chunks.return?.())
  let kept: Promise<IteratorResult<Uint8Array>>[] | undefined = []
  return async function* () {
    if (!kept) throw new ArcpipeError('UNSUPPORTED', path, 'a check must read it again, so it cannot be a stream')
    const earlier = kept
    if (isRecognised()) kept = undefined
    for (let at = 0; ; at++) {
      const next = earlier[at] ?? handled(chunks.next())
      if (kept) kept[at] = next
      const item = await next
      if (item.done) return
      yield item.value
    }
  }
}

/** The last piece waits until the body is known to end there. */
async function* ofItsSize(entry: Entry, body: ByteStream): AsyncGenerator<Piece> {
  let final = NO_BYTES
  let length = 0
  for await (const bytes of body) {
    if ((length += bytes.length) > entry.size)
      throw new ArcpipeError('SIZE_MISMATCH', entry.path, `it has more than the ${entry.size} bytes declared`)
    if (length < entry.size) yield { entry, offset: length - bytes.length, bytes, last: false }
    else final = bytes
  }
  if (length < entry.size) throw new ArcpipeError('SIZE_MISMATCH', entry.path, sizeMismatch(length, entry.size))
  yield { entry, offset: length - final.length, bytes: final, last: true }
}
