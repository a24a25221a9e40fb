/** Runs one job of a batch, in a thread of the pool. Running it twice leaves what running it once does. */
import { mkdir } from 'node:fs/promises'
import { dirname } from 'node:path'
import { isFailure } from '../../lib/errors.js'
import { lookAt, removePartials } from '../../lib/places/disk/staging.js'
import type { Report } from '../reports/report.js'
import { run } from '../runner/run.js'
import { contentOfJob, holds, removeOrphans } from './adoption.js'
import { outputsOf, withCompanionPaths, type BatchJob } from './plan.js'

export interface Task {
  job: BatchJob
  /** Its name in a queue: the same only for this work, in this batch, on this state of the source. */
  key: string
  /** Of the source, when the batch was planned. */
  stamp: string
  /** An output that exists may be its own, from a run whose word of it was lost. */
  isClaimed: boolean
  /** An attempt on another machine may have been killed. */
  isRetry?: boolean
}

/** `isAdopted`: its outputs were there already, and hold what it would have written. */
export type TaskReport = Report & { isAdopted?: boolean }

/** So that a batch of many packages, each with many warnings, stays small. */
const MOST_FINDINGS = 100

export default async function runTask({ job, isClaimed, isRetry }: Task): Promise<TaskReport> {
  const outputs = outputsOf(job)
  if (isClaimed) await removeOrphans(outputs)
  if (isRetry) await removePartials(withCompanionPaths(outputs))
  const existing = isClaimed ? await whichExist(outputs) : []
  let report = await attempt(job, existing)
  // A worker that was taken for dead may have finished it meanwhile.
  if (isClaimed && existing.length === 0 && report.findings.some(({ code }) => code === 'DESTINATION_EXISTS'))
    report = await attempt(job, await whichExist(outputs))
  const findings = [...report.findings.filter(isFailure), ...report.findings.filter((it) => !isFailure(it))]
  return { ...report, findings: findings.slice(0, MOST_FINDINGS) }
}

async function whichExist(paths: readonly string[]): Promise<string[]> {
  const found = await Promise.all(paths.map(lookAt))
  return paths.filter((_, at) => found[at])
}

async function attempt(job: BatchJob, existing: readonly string[]): Promise<TaskReport> {
  const outputs = outputsOf(job)
  const expected = existing.length > 0 ? await contentOfJob(job.definition) : undefined
  const own = new Set<string>()
  for (const path of existing) if (expected && (await holds(path, expected))) own.add(path)
  if (expected && own.size === job.definition.sinks?.length)
    return { ...expected.report, written: outputs, isAdopted: true }

  // The job itself says what is wrong with a folder that cannot be made.
  for (const path of outputs) await mkdir(dirname(path), { recursive: true }).catch(() => undefined)
  const sinks = job.definition.sinks?.map((sink) => ({ ...sink, force: sink.force || own.has(sink.place) }))
  return run({ ...job.definition, sinks }, { singleThreaded: true })
}
