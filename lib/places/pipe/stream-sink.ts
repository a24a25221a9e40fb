import { createWriteStream, fstatSync } from 'node:fs'
import { Socket } from 'node:net'
import type { Writable } from 'node:stream'
import { untilAborted, type Context } from '../../streams/stage.js'
import { writeOverlapped } from '../disk/file-sink.js'
import type { Sink } from '../../streams/sink.js'

/** Pipes are polled: `process.stdout` would block on a stalled reader, and with it Ctrl-C. */
export function writableOf(descriptor: number): Writable {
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
