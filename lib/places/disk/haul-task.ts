/** Reads one large file, hashes it, and writes it where it belongs, all in one thread and one small buffer. */
import { closeSync, fstatSync, openSync, readSync } from 'node:fs'
import { createInflateRaw } from 'node:zlib'
import { multiHasherOf } from '../../checksums/compare.js'
import type { HasherName } from '../../checksums/hashers.js'
import { ArcpipeError } from '../../errors.js'
import type { ByteStream } from '../../model/model.js'
import { newBlock } from '../../streams/blocks.js'
import { paceWith } from '../../streams/crew.js'
import { Signals, type Extent, type Haul, type Hauled, type Order } from '../../streams/hauling.js'
import { fromArray } from '../../streams/stage.js'
import { sizeInStoredBlocks, STORED_BLOCK, STORED_HEADER, storedHeader } from '../../streams/stored-blocks.js'
import type { Threads } from '../../streams/threads.js'
import { isZlibError, throughZlib } from '../../streams/zlib.js'
import { systemPath } from '../../text/names.js'
import { changed } from './file-stamp.js'
import { modifiedOf, OPEN_FLAGS, unreadable } from './read-task.js'
import { maySeek, openSpot } from './spots.js'
import type { Storage } from './storage.js'
import { Turns } from './turns.js'

/** A file as it was when the job first saw it. One with no descriptor is opened by its location. */
export interface Seen {
  location: string
  descriptor?: number
  size: number
  modified: number
}

interface HaulJob extends Order, Extent {
  file: Seen
  /** It gives way to other threads while the storage is slow. */
  takesTurns: boolean
  isSourceSolid: boolean
}

/** It stays in the processor's cache from the read to the write, and takes too few calls for V8 to spend time on optimising them. */
const CHUNK = 2 * 2 ** 20
const INFLATED_CHUNK = 256 * 1024
const MOST_ON_A_SHARE = 4

/** Undefined where files are best read one at a time. */
export function haulOf(file: Seen, extent: Extent, storage: Storage, threads: Threads | undefined): Haul | undefined {
  const pace = paceWith(threads, storage.pace)
  if (!threads || pace === 'seeking') return undefined
  const width = threads.concurrency ?? Math.max(threads.cores, pace === 'waiting' ? MOST_ON_A_SHARE : 1)
  const takesTurns = threads.concurrency === undefined
  return (order) =>
    threads.pool(width, 'long').run(haulTask, { ...order, ...extent, file, takesTurns, isSourceSolid: storage.isSolid })
}

/** The stored bytes are not what the container says. Reading them in order will tell how. */
class Irregular extends Error {}

let buffer: Buffer | undefined

async function haul(job: HaulJob): Promise<Hauled | undefined> {
  const { file } = job
  const signals = new Signals(job.signals)
  const turns = new Turns(signals, {
    read: job.takesTurns && !job.isSourceSolid,
    write: job.takesTurns && maySeek(job.spot),
  })
  const descriptor = file.descriptor ?? reading(file, () => openSync(systemPath(file.location), OPEN_FLAGS))
  try {
    checkUnchanged(file, descriptor)
    const stored = (length: number): Iterable<Buffer> => chunksOf(job, descriptor, length, turns)
    return await carry(job, bodyOf(job, stored), signals, turns, () => checkUnchanged(file, descriptor))
  } finally {
    turns.end()
    if (file.descriptor === undefined) closeSync(descriptor)
  }
}

async function carry(
  { hashers: names, spot, size }: HaulJob,
  body: ByteStream | Iterable<Uint8Array>,
  signals: Signals,
  turns: Turns,
  checkSource: () => void,
): Promise<Hauled | undefined> {
  const hasher = await multiHasherOf(names as HasherName[])
  const output = openSpot(spot, size)
  let offset = 0
  try {
    for await (const bytes of body) {
      if (offset + bytes.length > size) throw new Irregular()
      hasher.update(bytes)
      turns.time('write', bytes.length, () => output.write(bytes, offset))
      offset += bytes.length
      signals.addMoved(bytes.length)
    }
    if (offset < size) throw new Irregular()
    checkSource()
    turns.end()
    return { digests: hasher.finish(), isReduced: !output.finish() }
  } catch (error) {
    output.abandon()
    signals.addMoved(-offset)
    if (error instanceof Irregular || isZlibError(error)) return undefined
    throw error
  }
}

function bodyOf(
  { size, storedSize, isDeflated }: Extent,
  stored: (length: number) => Iterable<Buffer>,
): ByteStream | Iterable<Uint8Array> {
  if (!isDeflated) return stored(CHUNK)
  if (storedSize === sizeInStoredBlocks(size))
    return unblocked(stored(CHUNK - (CHUNK % (STORED_HEADER + STORED_BLOCK))), size)
  return throughZlib(fromArray(stored(INFLATED_CHUNK)), createInflateRaw({ chunkSize: INFLATED_CHUNK }))
}

/** Our own zips hold a large file in deflate's uncompressed blocks, which zlib would only copy. */
function* unblocked(chunks: Iterable<Buffer>, size: number): Generator<Buffer> {
  let remaining = size
  for (const chunk of chunks) {
    for (let at = 0; at < chunk.length; at += STORED_HEADER + STORED_BLOCK) {
      if (!storedHeader(remaining).equals(chunk.subarray(at, at + STORED_HEADER))) throw new Irregular()
      remaining -= STORED_BLOCK
      yield chunk.subarray(at + STORED_HEADER, at + STORED_HEADER + STORED_BLOCK)
    }
  }
}

function* chunksOf(job: HaulJob, descriptor: number, length: number, turns: Turns): Generator<Buffer> {
  const { file, offset, storedSize } = job
  buffer ??= newBlock(CHUNK)
  for (let at = 0; at < storedSize; at += length) {
    const chunk = buffer.subarray(0, Math.min(length, storedSize - at))
    turns.time('read', chunk.length, () => {
      for (let filled = 0, count; filled < chunk.length; filled += count) {
        count = reading(file, () => readSync(descriptor, chunk, filled, chunk.length - filled, offset + at + filled))
        if (count === 0) throw new ArcpipeError('SOURCE_CHANGED', file.location, 'it shrank while it was being read')
      }
    })
    yield chunk
  }
}

function checkUnchanged(file: Seen, descriptor: number): void {
  const stats = reading(file, () => fstatSync(descriptor))
  if (stats.size !== file.size || modifiedOf(stats) !== file.modified) throw changed(file.location)
}

function reading<Result>({ location }: Seen, call: () => Result): Result {
  try {
    return call()
  } catch (error) {
    throw unreadable(location, error)
  }
}

export const haulTask = { name: 'haul', run: haul }
