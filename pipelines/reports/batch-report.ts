import type { Finding } from '../../lib/errors.js'
import type { FileCounts, Report } from './report.js'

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

export function summarise(results: PackageResult[], total: number, findings: Finding[], seconds: number): BatchReport {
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
    findings,
    results,
    seconds,
  }
}
