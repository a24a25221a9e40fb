/** Runs one job of a batch, in a thread of the pool. Running it twice leaves what running it once does. */
import { mkdir, rm } from 'node:fs/promises'
import { dirname } from 'node:path'
import { lookAt, removePartials } from '../../lib/io/staging.js'
import { isFailure } from '../../lib/errors.js'
import { verifyJob } from '../jobs.js'
import type { Report } from '../report.js'
import { run } from '../run.js'
import { outputsOf, withCompanionPaths, type BatchJob } from './plan.js'

export interface Task {
  job: BatchJob
  /** Its name in a queue: the same only for this work, in this batch, on this state of the source. */
  key: string
  /** The source's size and time when the batch was planned. */
  stamp: string
  /** Its outputs did not exist when the batch was planned. */
  isClaimed: boolean
  /** An attempt on another machine may have been killed. */
  isRetry?: boolean
}

/** So that a batch of many packages, each with many warnings, stays small. */
const MOST_FINDINGS = 100

export default async function runTask({ job, isClaimed, isRetry }: Task): Promise<Report> {
  const outputs = outputsOf(job)
  if (isRetry) await removePartials(withCompanionPaths(outputs))
  const exists = await Promise.all(outputs.map(async (path) => isClaimed && (await lookAt(path)) !== undefined))
  const report =
    outputs.length > 0 && exists.every(Boolean)
      ? await adopt(outputs)
      : await runAfresh(job, isClaimed, exists.includes(true))
  const findings = [...report.findings.filter(isFailure), ...report.findings.filter((it) => !isFailure(it))]
  return { ...report, findings: findings.slice(0, MOST_FINDINGS) }
}

/** An output has its name only when it is complete, so the job was done, and only the word of it was lost. */
async function adopt(outputs: string[]): Promise<Report> {
  const report = await run(verifyJob(outputs[0] as string), { singleThreaded: true })
  const findings = report.findings.filter(({ code }) => code !== 'NOTHING_TO_VERIFY')
  return { ...report, findings, ok: !findings.some(isFailure), written: outputs }
}

async function runAfresh(job: BatchJob, isClaimed: boolean, isHalfDone: boolean): Promise<Report> {
  for (const path of outputsOf(job)) {
    await mkdir(dirname(path), { recursive: true }).catch(() => undefined)
    // A sidecar gets its name just before its package does.
    if (isClaimed && !isHalfDone)
      for (const companion of withCompanionPaths([path]).slice(1)) await rm(companion, { force: true })
  }
  const sinks = job.definition.sinks?.map((sink) => ({ ...sink, force: sink.force || isHalfDone }))
  return run({ ...job.definition, sinks }, { singleThreaded: true })
}
