/** Takes jobs from a queue. Whoever can write to that can make this machine read and write its files, but not run code. */
import { ArcpipeError, ERROR_STATUS, isFailure } from '../../lib/errors.js'
import type { Definition } from '../definitions/definition.js'
import type { Report } from '../reports/report.js'
import { validate } from '../definitions/validate.js'
import type { Task } from './job-thread.js'
import { outputsOf } from './plan.js'
import { failedReport, JobPool } from './pool.js'
import { JOB_NAME, type QueuedResult } from './queue.js'
import { connectBroker } from './redis.js'
import { stampOf } from './stamps.js'

export interface WorkerOptions {
  jobs?: number
  /** Let jobs load modules and run commands. */
  allowModules?: boolean
  /** Seconds without a sign of life before a worker's job goes to another. */
  stalledAfter?: number
  onResult?: (source: string, report: Report) => void
  onNotice?: (message: string) => void
}

function runsCode({ source, stages = [], sinks = [] }: Definition): boolean {
  const places = [source, ...sinks].flatMap(({ place, next = [] }) => [place, ...next]).concat(source.since ?? [])
  return (
    [...stages, ...sinks.flatMap((sink) => sink.stages ?? [])].some(({ stage }) => stage === 'module') ||
    [source, ...sinks].some(({ changer }) => changer !== undefined) ||
    places.some((place) => /^tape:[^/:]+:\//.test(place))
  )
}

function checked(name: string, task: Task, allowModules = false): Task {
  if (name !== JOB_NAME)
    throw new ArcpipeError('UNSUPPORTED', undefined, `this worker does not know jobs of the kind ${name}; upgrade it`)
  // Its parameters have been set, so any `${` that is left is part of a name.
  const definition = validate(JSON.parse(JSON.stringify(task.job.definition).replaceAll('${', () => '$${')))
  if (runsCode(definition) && !allowModules) {
    throw new ArcpipeError(
      'DEFINITION_INVALID',
      undefined,
      'the job loads a module or runs a command, and the worker was not started with --allow-modules',
    )
  }
  return { ...task, job: { ...task.job, definition } }
}

/** Resolves once it is connected. `close` waits for the jobs in hand. */
export async function startWorker(
  place: string,
  options: WorkerOptions,
): Promise<{ label: string; close: () => Promise<void> }> {
  const { jobs, allowModules, stalledAfter = 30, onResult, onNotice } = options
  const { bullmq, name, connection, label } = await connectBroker(place, onNotice)
  const pool = new JobPool(jobs)
  const attempt = async (kind: string, task: Task, isRetry: boolean): Promise<Report> =>
    pool.run({ ...checked(kind, task, allowModules), isRetry })

  const worker = new bullmq.Worker<Task, QueuedResult>(
    name,
    async ({ name: kind, data, attemptsStarted }) => {
      const report = await attempt(kind, data, attemptsStarted > 1).catch(failedReport)
      onResult?.(String(data.job?.source), report)
      // Damage would be the same the next time; a full disk, or storage that is not mounted here, may not.
      const mayPass = report.findings
        .filter(isFailure)
        .some(({ code }) => ERROR_STATUS[code] === 3 || code === 'SOURCE_NOT_FOUND')
      if (mayPass) throw new Error(JSON.stringify(report))
      return { ...report, stamps: report.written.length > 0 ? await Promise.all(outputsOf(data.job).map(stampOf)) : [] }
    },
    {
      connection,
      concurrency: pool.width,
      lockDuration: stalledAfter * 1000,
      stalledInterval: stalledAfter * 1000,
      maxStalledCount: 5,
    },
  )
  worker.on('error', () => undefined)
  await worker.waitUntilReady()
  return {
    label,
    async close() {
      await worker.close(connection.status !== 'ready')
      await pool.close()
      connection.disconnect()
    },
  }
}
