/** Stages as Node and Web streams, and those as stages. Backpressure, errors and cancellation cross both ways. */
import { Duplex, Transform } from 'node:stream'
import { Handover } from './handover.js'
import { stage, type Context, type Stage } from './stage.js'

export interface WebTransform<In, Out> {
  writable: WritableStream<In>
  readable: ReadableStream<Out>
}

export type StageLike<In, Out> = ((source: AsyncIterable<In>) => AsyncIterable<Out>) | Duplex | WebTransform<In, Out>

const cancelled = (reason: unknown): Error =>
  reason instanceof Error ? reason : new Error('the stream was cancelled', { cause: reason })

/** A stage for `pipeThrough`. */
export function toWebTransform<In, Out>(
  transform: (source: AsyncIterable<In>) => AsyncIterable<Out>,
): WebTransform<In, Out> {
  const input = new Handover<In>()
  const output = transform(input)[Symbol.asyncIterator]()
  let writing: WritableStreamDefaultController | undefined
  let reading: ReadableStreamDefaultController<Out> | undefined
  const stop = async (error: Error): Promise<void> => {
    input.end(error)
    writing?.error(error)
    await output.return?.()
  }
  return {
    writable: new WritableStream<In>({
      start(controller) {
        writing = controller
        // An abort waits for the write in flight, which may be waiting for a reader that never comes.
        const { signal } = controller as { signal?: AbortSignal }
        signal?.addEventListener('abort', () => {
          input.end(cancelled(signal.reason))
          reading?.error(signal.reason)
          output.return?.().catch(() => undefined)
        })
      },
      write: (item) => input.put(item),
      close: () => input.end(),
    }),
    readable: new ReadableStream<Out>(
      {
        start: (controller) => void (reading = controller),
        async pull(controller) {
          const result = await output.next().catch((error: Error) => stop(error).then(() => Promise.reject(error)))
          if (result.done) controller.close()
          else controller.enqueue(result.value)
        },
        cancel: (reason) => stop(cancelled(reason)),
      },
      { highWaterMark: 0 },
    ),
  }
}

/** A stage for `pipe` and `pipeline`. Both sides are in object mode, which byte streams take too. */
export function toNodeTransform<In, Out>(transform: (source: AsyncIterable<In>) => AsyncIterable<Out>): Transform {
  const input = new Handover<In>()
  const output = transform(input)[Symbol.asyncIterator]()
  let finish: (() => void) | undefined
  let isDone = false
  const stream: Transform = new Transform({
    objectMode: true,
    highWaterMark: 1,
    write: (item: In, _encoding, done) => void input.put(item).then(() => done(), done),
    read() {
      output.next().then(
        (result) => {
          if (!result.done) return void stream.push(result.value)
          isDone = true
          finish?.()
        },
        (error: Error) => stream.destroy(error),
      )
    },
    flush(done) {
      input.end()
      if (isDone) done()
      else finish = done
    },
    destroy(error, done) {
      input.end(cancelled(error))
      Promise.resolve(output.return?.()).then(() => done(error), done)
    },
  })
  return stream
}

/** A Node Transform, a Web TransformStream or a plain generator function, under the stage contract. A stream serves once. */
export function asStage<In, Out>(transform: StageLike<In, Out>, context: Context = {}): Stage<In, Out> {
  if (typeof transform === 'function') {
    return stage(context, async function* (source) {
      yield* transform(source)
    })
  }
  return stage(context, (source) =>
    transform instanceof Duplex ? throughNode(source, transform) : throughWeb(source, transform),
  )
}

async function* throughNode<In, Out>(source: AsyncIterable<In>, stream: Duplex): AsyncGenerator<Out> {
  let wake: (() => void) | undefined
  stream.on('drain', () => wake?.()).on('close', () => wake?.())
  const feed = async (): Promise<void> => {
    for await (const item of source) {
      if (!stream.destroyed && !stream.write(item)) await new Promise<void>((resolve) => (wake = resolve))
      if (stream.destroyed) return
    }
    stream.end()
  }
  feed().catch((error: Error) => stream.destroy(error))
  yield* stream as AsyncIterable<Out>
}

async function* throughWeb<In, Out>(
  source: AsyncIterable<In>,
  { writable, readable }: WebTransform<In, Out>,
): AsyncGenerator<Out> {
  const writer = writable.getWriter()
  const feed = async (): Promise<void> => {
    for await (const item of source) await writer.write(item)
    await writer.close()
  }
  feed().catch((error) => writer.abort(error).catch(() => undefined))
  yield* readable
}
