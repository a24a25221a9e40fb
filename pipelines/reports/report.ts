import { ArcpipeError, interruption, isFailure, messageOf, systemCode, type Finding } from '../../lib/errors.js'
import type { Description, FormatName } from '../../lib/model/model.js'

/** Content files by what became of them. The other five add up to the total. */
export interface FileCounts {
  total: number
  verified: number
  mismatched: number
  missing: number
  unlisted: number
  unchecked: number
}

export interface Forecast {
  place: string
  /** Of the unspanned object. */
  bytes: number
  /** Null if no capacity is known. */
  media: number | null
}

export interface StageStats {
  stage: string
  /** Of payload or output passed on. */
  bytes: number
  /** In seconds: asked for output, and not waiting for input. The largest holds the job back. */
  working: number
  waitingForInput: number
  /** Done with an item, and not yet asked for the next. */
  waitingForOutput: number
}

/** Where an object, or a fragment of one, now lies. */
export interface StoredFragment {
  place: string
  label: string
  /** The medium's UUID, and the object's. */
  medium: string
  object: string
  fragment: number
  block?: number
  /** It has been read back. */
  verified?: boolean
}

/** What became of one object of a whole medium. */
export interface ObjectReport extends Report {
  uuid: string | null
  /** Of the medium on which it was met. */
  label: string
  block?: number
  /** Its destinations held it already. */
  resumed?: boolean
}

export interface Report {
  /** No finding is an error. */
  ok: boolean
  /** The source's format; null if it was never recognised. */
  format: FormatName | null
  name: string | null
  /** Of content, read and not filtered out. */
  bytes: number
  files: FileCounts
  findings: Finding[]
  /** The destinations that now exist. */
  written: string[]
  /** For those that are media. */
  media?: StoredFragment[]
  /** For a whole medium. The figures above are then their sums. */
  objects?: ObjectReport[]
  seconds: number
  /** In a dry run: how many media or fragments each destination needs. */
  forecasts?: Forecast[]
  stats?: StageStats[]
}

/** Gathers what a job learns. */
export class Ledger {
  readonly findings: Finding[] = []
  readonly written: string[] = []
  readonly media: StoredFragment[] = []
  readonly forecasts: Forecast[] = []
  description: Description | undefined
  bytes = 0
  readonly #seen = new Set<string>()
  readonly #start = performance.now()

  constructor(private readonly onFinding?: (finding: Finding) => void) {}

  /** The same fault may be met twice: in a manifest, and again in a carried record. */
  readonly add = (finding: Finding): void => {
    const key = [finding.severity, finding.code, finding.path, finding.code === 'FILE_MISSING' || finding.message].join(
      '\0',
    )
    if (this.#seen.has(key)) return
    this.#seen.add(key)
    this.findings.push(finding)
    this.onFinding?.(finding)
  }

  report(): Report {
    const { description, findings, written, bytes } = this
    return {
      ok: !findings.some(isFailure),
      format: description?.format ?? null,
      name: description?.name ?? null,
      bytes,
      files: this.#counts(),
      findings,
      written,
      ...(this.media.length > 0 && { media: this.media }),
      forecasts: this.forecasts.length > 0 ? this.forecasts : undefined,
      seconds: Math.round(performance.now() - this.#start) / 1000,
    }
  }

  #counts(): FileCounts {
    const failures = this.findings.filter(isFailure)
    const pathsWith = (wanted: string): Set<string | undefined> =>
      new Set(failures.flatMap(({ code, path }) => (code === wanted ? [path] : [])))
    const { size: missing } = pathsWith('FILE_MISSING')
    const mismatched = pathsWith('CHECKSUM_MISMATCH')
    const files = this.description?.files ?? []
    const counts = { total: files.length + missing, verified: 0, mismatched: 0, missing, unlisted: 0, unchecked: 0 }
    for (const { path, outcome, unlisted } of files) {
      counts[mismatched.has(path) ? 'mismatched' : (outcome ?? (unlisted ? 'unlisted' : 'unchecked'))]++
    }
    return counts
  }
}

export function asArcpipeError(error: unknown): ArcpipeError {
  if (error instanceof ArcpipeError) return error
  if (error instanceof Error && error.name === 'AbortError') return interruption()
  if (systemCode(error) === 'ERR_STRING_TOO_LONG' || messageOf(error) === 'Invalid string length')
    return new ArcpipeError('UNSUPPORTED', undefined, 'a text in the source is over 512 MiB, which Node cannot hold')
  const reason = `${messageOf(error)}; this is a fault in arcpipe, so please report it`
  return new ArcpipeError('INTERNAL', undefined, reason, { cause: error })
}

/** The report of a job that never began. */
export function failedReport(error: unknown): Report {
  const ledger = new Ledger()
  ledger.add(asArcpipeError(error).toFinding())
  return ledger.report()
}
