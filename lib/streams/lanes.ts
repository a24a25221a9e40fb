/** A lane runs tasks one at a time, in the order given: on this thread, or on one of its own. */
import { Worker } from 'node:worker_threads'
import { ArcpipeError, systemCode, type ErrorCode } from '../errors.js'

/** A function that the threads' entry point knows by this name. */
export interface Task<In, Out> {
  name: string
  run: (input: In) => Out | Promise<Out>
}

export interface Lane {
  run<In, Out>(task: Task<In, Out>, input: In): Promise<Out>
}

export interface Request {
  name: string
  input: unknown
}

export type Reply = { output: unknown } | { code: ErrorCode; path: string | undefined; reason: string }

/** For jobs too small to repay starting a thread. */
export function localLane(): Lane {
  let previous: Promise<unknown> = Promise.resolve()
  return {
    run(task, input) {
      // Waiting a turn of the event loop lets signals and finished I/O through between blocking tasks.
      const result = previous.then(() => new Promise(setImmediate)).then(() => task.run(input))
      previous = result.catch(() => undefined)
      return result
    },
  }
}

/** There may be dozens of threads. By default each would reserve half a gigabyte of addresses, for its code alone. */
const SMALL_HEAP = { maxYoungGenerationSizeMb: 4, codeRangeSizeMb: 16 }

/** Tasks answer with their own errors, so one with a code is from the thread's start. */
function explained(error: Error): Error {
  if (systemCode(error) === undefined) return error
  const reason = `a thread cannot start (${error.message}); raise the limits of ulimit, or lower --concurrency`
  return new ArcpipeError('READ_FAILED', undefined, reason)
}

export class WorkerLane implements Lane {
  readonly #worker: Worker
  readonly #waiting: { resolve: (output: never) => void; reject: (error: Error) => void }[] = []
  #failure: Error | undefined
  isStarting = true

  constructor(entryPoint: URL, onStarted?: () => void) {
    this.#worker = new Worker(entryPoint, { execArgv: [], resourceLimits: SMALL_HEAP })
    this.#worker.once('online', () => {
      this.isStarting = false
      onStarted?.()
    })
    this.#worker.on('message', (reply: Reply) => {
      const waiter = this.#waiting.shift()
      if ('output' in reply) waiter?.resolve(reply.output as never)
      else waiter?.reject(new ArcpipeError(reply.code, reply.path, reply.reason))
    })
    this.#worker.on('error', (error: Error) => this.#fail(explained(error)))
    this.#worker.on('exit', () => this.#fail(new Error('a worker thread has ended')))
  }

  /** How many tasks it has been given, and not yet answered. */
  get load(): number {
    return this.#waiting.length
  }

  run<In, Out>({ name }: Task<In, Out>, input: In): Promise<Out> {
    return new Promise((resolve, reject) => {
      if (this.#failure) return reject(this.#failure)
      this.#worker.postMessage({ name, input } satisfies Request)
      this.#waiting.push({ resolve, reject })
    })
  }

  async close(): Promise<void> {
    await this.#worker.terminate()
  }

  #fail(error: Error): void {
    this.#failure ??= error
    for (const waiter of this.#waiting.splice(0)) waiter.reject(this.#failure)
  }
}
