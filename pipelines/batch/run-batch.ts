/** Runs many jobs, here or through a queue, and goes on where an earlier run stopped. */
import { hash } from 'node:crypto'
import { failure, type Finding } from '../../lib/errors.js'
import type { LocalPlace, StoredPlace } from '../../lib/places/place.js'
import { Cleanup } from '../../lib/streams/cleanup.js'
import { untilAborted } from '../../lib/streams/stage.js'
import { summarise, type BatchReport, type PackageResult } from '../reports/batch-report.js'
import { asArcpipeError, type Report } from '../reports/report.js'
import { removeDebris, removeOrphans } from './debris.js'
import { Journal, type Ending } from './journal.js'
import { lacksParity, outputsOf, withCompanions, type BatchJob } from './plan.js'
import { jobPool } from './pool.js'
import { throughQueue } from './queue.js'
import { ABSENT, isUnknown, shallowStampOf, stampOf, stampOfInputs } from './stamps.js'
import { packed, type Dispatcher, type Task } from './task.js'
import { MediumBatch, type MediumBatchOptions } from './to-medium.js'

export interface RunBatchOptions extends MediumBatchOptions {
  journal: LocalPlace
  /** How many at once, on this machine. */
  jobs?: number
  /** The most connections to S3 that each has. */
  concurrency?: number
  queue?: string
  findings?: Finding[]
  /** Every job writes to the same medium. */
  isToMedium?: boolean
  onResult?: (result: PackageResult) => void
}

/** What cannot be looked at may exist. */
const anyExists = async (places: readonly StoredPlace[]): Promise<boolean> =>
  (await Promise.all(places.map(({ store }) => store.look().catch(() => true)))).some(Boolean)

export async function runBatch(jobs: readonly BatchJob[], options: RunBatchOptions): Promise<BatchReport> {
  const { dryRun, signal, onResult } = options
  const start = performance.now()
  if (!dryRun) await options.journal.store.parent().store.makeFolder()
  const journal = await Journal.open(options.journal.path, dryRun)
  const results = new Map<BatchJob, PackageResult>()
  const findings = [...(options.findings ?? [])]
  const note = (job: BatchJob, report: Report, resumed: boolean): void => {
    results.set(job, { source: job.source, resumed, ...report })
    onResult?.(results.get(job) as PackageResult)
  }
  const isAudit = jobs.every(({ definition }) => !definition.sinks?.length)
  const cleanup = new Cleanup()
  try {
    const medium = options.isToMedium
      ? await MediumBatch.open(jobs, options, cleanup, (it) => findings.push(it))
      : undefined
    const tasks = await pendingTasks(jobs, journal, (job, report) => note(job, report, true), signal, medium)
    medium?.checkJournal(options.journal.label, tasks.length)
    const debris = withCompanions(tasks.flatMap(({ job }) => outputsOf(job)))
    if (!dryRun && tasks.length > 0) {
      const dispatch =
        medium?.dispatch ??
        (options.queue === undefined
          ? locally(jobs, options)
          : await throughQueue(options.queue, signal, options.onNotice))
      // Workers elsewhere may be in the middle of these jobs, unless all have been heard from.
      const sweep = async (): Promise<void> => {
        if (options.queue !== undefined && results.size < jobs.length) return
        await removeOrphans(
          tasks.flatMap(({ job, isClaimed }) => (isClaimed && !results.has(job) ? outputsOf(job) : [])),
        )
        await removeDebris(debris)
      }
      await sweep()
      for (const task of tasks) task.concurrency = options.concurrency
      await dispatch(tasks, async ({ job, stamp }, { isAdopted = false, ...report }) => {
        const isResumed = isAdopted && (journal.done.has(job.id) || medium !== undefined)
        await journal.record(job.id, { report, stamps: [stamp, ...(await Promise.all(outputsOf(job).map(stampOf)))] })
        note(job, report, isResumed)
      }).finally(sweep)
    }
  } catch (error) {
    const hasAlerts = findings.some(({ code }) => code === 'DRIVE_ALERT')
    if (signal?.aborted)
      findings.push(failure('INTERRUPTED', undefined, 'the batch was stopped; the same command goes on from here'))
    else if (hasAlerts) findings.push(asArcpipeError(error).toFinding())
    else throw error
  } finally {
    await cleanup.run()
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

/** A job is done again if it failed, since its source may have been mended, or if its source or output has changed. */
async function pendingTasks(
  jobs: readonly BatchJob[],
  journal: Journal,
  resumed: (job: BatchJob, report: Report) => void,
  signal?: AbortSignal,
  medium?: MediumBatch,
): Promise<Task[]> {
  const tasks: Task[] = []
  const vacant: string[] = []
  for (const job of jobs) {
    signal?.throwIfAborted()
    const stamp = await stampOfInputs(job.definition)
    const ending = journal.done.get(job.id)
    // A source may be removed once it is on a medium.
    const stored = ending && [ABSENT, ending.stamps[0]].includes(stamp) && (await medium?.confirm(ending.report))
    if (ending && stored) {
      if (stored !== ending.report) await journal.record(job.id, { ...ending, report: stored })
      resumed(job, stored)
      continue
    }
    const standing = ending && !medium ? await standingOf(job, stamp, ending) : 'changed'
    if (ending && standing === 'as left') {
      resumed(job, ending.report)
      continue
    }
    const outputs = outputsOf(job)
    const wasClaimed = journal.claimed.has(job.id)
    const isVacant = outputs.length > 0 && !wasClaimed && !(await anyExists(withCompanions(outputs)))
    if (isVacant) vacant.push(job.id)
    const key = hash('sha256', [journal.batch, job.id, stamp].join()).slice(0, 32)
    tasks.push({ job, stamp, key, isClaimed: wasClaimed || isVacant || standing === 'unsure' })
  }
  await journal.claim(vacant)
  return tasks
}

/** Where the stamps cannot tell, the job compares its output with its source. */
async function standingOf(
  job: BatchJob,
  source: string,
  { report, stamps }: Ending,
): Promise<'as left' | 'changed' | 'unsure'> {
  if (!report.ok && report.written.length === 0) return 'changed'
  const outputs = outputsOf(job)
  // A source may be removed once it is converted.
  const isRemoved = source === ABSENT && outputs.length > 0
  const agree = (now: readonly string[]): boolean => now.every((it, at) => it === stamps[at] || (at === 0 && isRemoved))
  const ofOutputs = await Promise.all(outputs.map(stampOf))
  if (agree([source, ...ofOutputs])) return !isRemoved && (await lacksParity(job)) ? 'unsure' : 'as left'
  // A source may have been touched, or copied anew, and hold what it did.
  const mayReplace = job.definition.sinks?.some(({ force }) => force)
  if ((isUnknown(source) || !mayReplace) && agree([stamps[0] ?? '', ...ofOutputs])) return 'unsure'
  if (!agree(await Promise.all([job.definition.source.place, ...outputs].map(shallowStampOf)))) return 'changed'
  return isRemoved ? 'as left' : 'unsure'
}

function locally(jobs: readonly BatchJob[], { jobs: width, signal }: RunBatchOptions): Dispatcher {
  // A drive takes one writer at a time.
  const usesMedium = jobs[0]?.definition.sinks?.some(({ place }) => place.medium)
  return async (tasks, finished) => {
    const pool = jobPool(usesMedium ? 1 : width)
    const waiting = tasks.values()
    const work = async (): Promise<void> => {
      for (const task of waiting) await finished(task, await untilAborted(pool.run(packed(task)), signal))
    }
    try {
      await Promise.all(Array.from({ length: pool.width }, work))
    } finally {
      await pool.close()
    }
  }
}
