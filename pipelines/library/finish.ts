import { ArcpipeError, ERROR_STATUS, isFailure } from '../../lib/errors.js'
import type { Definition } from '../definitions/definition.js'
import type { Report } from '../reports/report.js'
import { run, type InternalOptions, type RunOptions } from '../runner/run.js'

/**
 * A job that reaches its end gives its report, in which `ok` says whether the data was sound. One that cannot
 * rejects: with the signal's reason if it was aborted, and otherwise with an ArcpipeError.
 */
export async function finish(definition: Definition, options: RunOptions, internal?: InternalOptions): Promise<Report> {
  const { signal, dryRun, stats, concurrency, onProgress, onFinding, onNotice, askForMedium } = options
  const report = await run(definition, {
    signal,
    dryRun,
    stats,
    concurrency,
    onProgress,
    onFinding,
    onNotice,
    askForMedium,
    ...internal,
  })
  const last = report.findings.findLast(isFailure)
  if (!last) return report
  signal?.throwIfAborted()
  const isUnfinished = definition.sinks?.length
    ? report.written.length === 0
    : definition.source.bodies === false && report.format === null
  if (isUnfinished || ERROR_STATUS[last.code] > 1) throw new ArcpipeError(last.code, last.path, last.message)
  return report
}
