/** Jobs that only check their source. */
import { failure, isFailure, type Failure } from '../../lib/errors.js'
import type { Definition, StageDefinition } from '../definitions/definition.js'
import type { Report } from '../reports/report.js'

/** With nothing being written, zeros can stand for a bad block, and the files behind it are still checked. */
export function onlyChecks(stages: readonly StageDefinition[], sinks: readonly unknown[]): boolean {
  const active = stages.filter(({ stage }) => stage !== 'include' && stage !== 'exclude')
  return sinks.length === 0 && active.length === 1 && active[0]?.stage === 'check-fixity'
}

export const unreadableBlock = (place: string, block: number): Failure =>
  failure('READ_FAILED', place, `block ${block} is unreadable; "arcpipe salvage" restores what survives`)

/** What `verify` runs, as against a listing or a comparison. */
export const isAudit = ({ stages = [], sinks = [] }: Definition): boolean =>
  sinks.length === 0 && stages.some((it) => it.stage === 'check-fixity' && it.needsManifest)

const DAMAGE = [
  'CHECKSUM_MISMATCH',
  'SIZE_MISMATCH',
  'CONTAINER_DAMAGED',
  'TRUNCATED',
  'READ_FAILED',
  'MANIFEST_INVALID',
]

const READS_ALL = ['check-fixity', 'amend', 'rate-limit']

/** Whether the object is sound. Undefined where only a part was read, or the job failed for a cause of its own. */
export function verdictOn({ source, stages = [] }: Definition, { ok, files, findings }: Report): boolean | undefined {
  if (findings.some((it) => isFailure(it) && DAMAGE.includes(it.code))) return false
  const isWhole = !source.paths?.length && stages.every(({ stage }) => READS_ALL.includes(stage))
  return (ok && isWhole && files.verified === files.total) || undefined
}
