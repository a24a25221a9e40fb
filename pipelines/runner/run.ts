/** The one runner: every command that moves a package hands its definition to this. */
import { setMaxListeners } from 'node:events'
import { pipe } from 'it-pipe'
import { consume } from 'streaming-iterables'
import { BlockPool } from '../../lib/streams/blocks.js'
import { ArcpipeError, failure, isFailure, type Finding } from '../../lib/errors.js'
import { Cleanup } from '../../lib/streams/cleanup.js'
import { loadLimits } from '../../lib/limits.js'
import { descriptionOf, totalSize, type Description, type PackageEvent, type PackageStream } from '../../lib/model/model.js'
import { firstAndAll, stage, type Context, type Stage } from '../../lib/streams/stage.js'
import { Threads } from '../../lib/streams/threads.js'
import { tee } from '../../lib/streams/tee.js'
import type { Definition, StageDefinition } from '../definitions/definition.js'
import type { ChangeOptions } from '../media/changer.js'
import { openSource } from '../sources/open-source.js'
import { openOutputs, type Output } from './outputs.js'
import { plan } from './plan.js'
import { asArcpipeError, Ledger, type Report } from '../reports/report.js'
import { createStage, STAGES, type AnyStage, type BranchContext } from '../definitions/stages.js'
import type { Stopwatches } from './stats.js'

export interface Progress {
  bytes: number
  totalBytes: number
  /** The file that is passing. */
  path: string
}

export interface RunOptions {
  signal?: AbortSignal
  /** Check the definition, the destinations and the source's description, and move nothing. */
  dryRun?: boolean
  /** Time each stage, for the report's `stats`. */
  stats?: boolean
  onProgress?: (progress: Progress) => void
  onFinding?: (finding: Finding) => void
  /** Hears how the job runs: that it needs a second pass, say. */
  onNotice?: (message: string) => void
  /** Is asked when a drive needs another medium, and the definition names no changer. */
  askForMedium?: ChangeOptions['askForMedium']
}

/** What only the project's own commands ask of the runner. */
export interface InternalOptions {
  /** The source's description. Its entries fill in as the job goes. */
  onDescription?: (description: Description) => void
  /** The description once the stages have filtered it. */
  onKept?: (description: Description) => void
  /** The job has reached its end, whatever it found on the way. */
  onFinished?: () => void
  /** What was found before the job, as in reading its definition. */
  findings?: readonly Finding[]
  /** Use no threads: the caller runs many jobs at once. */
  singleThreaded?: boolean
}

/** Runs a definition. Whatever goes wrong is in the report, and by then the job has closed and removed all it had open. */
export async function run(definition: Definition, options: RunOptions & InternalOptions = {}): Promise<Report> {
  const ledger = new Ledger(options.onFinding)
  const cleanup = new Cleanup()
  const ending = new AbortController()
  const interrupt = (): void =>
    ending.abort(new ArcpipeError('INTERRUPTED', undefined, 'the job was stopped before its end'))
  const threads = options.singleThreaded ? undefined : new Threads(new URL('thread-main.js', import.meta.url))
  const { onNotice: notify, askForMedium } = options
  const shared = { signal: ending.signal, blocks: new BlockPool(), threads, isGuarded: true }
  const context = { ...shared, report: ledger.add, notify, askForMedium }
  const stopwatches = options.stats ? new (await import('./stats.js')).Stopwatches() : undefined
  let isFinished = false
  options.findings?.forEach(ledger.add)
  setMaxListeners(0, ending.signal)
  if (options.signal?.aborted) interrupt()
  options.signal?.addEventListener('abort', interrupt)
  try {
    await execute(definition, { ...options, context, ledger, cleanup, ending, stopwatches })
    isFinished = true
    options.onFinished?.()
  } catch (error) {
    ending.abort(error)
    ledger.add(asArcpipeError(ending.signal.reason).toFinding())
  } finally {
    options.signal?.removeEventListener('abort', interrupt)
    // A peer on a socket learns from the signal whether to hang up cleanly.
    if (!ledger.report().ok) ending.abort()
    // Threads end first, so that none is still writing where we are clearing up.
    await threads?.close()
    await cleanup.run()
    if (isFinished) context.blocks.retire()
  }
  return { ...ledger.report(), stats: stopwatches?.results() }
}

interface Job extends RunOptions, InternalOptions {
  context: Context
  ledger: Ledger
  cleanup: Cleanup
  ending: AbortController
  stopwatches?: Stopwatches
}

async function execute(definition: Definition, job: Job): Promise<void> {
  const { context, cleanup, ledger, ending, dryRun, stopwatches } = job
  loadLimits()
  const { stages, branches } = await plan(definition)
  const outputs = await openOutputs(branches, definition.source.place, { ...context, dryRun }, cleanup)
  const isAudit = outputs.length === 0 && stages.length === 1 && stages[0]?.stage === 'check-fixity'
  // With nothing being written, zeros can stand for a bad block, and the files behind it are still checked.
  const onUnreadable = (place: string, block: number): void =>
    ledger.add(failure('READ_FAILED', place, `block ${block} is unreadable; "arcpipe salvage" restores what survives`))
  const source = openSource({
    ...definition.source,
    ...context,
    cleanup,
    isAudit: isAudit && !job.singleThreaded,
    onUnreadable: isAudit ? onUnreadable : undefined,
  })
  const packages = observe(
    job,
    outputs.length === 0 && definition.source.bodies !== false,
  )(stopwatches?.source(source) ?? source)
  // Stages that change the description run even in a dry run, and before any sink is looked at.
  const count = stages.findLastIndex(({ stage: name }) => STAGES[name].gives === 'package') + 1
  const chain = async (
    input: AsyncIterable<unknown>,
    list: readonly StageDefinition[],
    shared: BranchContext,
  ): Promise<AsyncIterable<unknown>> => {
    const created = await Promise.all(list.map((it) => createStage(it, shared)))
    const timed = created.map((it, at): AnyStage => stopwatches?.stage(list[at]?.stage ?? '', it) ?? it)
    // The planner has checked that the stages fit, which it-pipe's types cannot for a list made at run time.
    return (pipe as (...parts: unknown[]) => AsyncIterable<unknown>)(input, ...timed)
  }
  const checked = inspected(outputs, job)((await chain(packages, stages.slice(0, count), context)) as PackageStream)
  if (dryRun) return forecast(await descriptionOf(checked), outputs, ledger)

  // No sink is written before the source has been listed and found fit.
  const stream = await chain((await firstAndAll(checked)).all, stages.slice(count), outputs[0]?.context ?? context)
  if (outputs.length === 0) return consume(stream)
  const copies = tee(stream, outputs.length)
  const writing = outputs.map(async (output, at) => {
    const items = await chain(copies[at] as AsyncIterable<unknown>, branches[at]?.stages ?? [], output.context)
    await (stopwatches
      ? stopwatches.sink(branches[at]?.place ?? '', items, (timed) => output.write(timed))
      : output.write(items))
  })
  await Promise.all(writing.map((work) => work.catch((error) => ending.abort(error))))
  ending.signal.throwIfAborted()
  for (const output of outputs) ledger.written.push(...(await output.commit()))
}

async function forecast(description: Description, outputs: readonly Output[], ledger: Ledger): Promise<void> {
  for (const output of outputs) if (output.forecast) ledger.forecasts.push(await output.forecast(description))
}

/** Notes the source's findings and the progress as they pass. */
function observe(
  { context, ledger, onDescription, onProgress }: Job,
  isAudit: boolean,
): Stage<PackageEvent, PackageEvent> {
  // A structure that has a surviving copy costs a conversion nothing, but the package is not sound.
  const note = (finding: Finding): void =>
    ledger.add(
      isAudit && finding.code === 'CONTAINER_DAMAGED' ? failure(finding.code, finding.path, finding.message) : finding,
    )
  return stage(context, async function* (events) {
    let totalBytes = 0
    let bytes = 0
    for await (const event of events) {
      if (event.type === 'description') {
        ledger.description = event.description
        totalBytes = totalSize(event.description.files)
        onDescription?.(event.description)
        event.description.findings.forEach(note)
      } else if (event.type === 'end') event.findings.forEach(note)
      else {
        for (const piece of event.pieces) bytes += piece.bytes.length
        onProgress?.({ bytes, totalBytes, path: event.pieces.at(-1)?.entry.path ?? '' })
      }
      yield event
    }
  })
}

/** Counts what has been kept, and shows each sink what is coming, so that it can object before the first byte. */
function inspected(outputs: readonly Output[], { context, ledger, onKept }: Job): Stage<PackageEvent, PackageEvent> {
  return stage(context, async function* (events) {
    for await (const event of events) {
      if (event.type === 'description') {
        ledger.description = event.description
        onKept?.(event.description)
        for (const output of outputs) await output.inspect?.(event.description)
      } else if (event.type === 'end') event.findings.filter(isFailure).forEach(ledger.add)
      else for (const { bytes } of event.pieces) ledger.bytes += bytes.length
      yield event
    }
  })
}
