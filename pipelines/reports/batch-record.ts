/** The record of a whole batch: a line for each package, and every finding. */
import { banner, facts, page, table } from './html.js'
import { counted, formatSize } from '../../lib/sizes.js'
import { timestamp } from '../../lib/text/time.js'
import { VERSION } from '../../lib/installed/version.js'
import type { BatchReport, PackageResult } from './batch-report.js'
import { csvLines } from './csv.js'
import { findingsTable, storedText } from './job-record.js'

function outcomeOf({ ok, findings }: PackageResult): string {
  if (!ok) return 'failed'
  return findings.some(({ code }) => code === 'CHECKSUM_ABSENT') ? 'unproven' : 'sound'
}

const writtenText = (report: PackageResult): string | undefined =>
  report.media ? storedText(report.media) : report.written[0]

const failedFirst = ({ results }: BatchReport): PackageResult[] =>
  results.toSorted((a, b) => Number(a.ok) - Number(b.ok))

export const batchCsv = (report: BatchReport): Iterable<string> =>
  csvLines([
    [
      'source',
      'outcome',
      'format',
      'written',
      'bytes',
      'files',
      'verified',
      'mismatched',
      'missing',
      'unlisted',
      'unchecked',
      'code',
      'message',
    ],
    ...failedFirst(report).map((result) => {
      const { source, format, bytes, files, findings } = result
      const { code, path, message } = findings[0] ?? {}
      const counts = [files.total, files.verified, files.mismatched, files.missing, files.unlisted, files.unchecked]
      return [
        source,
        outcomeOf(result),
        format ?? '',
        writtenText(result),
        bytes,
        ...counts,
        code,
        [path, message].filter(Boolean).join(': '),
      ]
    }),
  ])

export function batchPage(report: BatchReport, isOfMedium = false): Iterable<string> {
  const { ok, packages, files, bytes, seconds, results } = report
  const findings = [
    ...report.findings,
    ...results.flatMap(({ source, findings: own }) =>
      own.map((it) => ({ ...it, path: it.path && !it.path.endsWith(source) ? `${source}: ${it.path}` : source })),
    ),
  ]
  const rows = failedFirst(report).map((result) => ({
    tone: result.ok ? undefined : ('bad' as const),
    cells: [
      result.source,
      outcomeOf(result),
      result.format ?? '',
      result.files.total,
      result.files.verified,
      formatSize(result.bytes),
      writtenText(result) ?? '',
    ],
  }))
  return page(
    isOfMedium ? 'Medium report' : 'Batch report',
    banner(
      ok ? 'good' : 'bad',
      `${packages.succeeded} of ${counted(packages.total, isOfMedium ? 'object' : 'package')} succeeded, and ${packages.failed} failed.`,
    ),
    facts({
      Files: `${files.total}, of which ${files.verified} verified, ${files.mismatched} mismatched and ${files.missing} missing`,
      Read: `${formatSize(bytes)}; this run took ${seconds.toFixed(1)} s`,

      'From an earlier run': packages.resumed || undefined,
      'Still to do': packages.pending || undefined,
      Finished: timestamp(),
      By: `arcpipe ${VERSION}`,
    }),
    findingsTable(findings),
    table(
      isOfMedium ? 'Objects' : 'Packages',
      { Source: '', Outcome: 'word', Format: 'word', Files: 'number', Verified: 'number', Size: 'number', Written: '' },
      rows,
    ),
  )
}
