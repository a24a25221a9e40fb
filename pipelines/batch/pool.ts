import { availableParallelism } from 'node:os'
import { Tinypool } from 'tinypool'
import { failedReport } from '../reports/report.js'
import { threadFile } from '../runner/threads.js'
import runTask from './job-thread.js'
import type { PackedTask, TaskReport } from './task.js'

export interface JobPool {
  /** No more jobs than this are given to it at once. */
  width: number
  run(task: PackedTask): Promise<TaskReport>
  close(): Promise<void>
}

/** Runs jobs on this machine's cores, one to a thread. A job that kills its thread fails alone. */
export function jobPool(width = availableParallelism()): JobPool {
  const filename = threadFile('job-thread.js', import.meta.url)?.href
  if (filename === undefined) return onThisThread()
  const pool = new Tinypool({ filename, minThreads: 1, maxThreads: width, idleTimeout: 10_000, execArgv: [] })
  return {
    width,
    run: (task) => (pool.run(task) as Promise<TaskReport>).catch(failedReport),
    close: () => pool.destroy(),
  }
}

function onThisThread(): JobPool {
  const stop = new AbortController()
  let running: Promise<TaskReport> | undefined
  return {
    width: 1,
    run: (task) => (running = runTask(task, stop.signal).catch(failedReport)),
    async close() {
      stop.abort()
      await running
    },
  }
}
