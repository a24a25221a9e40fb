/** The record of one job, for an archivist to file: every file, its digests, and what became of it. */
import type { Finding } from '../../lib/errors.js'
import { banner, facts, page, table, type Row } from './html.js'
import type { Description, Digest } from '../../lib/model/model.js'
import { counted, formatSize } from '../../lib/sizes.js'
import { timestamp } from '../../lib/text/time.js'
import { VERSION } from '../../lib/installed/version.js'
import type { Report, StoredFragment } from './report.js'
import { csvLines } from './csv.js'

export interface FileRow {
  path: string
  outcome: string
  size?: number
  computed: Digest[]
  declared: Digest[]
  message?: string
}

/** Damaged and missing files first. */
function fileRows({ findings }: Report, description: Description | undefined): FileRow[] {
  const messages = new Map(
    findings.toSorted((a, b) => b.severity.localeCompare(a.severity)).map(({ path, message }) => [path, message]),
  )
  const missing = findings.flatMap(({ code, path = '', message }) =>
    code === 'FILE_MISSING' ? [{ path, outcome: 'missing', computed: [], declared: [], message }] : [],
  )
  const present = (description?.files ?? []).map(
    ({ path, outcome = 'not reached', size, actual, digests, declared = [] }) => ({
      path,
      outcome,
      size,
      declared,
      message: messages.get(path),
      computed: actual ?? digests ?? [],
    }),
  )
  return [
    ...present.filter(({ outcome }) => outcome === 'mismatched'),
    ...missing,
    ...present.filter(({ outcome }) => outcome !== 'mismatched'),
  ]
}

const named = ({ algorithm, value }: Digest): string => `${algorithm} ${value}`

export function jobCsv(report: Report, description: Description | undefined): Iterable<string> {
  const rows = fileRows(report, description)
  const paths = new Set(rows.map(({ path }) => path))
  const algorithms = [...new Set(rows.flatMap(({ computed }) => computed.map(({ algorithm }) => algorithm)))]
  const others = report.findings.filter(({ path }) => path === undefined || !paths.has(path))
  return csvLines([
    ['path', 'outcome', 'size', ...algorithms, 'declared', 'message'],
    ...rows.map(({ path, outcome, size, computed, declared, message }) => [
      path,
      outcome,
      size,
      ...algorithms.map((name) => computed.find(({ algorithm }) => algorithm === name)?.value),
      declared.map(named).join(' '),
      message,
    ]),
    ...others.map(({ path, severity, message }) => [
      path,
      severity,
      undefined,
      ...algorithms.map(() => ''),
      '',
      message,
    ]),
  ])
}

export const jobJson = (report: Report, description: Description | undefined): object => ({
  ...report,
  entries: fileRows(report, description),
})

export function findingsTable(findings: readonly Finding[]): Iterable<string> {
  const rows = findings
    .toSorted((a, b) => a.severity.localeCompare(b.severity))
    .map(({ severity, code, path = '', message }): Row => ({
      cells: [code, path, message],
      tone: severity === 'error' ? 'bad' : 'note',
    }))
  return rows.length > 0 ? table('Findings', { Code: 'word', Path: '', Message: '' }, rows) : []
}

export function storedText(media: readonly StoredFragment[]): string {
  const labelsOf = (object: string): string[] => media.flatMap((it) => (it.object === object ? [it.label] : []))
  return [...new Set(media.map(({ object }) => object))].map((it) => `${it} on ${labelsOf(it).join(', ')}`).join('; ')
}

const bannerOnWhole = ({ files: { total, verified } }: Report): string =>
  verified === 0 && total > 0
    ? banner('note', 'Complete but unproven: no file had a checksum to be checked against.')
    : banner(
        'good',
        `No damage was found. ${verified} of ${counted(total, 'file')} had a checksum to be checked against.`,
      )

export function jobPage(report: Report, description: Description | undefined, source: string): Iterable<string> {
  const { ok, name, format, files, bytes, seconds, written, findings } = report
  const outcomes = { ...files, total: 0 }
  const errors = findings.filter(({ severity }) => severity === 'error').length
  const rows = fileRows(report, description).map(({ path, outcome, size, computed, declared }) => {
    const differing = declared.filter((it) => !computed.some(({ value }) => value === it.value))
    return {
      tone: outcome === 'mismatched' || outcome === 'missing' ? ('bad' as const) : undefined,
      cells: [
        path,
        outcome,
        size?.toLocaleString('en') ?? '',
        [...computed.map(named), ...differing.map((it) => `declared: ${named(it)}`)],
      ],
    }
  })
  return page(
    `Fixity report: ${name ?? source}`,
    ok
      ? bannerOnWhole(report)
      : banner('bad', errors > 0 ? `Not sound: ${counted(errors, 'error')}.` : 'It has warnings.'),
    facts({
      Source: source,
      Format: format ?? undefined,
      Title: description?.title,
      UUID: description?.uuid,
      Written: written.join(', '),
      Media: report.media && storedText(report.media),
      Files: Object.entries(outcomes)
        .flatMap(([outcome, count]) => (count > 0 ? [`${count} ${outcome}`] : []))
        .join(', '),
      Read: `${formatSize(bytes)} in ${seconds.toFixed(1)} s`,
      Finished: timestamp(),
      By: `arcpipe ${VERSION}`,
    }),
    findingsTable(findings),
    table('Files', { Path: '', Outcome: 'word', Bytes: 'number', Digests: 'digest' }, rows),
  )
}
