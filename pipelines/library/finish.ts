import { asError, ERROR_STATUS, isFailure, type ArcpipeError } from '../../lib/errors.js'
import type { Definition } from '../definitions/definition.js'
import { perform, type Performance, type RecordOptions, type Weighing } from '../jobs/perform.js'
import { hasSeveral } from '../reports/whole-report.js'
import type { InternalOptions, RunOptions } from '../runner/run.js'
import { limited, type LimitOptions } from './limits.js'
import { findingsOf } from './options.js'

export interface JobOptions extends RunOptions, RecordOptions, LimitOptions {}

/** An error in one of the caller's listeners stops the job, which then rejects with that very error. */
export function withListeners<Options extends RunOptions>(options: Options, further?: AbortSignal): Options {
  const failing = new AbortController()
  const guarded = <Item>(listener?: (item: Item) => void): ((item: Item) => void) | undefined =>
    listener &&
    ((item) => {
      try {
        listener(item)
      } catch (error) {
        failing.abort(error)
      }
    })
  const { signal, onProgress, onFinding, onNotice } = options
  return {
    ...options,
    signal: AbortSignal.any([signal, further, failing.signal].filter((it) => it !== undefined)),
    onProgress: guarded(onProgress),
    onFinding: guarded(onFinding),
    onNotice: guarded(onNotice),
  }
}

/**
 * A job that reaches its end gives its report, in which `ok` says whether the data was sound. One that cannot
 * rejects: with the signal's reason if it was aborted, and otherwise with an ArcpipeError.
 */
export async function finish(
  definition: Definition,
  options: JobOptions,
  { signal: further, ...internal }: InternalOptions & Weighing & { signal?: AbortSignal } = {},
): Promise<Performance> {
  const { signal, dryRun, stats, concurrency, onProgress, onFinding, onNotice, askForMedium, report, force } =
    withListeners(options, further)
  const given = { signal, dryRun, stats, concurrency, onProgress, onFinding, onNotice, askForMedium, report, force }
  const findings = [...findingsOf(options), ...(internal.findings ?? [])]
  let cause: ArcpipeError | undefined
  const onError = (error: ArcpipeError): void => void (cause = error)
  const result = await limited(options, () => perform(definition, { ...given, ...internal, findings, onError }))
  const last = result.report.findings.findLast(isFailure)
  if (!last || ((definition.source.salvage || hasSeveral(result.report)) && result.isFinished)) return result
  // Node 20 would collect the caller's own signal, timer and all, if only the joint one were still in use.
  for (const it of [options.signal, signal]) it?.throwIfAborted()
  const isUnfinished = definition.sinks?.length
    ? result.report.written.length === 0
    : definition.source.bodies === false && result.report.format === null
  if (isUnfinished || ERROR_STATUS[last.code] > 1) throw cause?.reason === last.message ? cause : asError(last)
  return result
}
