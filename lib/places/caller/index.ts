/** What a program hands over in place of a name: a stream, a Blob, bytes, or files of its own. */
import { basename } from 'node:path'
import { Readable } from 'node:stream'
import { ioError } from '../../errors.js'
import type { ByteStream } from '../../model/model.js'
import type { SeekableSource } from '../../streams/byte-source.js'
import { BLOCK_SIZE } from '../../streams/blocks.js'
import { fromArray, type Session } from '../../streams/stage.js'
import { addressOf } from '../disk/staging.js'
import { streamSource } from '../pipe/stream-source.js'
import type { About, Opened, Place } from '../place.js'
import { blocksOf, bytesAtHand } from './bodies.js'
import { bytesOfFeed, holdErrors, isFeed, release, type Feed } from './feeds.js'
import { checkNewFiles, treeOfFiles, type NewFiles } from './files.js'
import { isOutflow, outflowSink } from './sink.js'

const known = new WeakMap<object, Place>()
let count = 0

/** It has no text by which it could be named again, but one that tells it from all others. */
function unnamed(label: string): Place {
  const text = `caller://${count++}`
  return { text, absolute: text, label }
}

export function callerPlace(value: unknown): Place | undefined {
  if (typeof value !== 'object' || value === null) return undefined
  const place = known.get(value) ?? wholePlace(value) ?? streamPlace(value)
  if (place) known.set(value, place)
  return place
}

/** Makes `handle` stand for a folder of these files. */
export function standFor(handle: object, files: NewFiles, { name, ...about }: About & { name?: string }): Place {
  checkNewFiles(files)
  const read = (session: Session): Promise<Opened> =>
    Promise.resolve({ kind: 'folder', about, list: () => treeOfFiles(files, session) })
  const place = { ...unnamed(name ?? 'the files'), name, read }
  known.set(handle, place)
  return place
}

function wholePlace(value: object): Place | undefined {
  const bytes = bytesAtHand(value)
  if (!bytes && !(value instanceof Blob)) return undefined
  const name = 'name' in value && typeof value.name === 'string' ? basename(value.name) : undefined
  const label = name ?? 'the bytes'
  const source: SeekableSource = bytes
    ? { label, size: bytes.length, read: (start, end) => fromArray(blocksOf(bytes.subarray(start, end))) }
    : { label, size: (value as Blob).size, read: (start, end) => sliced(label, value as Blob, start, end) }
  const opened: Opened = { kind: 'file', source, checkUnchanged: () => Promise.resolve() }
  return { ...unnamed(label), name, read: () => Promise.resolve(opened) }
}

async function* sliced(label: string, blob: Blob, start = 0, end = blob.size): ByteStream {
  const last = Math.min(end, blob.size)
  for (let at = start, length = 2 ** 16; at < last; length = Math.min(2 * length, BLOCK_SIZE)) {
    const slice = blob.slice(at, Math.min((at += length), last))
    const bytes: ArrayBuffer = await slice.arrayBuffer().catch((error) => Promise.reject(ioError('read', label, error)))
    yield Buffer.from(bytes)
  }
}

function streamPlace(value: object): Place | undefined {
  const feed = isFeed(value) ? value : undefined
  const outflow = isOutflow(value) ? value : undefined
  if (!feed && !outflow) return undefined
  holdErrors(value)
  const path = 'path' in value && 'fd' in value && typeof value.path === 'string' ? value.path : undefined
  const label = path ?? 'the stream'
  return {
    ...unnamed(label),
    name: path && feed ? basename(path) : undefined,
    address: path === undefined ? undefined : (followsLink) => addressOf(path, followsLink),
    read: feed && ((session) => Promise.resolve(openFeed(label, feed, session))),
    stream: outflow && { sink: (_force, context) => Promise.resolve(outflowSink(label, outflow, context)) },
  }
}

function openFeed(label: string, feed: Feed<unknown>, session: Session): Opened {
  const ending = new AbortController()
  const stream = Readable.from(bytesOfFeed(label, feed, { signal: ending.signal }), { objectMode: false })
  holdErrors(stream)
  session.cleanup.add(() => {
    ending.abort()
    stream.destroy()
    release(feed)
  })
  return { kind: 'stream', label, bytes: streamSource(stream, (error) => ioError('read', label, error), session) }
}
