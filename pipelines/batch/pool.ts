import { availableParallelism } from 'node:os'
import { Tinypool } from 'tinypool'
import { asArcpipeError, Ledger, type Report } from '../reports/report.js'
import type { Task } from './job-thread.js'

export const failedReport = (error: unknown): Report => {
  const ledger = new Ledger()
  ledger.add(asArcpipeError(error).toFinding())
  return ledger.report()
}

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

  run(task: Task): Promise<Report> {
    return (this.#pool.run(task) as Promise<Report>).catch(failedReport)
  }

  close(): Promise<void> {
    return this.#pool.destroy()
  }
}
