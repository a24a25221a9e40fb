/** Runs many jobs, here or through a queue, and goes on where an earlier run stopped. */
import { hash } from 'node:crypto'
import { mkdir, stat } from 'node:fs/promises'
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
      await dispatch(tasks, async ({ job, stamp }, report) => {
        await journal.record(job.id, { report, stamps: [stamp, ...(await Promise.all(outputsOf(job).map(stampOf)))] })
        note(job, report, false)
      }).finally(sweep)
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

/** Its size and time; '' if it is absent. */
const stampOf = (path: string): Promise<string> =>
  stat(path).then(
    ({ size, mtimeMs }) => `${size} ${mtimeMs}`,
    () => '',
  )

/** A job is done again if it failed, since its source may have been mended, or if its source or output has changed. */
async function pendingTasks(
  jobs: readonly BatchJob[],
  journal: Journal,
  resumed: (job: BatchJob, report: Report) => void,
): Promise<Task[]> {
  const pending: Omit<Task, 'isClaimed'>[] = []
  const vacant: string[] = []
  for (const job of jobs) {
    const [{ report, stamps = [] } = {}, outputs] = [journal.done.get(job.id), outputsOf(job)]
    const now = await Promise.all([job.definition.source.place, ...outputs].map(stampOf))
    // A source may be removed once it is converted.
    const isAsLeft = now.every((stamp, at) => stamp === stamps[at] || (at === 0 && stamp === '' && outputs.length > 0))
    if (report && (report.ok || report.written.length > 0) && isAsLeft) {
      resumed(job, report)
      continue
    }
    const [stamp = ''] = now
    pending.push({ job, stamp, key: hash('sha256', [journal.batch, job.id, stamp].join()).slice(0, 32) })
    if (outputs.length > 0 && !journal.claimed.has(job.id) && !(await anyExists(withCompanionPaths(outputs))))
      vacant.push(job.id)
  }
  await journal.claim(vacant)
  return pending.map((task) => ({ ...task, isClaimed: journal.claimed.has(task.job.id) }))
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
