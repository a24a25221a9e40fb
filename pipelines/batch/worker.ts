/** Takes jobs from a queue. Whoever can write to that can make this machine read and write its files, but not run code. */
import { ArcpipeError, ERROR_STATUS, isFailure } from '../../lib/errors.js'
import { placesIn, stagesIn, type Definition } from '../definitions/definition.js'
import { withParametersEscaped } from '../definitions/print.js'
import { validate } from '../definitions/validate.js'
import { failedReport, type Report } from '../reports/report.js'
import { outputsOf } from './plan.js'
import { jobPool } from './pool.js'
import { JOB_NAME, type QueuedResult } from './queue.js'
import { brokerError, connectBroker } from './redis.js'
import { stampOf } from './stamps.js'
import { jobOf, packedJob, type PackedTask } from './task.js'

export interface WorkerOptions {
  jobs?: number
  /** Let jobs load modules and run commands. */
  allowModules?: boolean
  /** Seconds without a sign of life before a worker's job goes to another. */
  stalledAfter?: number
  onResult?: (source: string, report: Report) => void
  onNotice?: (message: string) => void
}

const runsCode = (definition: Definition): boolean =>
  stagesIn(definition).some(({ stage }) => stage === 'module') ||
  [definition.source, ...(definition.sinks ?? [])].some(({ changer, library }) => (changer ?? library) !== undefined) ||
  placesIn(definition).some(({ medium }) => medium?.drive?.runsCommand)

function checked(name: string, task: PackedTask, allowModules = false): PackedTask {
  if (name !== JOB_NAME)
    throw new ArcpipeError('UNSUPPORTED', undefined, `this worker does not know jobs of the kind ${name}; upgrade it`)
  // Its parameters have been set, so any `${` that is left is part of a name.
  const definition = validate(JSON.parse(withParametersEscaped(JSON.stringify(task.job.definition))))
  if (runsCode(definition) && !allowModules) {
    throw new ArcpipeError(
      'DEFINITION_INVALID',
      undefined,
      'the job loads a module or runs a command, and the worker was not started with --allow-modules',
    )
  }
  return { ...task, job: packedJob({ ...task.job, definition }) }
}

/** Resolves once it is connected. `close` waits for the jobs in hand. */
export async function startWorker(
  url: string,
  options: WorkerOptions,
): Promise<{ label: string; close: () => Promise<void> }> {
  const { jobs, allowModules, stalledAfter = 30, onResult, onNotice } = options
  const { bullmq, name, connection, label } = await connectBroker(url, onNotice)
  const pool = jobPool(jobs)
  const attempt = async (kind: string, task: PackedTask, isRetry: boolean): Promise<Report> =>
    pool.run({ ...checked(kind, task, allowModules), isRetry })

  const worker = new bullmq.Worker<PackedTask, QueuedResult>(
    name,
    async ({ name: kind, data, attemptsStarted }) => {
      const report = await attempt(kind, data, attemptsStarted > 1).catch(failedReport)
      onResult?.(String(data.job?.source), report)
      // Damage would be the same the next time; a full disk, or storage that is not mounted here, may not.
      const mayPass = report.findings
        .filter(isFailure)
        .some(({ code }) => ERROR_STATUS[code] === 3 || code === 'SOURCE_NOT_FOUND')
      if (mayPass) throw new Error(JSON.stringify(report))
      return {
        ...report,
        stamps: report.written.length > 0 ? await Promise.all(outputsOf(jobOf(data)).map(stampOf)) : [],
      }
    },
    {
      connection,
      concurrency: pool.width,
      lockDuration: stalledAfter * 1000,
      stalledInterval: stalledAfter * 1000,
      maxStalledCount: 5,
    },
  )
  // It goes on trying, and says each thing that Redis refuses once.
  const heard = new Set<string>()
  worker.on('error', (error) => {
    const refusal = brokerError(label, error)
    if (!(refusal instanceof ArcpipeError) || heard.has(refusal.reason)) return
    heard.add(refusal.reason)
    onNotice?.(refusal.message)
  })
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
