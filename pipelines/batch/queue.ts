/** Hands a batch's jobs to BullMQ, and hears how they end. Retries and the recovery of stalled jobs are BullMQ's. */
import { setTimeout as sleep } from 'node:timers/promises'
import { ArcpipeError } from '../../lib/errors.js'
import { untilAborted } from '../../lib/stage.js'
import type { Report } from '../report.js'
import type { Task } from './job-thread.js'
import { failedReport } from './pool.js'
import { connectBroker } from './redis.js'
import type { BatchOptions, Dispatcher } from './run-batch.js'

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

export async function throughQueue(place: string, { signal, onNotice }: BatchOptions): Promise<Dispatcher> {
  const { bullmq, name, connection, label } = await connectBroker(place, onNotice)
  return async (tasks, finished) => {
    const queue = new bullmq.Queue<Task, Report>(name, { connection }).on('error', () => undefined)
    const events = new bullmq.QueueEvents(name, { connection }).on('error', () => undefined)
    const pending = new Map(tasks.map((task) => [task.key, task]))
    const ended = new Set<string>()
    let wake = new AbortController()
    const hear = ({ jobId }: { jobId: string }): void => {
      if (pending.has(jobId)) ended.add(jobId)
      wake.abort()
    }

    /** Adding a job whose ID is there already adds nothing. */
    async function submit(): Promise<void> {
      const all = [...pending].map(([jobId, data]) => ({ name: JOB_NAME, data, opts: { ...RETRY, jobId } }))
      for (let at = 0; at < all.length; at += BULK) await queue.addBulk(all.slice(at, at + BULK))
    }
    async function collect(id: string): Promise<void> {
      const [task, job] = [pending.get(id), await queue.getJob(id)]
      if (!task || !job?.finishedOn) return
      await finished(task, job.returnvalue ?? reportIn(job.failedReason))
      pending.delete(id)
      await job.remove().catch(() => undefined)
    }
    async function reconcile(): Promise<void> {
      for (const id of await queue.getRanges(['completed', 'failed'])) if (pending.has(id)) ended.add(id)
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
        if (Date.now() >= due) [due] = [Date.now() + RECONCILE_MS, await reconcile()]
        for (const id of ended) await collect(id).then(() => ended.delete(id))
        if (pending.size > 0)
          await sleep(RECONCILE_MS, undefined, { signal: wake.signal, ref: false }).catch(() => undefined)
      }
    }
    try {
      await untilAborted(follow(), signal)
    } finally {
      void events.close().catch(() => undefined)
      void queue.close().catch(() => undefined)
      connection.disconnect()
    }
  }
}
