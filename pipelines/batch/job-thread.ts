/** Runs one job of a batch, in a thread of the pool. Running it twice leaves what running it once does. */
import { withLimits } from '../../lib/limits.js'
import type { Place, StoredPlace } from '../../lib/places/place.js'
import { completed } from '../definitions/fit.js'
import { companionsOf } from '../runner/overlaps.js'
import { runAll } from '../tape-room/whole-medium.js'
import { contentOfJob, holds, type Reading } from '../runner/adoption.js'
import { removeDebris, removeOrphans } from './debris.js'
import { lacksParity, outputsOf, withCompanions, type BatchJob } from './plan.js'
import { jobOf, withFewFindings, type PackedTask, type TaskReport } from './task.js'

export default function runTask(task: PackedTask, signal?: AbortSignal): Promise<TaskReport> {
  return withLimits(task.limits, () => runClaimed(task, signal))
}

async function runClaimed(task: PackedTask, signal?: AbortSignal): Promise<TaskReport> {
  const { isClaimed, isRetry, concurrency } = task
  const reading = { signal, concurrency }
  const job = jobOf(task)
  const outputs = outputsOf(job)
  if (isClaimed) await removeOrphans(outputs)
  if (isRetry) await removeDebris(withCompanions(outputs))
  const existing = isClaimed ? await whichExist(outputs) : []
  let report = await attempt(job, existing, reading)
  // A worker that was taken for dead may have finished it meanwhile.
  if (isClaimed && existing.length === 0 && report.findings.some(({ code }) => code === 'DESTINATION_EXISTS'))
    report = await attempt(job, await whichExist(outputs), reading)
  return withFewFindings(report)
}

async function whichExist(places: readonly StoredPlace[]): Promise<StoredPlace[]> {
  const found = await Promise.all(places.map(({ store }) => store.look()))
  return places.filter((_, at) => found[at])
}

/** Where they follow their package, a job may have been killed in between. */
async function lacksCompanions(job: BatchJob): Promise<boolean> {
  const { definition } = job
  const sinks = (completed(definition).sinks ?? []).filter(({ place }) => place.store && !place.store.setAside)
  const companions = sinks.flatMap(({ stages = [], ...sink }) => companionsOf({ ...sink, stages, kind: 'file' }))
  return (await whichExist(companions)).length < companions.length || lacksParity(job)
}

async function attempt(job: BatchJob, existing: readonly StoredPlace[], reading: Reading): Promise<TaskReport> {
  const outputs = outputsOf(job)
  const expected = existing.length > 0 ? await contentOfJob(job.definition, reading) : undefined
  const own = new Set<Place>()
  for (const place of existing) if (expected && (await holds(place, expected, reading))) own.add(place)
  if (expected && own.size === job.definition.sinks?.length && !(await lacksCompanions(job)))
    return { ...expected.report, written: outputs.map(({ label }) => label), isAdopted: true }

  // The job itself says what is wrong with a folder that cannot be made.
  for (const { store } of outputs)
    await store
      .parent()
      .store.makeFolder()
      .catch(() => undefined)
  const sinks = job.definition.sinks?.map((sink) => ({ ...sink, force: sink.force || own.has(sink.place) }))
  return runAll({ ...job.definition, sinks }, { ...reading, singleThreaded: true })
}
