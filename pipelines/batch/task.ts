/** A job as it is handed to a thread, or through a queue to a worker. */
import { isFailure } from '../../lib/errors.js'
import { limitSettings } from '../../lib/limits.js'
import { parsePlace } from '../../lib/places/table.js'
import { mapPlaces, type Definition } from '../definitions/definition.js'
import type { Report } from '../reports/report.js'
import type { BatchJob } from './plan.js'

export interface Task {
  job: BatchJob
  /** Its name in a queue: the same only for this work, in this batch, on this state of the source. */
  key: string
  /** Of the source, when the batch was planned. */
  stamp: string
  /** An output that exists may be its own, from a run whose word of it was lost. */
  isClaimed: boolean
  concurrency?: number
}

/** As plain data. */
export interface PackedTask extends Omit<Task, 'job'> {
  job: Omit<BatchJob, 'definition'> & { definition: Definition<string> }
  /** The batch's own, in the form of ARCPIPE_LIMITS. */
  limits?: string
  /** An attempt on another machine may have been killed. */
  isRetry?: boolean
}

/** `isAdopted`: its outputs were there already, and hold what it would have written. */
export type TaskReport = Report & { isAdopted?: boolean }

/** So that a batch of many packages, each with many warnings, stays small. */
const MOST_FINDINGS = 100

/** A drive's alerts are all kept, since nothing else will show them again. */
export function withFewFindings<Result extends Report>(report: Result): Result {
  const alerts = report.findings.filter(({ code }) => code === 'DRIVE_ALERT')
  const warnings = report.findings.filter((it) => !isFailure(it) && !alerts.includes(it))
  return {
    ...report,
    findings: [...[...report.findings.filter(isFailure), ...warnings].slice(0, MOST_FINDINGS), ...alerts],
  }
}

/** Calls `finished` once for each task. */
export type Dispatcher = (
  tasks: readonly Task[],
  finished: (task: Task, report: TaskReport) => Promise<void>,
) => Promise<void>

export const packedJob = (job: BatchJob): PackedTask['job'] => ({
  ...job,
  definition: mapPlaces(job.definition, ({ absolute }) => absolute),
})

export const packed = (task: Task): PackedTask => ({ ...task, job: packedJob(task.job), limits: limitSettings() })

export const jobOf = ({ job }: PackedTask): BatchJob => ({ ...job, definition: mapPlaces(job.definition, parsePlace) })
