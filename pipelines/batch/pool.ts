import { availableParallelism } from 'node:os'
import { Tinypool } from 'tinypool'
import { failedReport } from '../reports/report.js'
import type { PackedTask, TaskReport } from './task.js'

/** Runs jobs on this machine's cores, one to a thread. A job that kills its thread fails alone. */
export class JobPool {
  readonly #pool: Tinypool

  constructor(readonly width = availableParallelism()) {
    this.#pool = new Tinypool({
      filename: new URL('job-thread.js', import.meta.url).href,
      minThreads: 1,
      maxThreads: width,
      idleTimeout: 10_000,
      execArgv: [],
    })
  }

  run(task: PackedTask): Promise<TaskReport> {
    return (this.#pool.run(task) as Promise<TaskReport>).catch(failedReport)
  }

  close(): Promise<void> {
    return this.#pool.destroy()
  }
}
