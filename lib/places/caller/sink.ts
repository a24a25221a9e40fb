/** A caller's Node or Web stream as a destination. */
import { fstatSync, fsync } from 'node:fs'
import { finished, Writable } from 'node:stream'
import { promisify } from 'node:util'
import { interruption, ioError } from '../../errors.js'
import { ownCopy } from '../../streams/bytes.js'
import { writeOverlapped, type Sink } from '../../streams/sink.js'
import { handled, untilAborted, type Context } from '../../streams/stage.js'
import { has, holdErrors } from './feeds.js'

export type Outflow = NodeJS.WritableStream | WritableStream<Uint8Array>

export const isOutflow = (value: unknown): value is Outflow =>
  has(value, 'getWriter') || (has(value, 'write') && has(value, 'end') && has(value, 'on'))

const descriptorOf = (stream: object): number | undefined =>
  'fd' in stream && typeof stream.fd === 'number' ? stream.fd : undefined

/** It is ended only once the job has succeeded, and is otherwise destroyed, so that its reader sees the failure. */
export function outflowSink(label: string, outflow: Outflow, { signal }: Context): Sink<Uint8Array> {
  const stream = 'getWriter' in outflow ? Writable.fromWeb(outflow) : (outflow as Writable)
  const isStandard = (descriptorOf(stream) ?? Infinity) <= 2
  holdErrors(stream)
  // A stream that has been closed may never answer a write.
  const broken = new AbortController()
  const stopped = signal ? AbortSignal.any([signal, broken.signal]) : broken.signal
  let stopListening = (): void => undefined
  const ended = handled(
    new Promise<void>((resolve, reject) => {
      stopListening = finished(stream, { readable: false }, (error) => (error ? reject(error) : resolve()))
    }),
  )
  void ended
    .then(
      () => new Error('it has been ended'),
      (error: unknown) => error,
    )
    .then((error) => broken.abort(ioError('write', label, error)))
  let isCommitted = false

  const send = (chunk: Uint8Array): Promise<void> =>
    new Promise((resolve, reject) => stream.write(ownCopy(chunk), (error) => (error ? reject(error) : resolve())))
  async function end(): Promise<void> {
    broken.signal.throwIfAborted()
    const descriptor = descriptorOf(stream)
    if (descriptor !== undefined && fstatSync(descriptor).isFile()) await promisify(fsync)(descriptor)
    if (!isStandard) {
      stream.end()
      await untilAborted(ended, signal)
    }
    isCommitted = true
  }
  return {
    write: async (source) => void (await untilAborted(writeOverlapped(label, source, send), stopped)),
    commit: () => end().catch((error) => Promise.reject(ioError('write', label, error))),
    close() {
      stopListening()
      if (!isCommitted && !isStandard) stream.destroy(signal?.reason instanceof Error ? signal.reason : interruption())
      return Promise.resolve()
    },
  }
}
