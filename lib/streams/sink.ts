import { ioError } from '../errors.js'
import type { ByteStream } from '../model/model.js'
import { hold } from './blocks.js'
import { fromArray, handled } from './stage.js'

/** Where a stream ends. A job commits its sinks only after every one of them has written everything. */
export interface Sink<Item> {
  write(source: AsyncIterable<Item>): Promise<void>
  commit(): Promise<void>
  /** Removes whatever was not committed, and closes the sink. Called however the job ends. */
  close(): Promise<void>
}

/** Writes all of it, or nothing. */
export async function drainInto<Item>(sink: Sink<Item>, source: AsyncIterable<Item> | Iterable<Item>): Promise<void> {
  try {
    await sink.write(Symbol.asyncIterator in source ? source : fromArray(source))
    await sink.commit()
  } finally {
    await sink.close()
  }
}

/** Writes each chunk while the next is being made. Returns the number of bytes written. */
export async function writeOverlapped(
  label: string,
  source: ByteStream,
  write: (chunk: Uint8Array) => Promise<void>,
): Promise<number> {
  let writing = Promise.resolve()
  let total = 0
  for await (const chunk of source) {
    const release = hold([chunk])
    await writing
    writing = handled(write(chunk).then(release, (error) => Promise.reject(ioError('write', label, error))))
    total += chunk.length
  }
  await writing
  return total
}
