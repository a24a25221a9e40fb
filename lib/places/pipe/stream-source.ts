import { createReadStream, fstatSync, open } from 'node:fs'
import { Socket } from 'node:net'
import { finished, type Readable } from 'node:stream'
import { isatty } from 'node:tty'
import { promisify } from 'node:util'
import { BLOCK_SIZE, takeBlock, type Block, type BlockPool } from '../../streams/blocks.js'
import { ArcpipeError, ioError } from '../../errors.js'
import type { ByteStream } from '../../model/model.js'
import { stage, type Context, type Session } from '../../streams/stage.js'
import { notOpened } from '../disk/file-source.js'
import { watchFile } from '../disk/file-stamp.js'
import type { OpenedStream } from '../place.js'

/** How long a block that is not full waits for more. */
const LINGER_MS = 10

/** A pipe gives 64 KiB at a time. Gathered into blocks, its bytes cost few promises, and other threads can hash them. */
async function* inBlocks(stream: Readable, pool: BlockPool | undefined): AsyncGenerator<Uint8Array> {
  const gathered: (Block & { filled: number })[] = []
  let ending: { error?: Error | null } | undefined
  let wake: (() => void) | undefined
  const gather = (chunk: Buffer): void => {
    const last = gathered.at(-1)
    const block = last && last.filled + chunk.length <= last.bytes.length ? last : undefined
    if (block) return void block.bytes.fill(chunk, block.filled, (block.filled += chunk.length))
    const { bytes, release } = pool
      ? takeBlock(pool, Math.max(BLOCK_SIZE, chunk.length))
      : takeBlock(pool, chunk.length)
    if (gathered.push({ bytes: bytes.fill(chunk, 0, chunk.length), release, filled: chunk.length }) > 2) stream.pause()
    wake?.()
  }
  const change = (): Promise<void> => new Promise((resolve) => (wake = resolve))
  finished(stream.on('data', gather), { writable: false }, (error) => {
    ending = { error }
    wake?.()
  })
  try {
    for (;;) {
      while (gathered.length === 0 && !ending) await change()
      if (gathered.length === 1 && !ending) {
        const timer = setTimeout(() => wake?.(), LINGER_MS)
        await change().then(() => clearTimeout(timer))
      }
      const block = gathered.shift()
      if (!block) break
      stream.resume()
      yield block.bytes.subarray(0, block.filled)
      block.release()
    }
    if (ending?.error) throw ending.error
  } finally {
    stream.off('data', gather).pause()
  }
}

/** A Node stream as a source that an abort ends even while it is stalled. */
export function streamSource(
  stream: Readable,
  explain: (error: unknown) => ArcpipeError,
  context: Context,
  checkUnchanged?: () => void,
): ByteStream {
  async function* chunks(): AsyncGenerator<Uint8Array> {
    try {
      for await (const block of inBlocks(stream, context.blocks)) {
        checkUnchanged?.()
        yield block
      }
    } catch (error) {
      throw explain(error)
    }
  }
  return stage<Uint8Array, Uint8Array>(context, async function* (source) {
    yield* source
  })(chunks())
}

/** Pipes are polled, so that no thread blocks on one; anything else is read in large blocks. */
function readableOf(descriptor: number): Readable {
  const stats = fstatSync(descriptor)
  if (stats.isFIFO() || stats.isSocket()) return new Socket({ fd: descriptor, readable: true, writable: false })
  return createReadStream('', { fd: descriptor, highWaterMark: BLOCK_SIZE, autoClose: descriptor > 2 })
}

function opened(label: string, descriptor: number, session: Session): OpenedStream {
  const checkUnchanged = fstatSync(descriptor).isFile() ? watchFile(label, descriptor) : undefined
  const stream = readableOf(descriptor)
  session.cleanup.add(() => stream.destroy())
  return {
    kind: 'stream',
    label,
    bytes: streamSource(stream, (error) => ioError('read', label, error), session, checkUnchanged),
  }
}

export function openStandardInput(session: Session): Promise<OpenedStream> {
  if (!isatty(0)) return Promise.resolve(opened('standard input', 0, session))
  return Promise.reject(
    new ArcpipeError('USAGE', '-', 'standard input is a terminal; pipe a package in, or name a file'),
  )
}

export async function openNamedStream(path: string, session: Session): Promise<OpenedStream> {
  const descriptor = await promisify(open)(path, 'r').catch((error) => Promise.reject(notOpened(path, error)))
  return opened(path, descriptor, session)
}
