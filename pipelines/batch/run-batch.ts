/** Runs many jobs, here or through a queue, and goes on where an earlier run stopped. */
import { mkdir } from 'node:fs/promises'
import { dirname } from 'node:path'
import { ArcpipeError, type Finding } from '../../lib/errors.js'
import { isMediumPlace } from '../../lib/io/places.js'
import { lookAt, removePartials } from '../../lib/io/staging.js'
import { untilAborted } from '../../lib/stage.js'
import type { FileCounts, Report } from '../report.js'
import type { Task } from './job-thread.js'
import { Journal } from './journal.js'
import { outputsOf, withCompanionPaths, type BatchJob } from './plan.js'
import { JobPool } from './pool.js'

export interface PackageResult extends Report {
  source: string
  /** It was finished by an earlier run. */
  resumed: boolean
}

export interface BatchReport {
  ok: boolean
  bytes: number
  files: FileCounts
  packages: { total: number; succeeded: number; failed: number; resumed: number; pending: number }
  /** Of the batch itself. Each package's own are in its result. */
  findings: Finding[]
  results: PackageResult[]
  seconds: number
}

export interface BatchOptions {
  journal: string
  /** How many at once, on this machine. */
  jobs?: number
  queue?: string
  findings?: Finding[]
  dryRun?: boolean
  signal?: AbortSignal
  onResult?: (result: PackageResult) => void
  onNotice?: (message: string) => void
}

/** Calls `finished` once for each task. */
export type Dispatcher = (
  tasks: readonly Task[],
  finished: (task: Task, report: Report) => Promise<void>,
) => Promise<void>

const anyExists = async (paths: readonly string[]): Promise<boolean> =>
  (await Promise.all(paths.map((path) => lookAt(path).catch(() => undefined)))).some(Boolean)

export async function runBatch(jobs: readonly BatchJob[], options: BatchOptions): Promise<BatchReport> {
  const { dryRun, signal, onResult } = options
  const start = performance.now()
  if (!dryRun) await mkdir(dirname(options.journal), { recursive: true }).catch(() => undefined)
  const journal = await Journal.open(options.journal, dryRun)
  const results = new Map<BatchJob, PackageResult>()
  const findings = [...(options.findings ?? [])]
  const note = (job: BatchJob, report: Report, resumed: boolean): void => {
    results.set(job, { source: job.source, resumed, ...report })
    onResult?.(results.get(job) as PackageResult)
  }
  const isAudit = jobs.every(({ definition }) => !definition.sinks?.length)
  try {
    const tasks = await pendingTasks(jobs, journal, (job, report) => note(job, report, true))
    const debris = withCompanionPaths(tasks.flatMap(({ job }) => outputsOf(job)))
    if (!dryRun && tasks.length > 0) {
      const dispatch =
        options.queue === undefined
          ? locally(jobs, options)
          : await (await import('./queue.js')).throughQueue(options.queue, options)
      // Workers elsewhere may be in the middle of these jobs, unless all have been heard from.
      const sweep = (): Promise<void> | undefined =>
        options.queue === undefined || results.size === jobs.length ? removePartials(debris) : undefined
      await sweep()
      await dispatch(tasks, (task, report) =>
        journal.record(task.job.id, report).then(() => note(task.job, report, false)),
      ).finally(sweep)
    }
  } catch (error) {
    if (!signal?.aborted) throw error
    findings.push(
      new ArcpipeError(
        'INTERRUPTED',
        undefined,
        'the batch was stopped; the same command goes on from here',
      ).toFinding(),
    )
  } finally {
    // The next audit must look at everything again.
    await journal.close(isAudit && results.size === jobs.length)
  }
  return summarise(
    jobs.flatMap((job) => results.get(job) ?? []),
    jobs.length,
    findings,
    Math.round(performance.now() - start) / 1000,
  )
}

/** A job that failed is tried again, since its source may have been mended; so is one whose output has gone. */
async function pendingTasks(
  jobs: readonly BatchJob[],
  journal: Journal,
  resumed: (job: BatchJob, report: Report) => void,
): Promise<Task[]> {
  const pending: BatchJob[] = []
  const vacant: string[] = []
  for (const job of jobs) {
    const [report, outputs] = [journal.done.get(job.id), outputsOf(job)]
    if (report && (report.ok || report.written.length > 0) && (outputs.length === 0 || (await anyExists(outputs))))
      resumed(job, report)
    else if (
      pending.push(job) &&
      outputs.length > 0 &&
      !journal.claimed.has(job.id) &&
      !(await anyExists(withCompanionPaths(outputs)))
    )
      vacant.push(job.id)
  }
  await journal.claim(vacant)
  return pending.map((job) => ({ job, isClaimed: journal.claimed.has(job.id) }))
}

function locally(jobs: readonly BatchJob[], { jobs: width, signal }: BatchOptions): Dispatcher {
  // A drive takes one writer at a time.
  const usesMedium = jobs[0]?.definition.sinks?.some(({ place }) => isMediumPlace(place))
  return async (tasks, finished) => {
    const pool = new JobPool(usesMedium ? 1 : width)
    const waiting = tasks.values()
    const work = async (): Promise<void> => {
      for (const task of waiting) await finished(task, await untilAborted(pool.run(task), signal))
    }
    try {
      await Promise.all(Array.from({ length: pool.width }, work))
    } finally {
      await pool.close()
    }
  }
}

function summarise(results: PackageResult[], total: number, findings: Finding[], seconds: number): BatchReport {
  const sum = (count: (result: PackageResult) => number | boolean): number =>
    results.reduce((all, result) => all + Number(count(result)), 0)
  const kinds = ['total', 'verified', 'mismatched', 'missing', 'unlisted', 'unchecked'] as const
  const succeeded = sum(({ ok }) => ok)
  return {
    ok: succeeded === results.length && findings.every(({ severity }) => severity === 'warning'),
    bytes: sum(({ bytes }) => bytes),
    files: Object.fromEntries(kinds.map((kind) => [kind, sum(({ files }) => files[kind])])) as unknown as FileCounts,
    packages: {
      total,
      succeeded,
      failed: results.length - succeeded,
      resumed: sum(({ resumed }) => resumed),
      pending: total - results.length,
    },
    ...{ findings, results, seconds },
  }
}
