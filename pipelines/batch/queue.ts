/** Hands a batch's jobs to BullMQ, and hears how they end. Retries and the recovery of stalled jobs are BullMQ's. */
import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { ArcpipeError, failure } from '../../lib/errors.js'
import { Backoff } from '../../lib/streams/retry.js'
import { untilAborted } from '../../lib/streams/stage.js'
import { failedReport, type Report } from '../reports/report.js'
import { outputsOf } from './plan.js'
import { brokerError, connectBroker } from './redis.js'
import { stampOf } from './stamps.js'
import { packed, type Dispatcher, type PackedTask, type Task } from './task.js'

/** The version of what a job holds, as its name in the queue. */
export const JOB_NAME = 'arcpipe-task-1'

const RETRY = { attempts: 5, backoff: { type: 'exponential', delay: 2000 } }
/** Events sent while Redis or this process was away are missed, so the queue itself is asked this often. */
const RECONCILE_MS = 5000
const BULK = 500

/** A worker fails a job with its report as the reason. */
function reportIn(reason: string): Report {
  try {
    return JSON.parse(reason) as Report
  } catch {
    return failedReport(new ArcpipeError('STAGE_FAILED', undefined, reason))
  }
}

export type QueuedTask = PackedTask & { runId?: string }
/** With the stamps of its outputs, as the worker left them. */
export type QueuedResult = Report & { stamps?: string[] }

/** Whether an earlier run's result is still true. A failure is tried again, as it is after any run. */
async function stillHolds({ job }: Task, { ok, written }: Report, stamps: readonly string[] = []): Promise<boolean> {
  const now = await Promise.all(outputsOf(job).map(stampOf))
  return (ok || written.length > 0) && now.every((stamp, at) => stamp === stamps[at])
}

/** A worker whose storage is not mounted writes to its own disk. */
async function unlessOutputIsAbsent({ job }: Task, report: Report): Promise<Report> {
  for (const { label, store } of outputsOf(job).filter((it) => report.written.includes(it.label))) {
    // A share may take a moment to show what another machine has made.
    const backoff = new Backoff(4)
    while (!(await store.look())) {
      if (await backoff.wait()) continue
      const reason = 'a worker has written it, but it is not to be seen from here; all must share the storage'
      return {
        ...report,
        ok: false,
        written: [],
        findings: [failure('WRITE_FAILED', label, reason), ...report.findings],
      }
    }
  }
  return report
}

export async function throughQueue(
  url: string,
  signal?: AbortSignal,
  onNotice?: (message: string) => void,
): Promise<Dispatcher> {
  const { bullmq, name, connection, label } = await connectBroker(url, onNotice)
  return async (tasks, finished) => {
    const queue = new bullmq.Queue<QueuedTask, QueuedResult>(name, { connection }).on('error', () => undefined)
    const events = new bullmq.QueueEvents(name, { connection }).on('error', () => undefined)
    const pending = new Map(tasks.map((task) => [task.key, task]))
    const ended = new Set<string>()
    /** Tells the jobs of this run from those that an earlier one left in Redis. */
    const runId = randomUUID()
    let wake = new AbortController()
    const hear = ({ jobId }: { jobId: string }): void => {
      if (pending.has(jobId)) ended.add(jobId)
      wake.abort()
    }

    /** Adding a job whose ID is there already adds nothing. */
    async function submit(some: Iterable<Task> = pending.values()): Promise<void> {
      const all = Array.from(some, (task) => ({
        name: JOB_NAME,
        data: { ...packed(task), runId },
        opts: { ...RETRY, jobId: task.key },
      }))
      for (let at = 0; at < all.length; at += BULK) await queue.addBulk(all.slice(at, at + BULK))
    }
    async function collect(id: string): Promise<void> {
      const task = pending.get(id)
      const job = await queue.getJob(id)
      if (!task || !job?.finishedOn) return
      const { stamps, ...report }: QueuedResult = job.returnvalue ?? reportIn(job.failedReason)
      if (job.data.runId !== runId && !(await stillHolds(task, report, stamps))) {
        await job.remove()
        return submit([task])
      }
      await finished(task, await unlessOutputIsAbsent(task, report))
      pending.delete(id)
      await job.remove().catch(() => undefined)
    }
    async function reconcile(): Promise<void> {
      for (const id of await queue.getRanges(['completed', 'failed'], 0, -1)) if (pending.has(id)) ended.add(id)
      // Redis has come back without some of them.
      if (ended.size === 0 && (await queue.getJobCountByTypes('waiting', 'active', 'delayed', 'prioritized')) === 0)
        await submit()
    }
    async function follow(): Promise<void> {
      await events.on('completed', hear).on('failed', hear).waitUntilReady()
      await submit()
      if ((await queue.getWorkersCount().catch(() => 1)) === 0)
        onNotice?.(`the jobs wait on ${label}; start "arcpipe worker" to take them`)
      for (let due = 0; pending.size > 0 && !signal?.aborted;) {
        wake = new AbortController()
        if (Date.now() >= due) {
          due = Date.now() + RECONCILE_MS
          await reconcile()
        }
        for (const id of ended) if (ended.delete(id)) await collect(id)
        if (pending.size > 0)
          await sleep(RECONCILE_MS, undefined, { signal: wake.signal, ref: false }).catch(() => undefined)
      }
    }
    try {
      await untilAborted(follow(), signal)
    } catch (error) {
      throw brokerError(label, error)
    } finally {
      void events.close().catch(() => undefined)
      void queue.close().catch(() => undefined)
      connection.disconnect()
    }
  }
}
