/**
 * Worker threads as ordered lanes. A pool that gives each task to any idle worker will not do: a running
 * hash lives in one thread, and must be fed there in order.
 */
import { availableParallelism } from 'node:os'
import { Worker } from 'node:worker_threads'
import { ArcpipeError, type ErrorCode } from '../errors.js'
import { totalSize, type Entry } from '../model/model.js'

/** A function that the threads' entry point knows by this name. */
export interface Task<In, Out> {
  name: string
  run: (input: In) => Out | Promise<Out>
}

export interface Lane {
  /** Tasks on one lane run one at a time, in the order given. */
  run<In, Out>(task: Task<In, Out>, input: In): Promise<Out>
}

export interface Request {
  name: string
  input: unknown
}

export type Reply = { output: unknown } | { code: ErrorCode; path: string | undefined; reason: string }

/** Runs tasks on the calling thread, for jobs too small to repay starting another. */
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

class WorkerLane implements Lane {
  readonly #worker: Worker
  readonly #waiting: { resolve: (output: never) => void; reject: (error: Error) => void }[] = []
  #failure: Error | undefined

  constructor(entryPoint: URL) {
    this.#worker = new Worker(entryPoint, { execArgv: [] })
    this.#worker.on('message', (reply: Reply) => {
      const waiter = this.#waiting.shift()
      if ('output' in reply) waiter?.resolve(reply.output as never)
      else waiter?.reject(new ArcpipeError(reply.code, reply.path, reply.reason))
    })
    this.#worker.on('error', (error: Error) => this.#fail(error))
    this.#worker.on('exit', () => this.#fail(new Error('a worker thread has ended')))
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

/** A job's worker threads, each started when first asked for. */
export class Threads {
  /** How many threads share one kind of work. One core is left for the main thread and its writes. */
  readonly width = Math.max(1, Math.min(4, availableParallelism() - 1))
  readonly #lanes = new Map<string, WorkerLane>()
  #closed = false

  constructor(private readonly entryPoint: URL) {}

  /** Each kind of work has lanes of its own, so that a read never queues behind a hash. */
  lane(work: string, turn = 0): Lane {
    if (this.#closed) throw new Error('the job has ended')
    const key = `${work} ${turn % this.width}`
    const lane = this.#lanes.get(key) ?? new WorkerLane(this.entryPoint)
    this.#lanes.set(key, lane)
    return lane
  }

  async close(): Promise<void> {
    this.#closed = true
    await Promise.all(Array.from(this.#lanes.values(), (lane) => lane.close()))
  }
}

/** Starting a thread costs about as much as hashing 64 MiB, or opening 2,000 files. */
export const repaysThreads = (files: readonly Entry[]): boolean =>
  files.length > 2000 || totalSize(files) > 64 * 2 ** 20
