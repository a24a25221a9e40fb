/**
 * A job's worker threads, each started when it is first needed. Whole files go to any free thread of a pool. A file that
 * comes in pieces needs a lane, since its running hash or open descriptor lives in one thread.
 */
import { availableParallelism } from 'node:os'
import { WorkerLane, type Lane } from './lanes.js'

const MOST_CORES = 16
const MOST_LANES = 4
const TASKS_IN_HAND = 3

interface Queued {
  /** No thread is started for it if the pool has this many. */
  width: number
  start: (worker: WorkerLane) => Promise<void>
  drop: (error: Error) => void
}

const ended = (): Error => new Error('the job has ended')

export class Threads {
  /** How many threads can compute at once. */
  readonly cores: number
  readonly #lanes = new Map<string, WorkerLane>()
  readonly #pool: WorkerLane[] = []
  readonly #short: Queued[] = []
  readonly #long: Queued[] = []
  readonly #onLongTasks = new Set<WorkerLane>()
  #closed = false

  constructor(
    private readonly entryPoint: URL,
    /** The user's word on how many files may be worked on at once. */
    readonly concurrency?: number,
  ) {
    this.cores = Math.min(availableParallelism(), concurrency ?? MOST_CORES)
  }

  get hasPool(): boolean {
    return this.#pool.length > 0
  }

  /** Each kind of work has lanes of its own, so that a write never queues behind a hash. */
  lane(work: string, turn = 0): Lane {
    if (this.#closed) throw ended()
    const key = `${work} ${turn % Math.min(MOST_LANES, this.cores)}`
    const lane = this.#lanes.get(key) ?? new WorkerLane(this.entryPoint)
    this.#lanes.set(key, lane)
    return lane
  }

  /** Its tasks end in any order. Nothing is queued behind a long one, and no more than `width` of those run at once. */
  pool(width: number, length: 'short' | 'long' = 'short'): Lane {
    return {
      run: (task, input) =>
        new Promise((resolve, drop) => {
          if (this.#closed) return drop(ended())
          const start = (worker: WorkerLane): Promise<void> => worker.run(task, input).then(resolve, drop)
          ;(length === 'long' ? this.#long : this.#short).push({ width, start, drop })
          this.#dispatch()
        }),
    }
  }

  /** Lets threads start while this one is busy with something else. */
  warmUp(): void {
    while (!this.#closed && this.#pool.length < Math.min(this.cores, MOST_LANES)) this.#grow()
  }

  async close(): Promise<void> {
    this.#closed = true
    for (const { drop } of [...this.#short.splice(0), ...this.#long.splice(0)]) drop(ended())
    await Promise.all([...this.#lanes.values(), ...this.#pool].map((lane) => lane.close()))
  }

  #dispatch(): void {
    for (let worker; this.#short[0] && (worker = this.#idle(this.#short[0]) ?? this.#nearlyIdle(this.#short[0]));)
      this.#start(this.#short, worker)
    for (let worker; this.#onLongTasks.size < (this.#long[0]?.width ?? 0) && (worker = this.#idle(this.#long[0]));) {
      this.#onLongTasks.add(worker)
      this.#start(this.#long, worker)
    }
  }

  #start(queue: Queued[], worker: WorkerLane): void {
    void queue
      .shift()
      ?.start(worker)
      .then(() => {
        if (queue === this.#long) this.#onLongTasks.delete(worker)
        this.#dispatch()
      })
  }

  #idle(task: Queued | undefined): WorkerLane | undefined {
    const idle = this.#pool.find((worker) => worker.load === 0 && !this.#onLongTasks.has(worker))
    if (idle || this.#pool.length >= (task?.width ?? 0)) return idle
    // Starting is work for a core, and the job may be done before dozens of threads are needed.
    return this.#pool.filter(({ isStarting }) => isStarting).length < this.cores ? this.#grow() : undefined
  }

  /** With tasks in hand, a thread goes on while this one is too busy to give it another. */
  #nearlyIdle({ width }: Queued): WorkerLane | undefined {
    if (this.#pool.length < width) return undefined
    const free = this.#pool.filter((worker) => worker.load < TASKS_IN_HAND && !this.#onLongTasks.has(worker))
    return free.sort((a, b) => a.load - b.load)[0]
  }

  #grow(): WorkerLane {
    const worker = new WorkerLane(this.entryPoint, () => this.#dispatch())
    this.#pool.push(worker)
    return worker
  }
}
