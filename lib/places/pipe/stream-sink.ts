import { constants, createWriteStream, fstatSync, fsync, open, type Stats } from 'node:fs'
import { Socket } from 'node:net'
import type { Writable } from 'node:stream'
import { isatty } from 'node:tty'
import { promisify } from 'node:util'
import { ArcpipeError, ioError } from '../../errors.js'
import { writeOverlapped, type Sink } from '../../streams/sink.js'
import { untilAborted, type Context } from '../../streams/stage.js'

/** Of Linux's st driver. */
const TAPE_MAJOR = 9

/** Pipes are polled: `process.stdout` would block on a stalled reader, and with it Ctrl-C. */
function writableOf(descriptor: number): Writable {
  const stats = fstatSync(descriptor)
  if (stats.isFIFO() || stats.isSocket()) return new Socket({ fd: descriptor, readable: false, writable: true })
  return createWriteStream('', { fd: descriptor, autoClose: descriptor > 2 })
}

/** What has gone into a pipe cannot be taken back, but a failed job leaves it visibly cut short. */
export function streamSink(label: string, connect: () => Promise<Writable>, { signal }: Context): Sink<Uint8Array> {
  let stream: Writable | undefined
  return {
    async write(source) {
      const target = (stream = await connect())
      // Each failure also reaches the callback of the write that met it.
      target.on('error', () => undefined)
      const send = (chunk: Uint8Array): Promise<void> =>
        new Promise((resolve, reject) => target.write(chunk, (error) => (error ? reject(error) : resolve())))
      await untilAborted(writeOverlapped(label, source, send), signal)
    },
    commit: () => Promise.resolve(),
    close: () => Promise.resolve(void (stream instanceof Socket && stream.destroy())),
  }
}

export function standardOutputSink(_force: boolean, context: Context): Promise<Sink<Uint8Array>> {
  const label = 'standard output'
  if (isatty(1))
    return Promise.reject(new ArcpipeError('USAGE', '-', `${label} is a terminal; pipe it on, or name a file`))
  // A shell may have made it a file, which must be on the disk before anyone deletes an original.
  const commit = async (): Promise<void> => {
    if (fstatSync(1).isFile())
      await promisify(fsync)(1).catch((error) => Promise.reject(ioError('write', label, error)))
  }
  return Promise.resolve({ ...streamSink(label, () => Promise.resolve(writableOf(1)), context), commit })
}

export function namedStreamSink(
  path: string,
  stats: Stats,
  force: boolean,
  context: Context,
): Promise<Sink<Uint8Array>> {
  const isTape =
    process.platform === 'linux' && stats.isCharacterDevice() && ((stats.rdev >>> 8) & 0xfff) === TAPE_MAJOR
  if (isTape && !force) {
    const reason = `it is a tape drive; name it as tape:${path}, or --force would delete all behind where the tape stands`
    return Promise.reject(new ArcpipeError('DESTINATION_EXISTS', path, reason))
  }
  const connect = (): Promise<Writable> =>
    promisify(open)(path, constants.O_WRONLY).then(writableOf, (error) => Promise.reject(ioError('write', path, error)))
  return Promise.resolve(streamSink(path, connect, context))
}
