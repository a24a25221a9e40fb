import { createReadStream, fstatSync, open } from 'node:fs'
import { Socket } from 'node:net'
import type { Readable } from 'node:stream'
import { promisify } from 'node:util'
import { BLOCK_SIZE } from '../blocks.js'
import { ArcpipeError, ioError } from '../errors.js'
import type { ByteStream } from '../model.js'
import { stage, type Context } from '../stage.js'
import type { Cleanup } from './cleanup.js'

/** A Node stream as a source that an abort ends even while it is stalled. */
export function streamSource(label: string, stream: Readable, cleanup: Cleanup, context: Context): ByteStream {
  cleanup.add(() => stream.destroy())
  async function* chunks(): AsyncGenerator<Uint8Array> {
    try {
      yield* stream as AsyncIterable<Buffer>
    } catch (error) {
      throw ioError('read', label, error)
    }
  }
  return stage<Uint8Array, Uint8Array>(context, async function* (source) {
    yield* source
  })(chunks())
}

/** Pipes are polled, so that no thread blocks on one; anything else is read in large blocks. */
export function readableOf(descriptor: number): Readable {
  const stats = fstatSync(descriptor)
  if (stats.isFIFO() || stats.isSocket()) return new Socket({ fd: descriptor, readable: true, writable: false })
  return createReadStream('', { fd: descriptor, highWaterMark: BLOCK_SIZE, autoClose: descriptor > 2 })
}

export async function standardInput(): Promise<Readable> {
  const { isatty } = await import('node:tty')
  if (isatty(0)) throw new ArcpipeError('USAGE', '-', 'standard input is a terminal; pipe a package in, or name a file')
  return readableOf(0)
}

export const openDescriptor = promisify(open)
