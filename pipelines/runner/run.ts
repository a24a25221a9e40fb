/** The one runner: every command that moves a package hands its definition to this. */
import { setMaxListeners } from 'node:events'
import { pipe } from 'it-pipe'
import { consume } from 'streaming-iterables'
import { failure, interruption, isFailure, type ArcpipeError, type Finding } from '../../lib/errors.js'
import type { Known } from '../../lib/formats/axf/holding.js'
import { loadLimits } from '../../lib/limits.js'
import {
  descriptionOf,
  totalSize,
  type Description,
  type PackageEvent,
  type PackageStream,
} from '../../lib/model/model.js'
import { wantedFiles, type Selection } from '../../lib/model/selection.js'
import { BlockPool } from '../../lib/streams/blocks.js'
import { Cleanup } from '../../lib/streams/cleanup.js'
import { sizeOf } from '../../lib/streams/hauling.js'
import { firstAndAll, stage, type Context, type Stage } from '../../lib/streams/stage.js'
import { tee } from '../../lib/streams/tee.js'
import type { Definition, SourceDefinition, StageDefinition } from '../definitions/definition.js'
import { createStage, STAGES, type SinkFacts } from '../definitions/stages.js'
import { Cataloguer } from '../media/cataloguer.js'
import type { ChangeOptions } from '../media/changer.js'
import type { MediaOutlets } from '../media/media-outlets.js'
import { asArcpipeError, Ledger, type Report } from '../reports/report.js'
import { readChosen } from '../sources/open-axf.js'
import { openSource } from '../sources/open-source.js'
import type { MediaSession } from '../sources/request.js'
import type { Shelf } from '../sources/shelf.js'
import { isAudit, onlyChecks, unreadableBlock, verdictOn } from './audit.js'
import type { Branch, Output } from './branch.js'
import { openOutputs } from './outputs.js'
import { checkNotWritten } from './overlaps.js'
import { plan, unwantedBy } from './plan.js'
import { Odometer, type Progress } from './progress.js'
import { shortcutsFor } from './shortcuts.js'
import { Stopwatches } from './stats.js'
import { startThreads } from './threads.js'

export interface RunOptions {
  signal?: AbortSignal
  /** Check the definition, the destinations and the source's description, and move nothing. */
  dryRun?: boolean
  /** How many files to work on at once. The default depends on the cores and the storage. */
  concurrency?: number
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
  /** What has stopped the job. The report has only its words. */
  onError?: (error: ArcpipeError) => void
  /** What was found before the job, as in reading its definition. */
  findings?: readonly Finding[]
  onListed?: (count: number) => void
  /** Use no threads: the caller runs many jobs at once. */
  singleThreaded?: boolean
  /** Its report is not shown, so it must not read a drive's alerts, or tell the catalogue. */
  isUnseen?: boolean
  /** The source, where a run of jobs holds its media open. */
  shelved?: { shelf: Shelf; holding: Known }
  /** The same, for each sink. */
  outlets?: readonly (MediaOutlets | undefined)[]
}

/** Runs a definition. Whatever goes wrong is in the report, and by then the job has closed and removed all it had open. */
export async function run(definition: Definition, options: RunOptions & InternalOptions = {}): Promise<Report> {
  const ledger = new Ledger(options.onFinding)
  const cleanup = new Cleanup()
  const ending = new AbortController()
  const interrupt = (): void => ending.abort(interruption())
  const threads = options.singleThreaded ? undefined : startThreads(options.concurrency)
  const blocks = new BlockPool()
  const context = {
    signal: ending.signal,
    blocks,
    threads,
    concurrency: options.concurrency,
    isGuarded: true,
    report: ledger.add,
    notify: options.onNotice,
    onListed: options.onListed,
  }
  const onAlert = options.isUnseen ? undefined : ledger.add
  const audit = isAudit(definition) && !options.dryRun && !options.isUnseen
  const cataloguer = audit ? Cataloguer.of(definition.source, { ...context, signal: options.signal }) : undefined
  const stopwatches = options.stats ? new Stopwatches() : undefined
  const progress = new Odometer(options.onProgress, (error) => ending.abort(error))
  let isFinished = false
  options.findings?.forEach(ledger.add)
  setMaxListeners(0, ending.signal)
  if (options.signal?.aborted) interrupt()
  options.signal?.addEventListener('abort', interrupt)
  try {
    await execute(definition, { options, context, ledger, cleanup, ending, stopwatches, progress, onAlert, cataloguer })
    isFinished = true
    options.onFinished?.()
  } catch (error) {
    ending.abort(error)
    const cause = asArcpipeError(ending.signal.reason)
    options.onError?.(cause)
    ledger.add(cause.toFinding())
  } finally {
    options.signal?.removeEventListener('abort', interrupt)
    cataloguer?.judge(verdictOn(definition, ledger.report()))
    // A peer on a socket learns from the signal whether to hang up cleanly.
    if (!ledger.report().ok) ending.abort()
    // Threads end first, so that none is still writing where we are clearing up.
    await threads?.close()
    await cleanup.run()
    if (isFinished) blocks.retire()
  }
  return { ...ledger.report(), stats: stopwatches?.results() }
}

interface Job {
  options: RunOptions & InternalOptions
  context: Context
  ledger: Ledger
  cleanup: Cleanup
  ending: AbortController
  stopwatches?: Stopwatches
  progress: Odometer
  onAlert?: (finding: Finding) => void
  cataloguer?: Cataloguer
}

async function execute(definition: Definition, job: Job): Promise<void> {
  const { context, cleanup, ledger, ending, stopwatches } = job
  const { dryRun, askForMedium } = job.options
  loadLimits()
  const { stages, branches } = await plan(definition)
  const { leavesWork, givesCrc, placement, ahead } = shortcutsFor(stages, branches, context.threads)
  const outputs = await openOutputs(
    branches,
    definition.source.place,
    { ...context, askForMedium, dryRun, placement, onAlert: job.onAlert, outlets: job.options.outlets },
    cleanup,
  )
  const packages = readSource(definition.source, stages, branches, leavesWork, job)
  const checking = {
    givesCrc,
    onlyReads: branches.length === 0,
    hauling: { placement, ahead, onBytes: job.progress.advance },
  }
  // Stages that change the description run even in a dry run, and before any sink is looked at.
  const count = stages.findLastIndex(({ stage: name }) => STAGES[name].gives === 'package') + 1
  const checked = inspected(
    outputs,
    job,
  )((await through(stages.slice(0, count), packages, job, checking)) as PackageStream)
  if (dryRun) return forecast(await descriptionOf(checked), outputs, ledger)

  // No sink is written before the source has been listed and found fit.
  const stream = await through(stages.slice(count), (await firstAndAll(checked)).all, job, outputs[0]?.facts)
  if (outputs.length === 0) return consume(stream)
  const copies = tee(stream, outputs.length)
  const writing = branches.map(async ({ place, stages: own }, at) => {
    const output = outputs[at] as Output
    const items = await through(own, copies[at] as AsyncIterable<unknown>, job, output.facts)
    await (stopwatches ? stopwatches.sink(place.label, items, (timed) => output.write(timed)) : output.write(items))
  })
  await Promise.all(writing.map((work) => work.catch((error) => ending.abort(error))))
  ending.signal.throwIfAborted()
  for (const output of outputs) {
    ledger.written.push(...(await output.commit()))
    ledger.media.push(...(output.media ?? []))
  }
}

function readSource(
  source: SourceDefinition,
  stages: readonly StageDefinition[],
  branches: readonly Branch[],
  leavesWork: Selection['leavesWork'],
  job: Job,
): PackageStream {
  const hasSink = branches.length > 0
  const { context, cleanup, ledger, options, stopwatches, onAlert, cataloguer } = job
  const { paths, bodies } = source
  const selection = { paths, bodies, unwanted: unwantedBy(stages), leavesWork }
  const session: MediaSession = {
    ...context,
    cleanup,
    onAlert,
    cataloguer,
    askForMedium: options.askForMedium,
    onPart: (place) => checkNotWritten(place, branches),
    mayReplace: branches.some(({ force }) => force),
    onUnreadable: onlyChecks(stages, branches) ? (...spot) => ledger.add(unreadableBlock(...spot)) : undefined,
  }
  const { shelf, holding } = options.shelved ?? {}
  const events =
    shelf && holding ? readChosen(shelf, holding, source, selection, session) : openSource(source, selection, session)
  return observed(selection, !hasSink && bodies !== false, job)(stopwatches?.source(events) ?? events)
}

async function through(
  stages: readonly StageDefinition[],
  input: AsyncIterable<unknown>,
  { context, stopwatches }: Job,
  sink?: SinkFacts,
): Promise<AsyncIterable<unknown>> {
  const created = await Promise.all(stages.map((it) => createStage(it, context, sink)))
  const timed = created.map((it, at) => stopwatches?.stage(stages[at]?.stage ?? '', it) ?? it)
  // The planner has checked that the stages fit, which it-pipe's types cannot for a list made at run time.
  return (pipe as (...parts: unknown[]) => AsyncIterable<unknown>)(input, ...timed)
}

async function forecast(description: Description, outputs: readonly Output[], ledger: Ledger): Promise<void> {
  for (const output of outputs) if (output.forecast) ledger.forecasts.push(await output.forecast(description))
}

/** Notes the source's findings and the progress as they pass. */
function observed(
  { unwanted }: Selection,
  isChecking: boolean,
  { context, ledger, options, progress }: Job,
): Stage<PackageEvent, PackageEvent> {
  const { onDescription } = options
  // A structure that has a surviving copy costs a conversion nothing, but the package is not sound.
  const note = (finding: Finding): void => {
    const { code, path, message } = finding
    if (isChecking && code === 'CONTAINER_DAMAGED') ledger.add(failure(code, path, message))
    else if (!isChecking || code !== 'METADATA_DROPPED') ledger.add(finding)
  }
  return stage(context, async function* (events) {
    for await (const event of events) {
      if (event.type === 'description') {
        ledger.description = event.description
        progress.totalBytes = totalSize(wantedFiles(event.description.files, { unwanted }))
        onDescription?.(event.description)
        // The filter that leaves a file out does not miss it.
        event.description.findings
          .filter(({ code, path = '' }) => code !== 'FILE_MISSING' || !unwanted?.file(path))
          .forEach(note)
      } else if (event.type === 'end') event.findings.forEach(note)
      else {
        const count = event.pieces.reduce((sum, { bytes }) => sum + bytes.length, 0)
        progress.advance(count, event.pieces.at(-1)?.entry.path ?? '')
      }
      yield event
    }
  })
}

/** Counts what has been kept, and shows each sink what is coming, so that it can object before the first byte. */
function inspected(outputs: readonly Output[], { context, ledger, options }: Job): Stage<PackageEvent, PackageEvent> {
  return stage(context, async function* (events) {
    for await (const event of events) {
      if (event.type === 'description') {
        ledger.description = event.description
        options.onKept?.(event.description)
        for (const output of outputs) await output.inspect?.(event.description)
      } else if (event.type === 'end') event.findings.filter(isFailure).forEach(ledger.add)
      else for (const { bytes } of event.pieces) ledger.bytes += sizeOf(bytes)
      yield event
    }
  })
}
