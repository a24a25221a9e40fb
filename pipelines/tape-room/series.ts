/**
 * Runs many jobs that write to the same media, which it holds open. No flush parts one object from the next, since
 * that stops a drive. So a job is reported only later, once its object is proven to be on the medium.
 */
import { ArcpipeError, asError, interruption, isFailure, type ErrorCode, type Failure } from '../../lib/errors.js'
import type { Known } from '../../lib/formats/axf/holding.js'
import { handled } from '../../lib/streams/stage.js'
import type { Definition, SinkDefinition } from '../definitions/definition.js'
import { Deck, type Spares } from '../media/deck.js'
import { MediaOutlets } from '../media/media-outlets.js'
import { asArcpipeError, type Report, type StoredFragment } from '../reports/report.js'
import { contentOfJob, type Content } from '../runner/adoption.js'
import { run, type InternalOptions, type RunOptions } from '../runner/run.js'
import type { MediaSession } from '../sources/request.js'
import { Earlier } from './earlier.js'

export interface SeriesJob {
  /** Its sinks are the series' own, in their order. */
  definition: Definition
  options: RunOptions & InternalOptions
  /** The objects from before this run that may be its work. */
  candidates: (earlier: Earlier) => Promise<Known[]>
  /** Hears how it went at once, when its object may still be in a buffer. */
  ran?: (report: Report) => void
  /** `isResumed`: all its destinations held it already. */
  finished: (report: Report, isResumed: boolean) => Promise<void> | void
}

interface Waiting {
  job: SeriesJob
  report: Report
  outlets: MediaOutlets[]
}

/** A flush costs a drive seconds, and this much takes it minutes. It bounds what a kill leaves to be read back. */
const BYTES_BETWEEN_FLUSHES = 32 * 2 ** 30

/** After these, the next job would fare no better. */
const OF_DESTINATIONS: ErrorCode[] = ['MEDIUM_FULL', 'WRITE_FAILED', 'READ_BACK_FAILED', 'LIBRARY_FAILED']

export const isMediumSink = ({ place, merge }: SinkDefinition): boolean => place.medium !== undefined && !merge

export class Series {
  /** Why no further job is begun. */
  stoppedBy: Failure | undefined
  readonly #waiting: Waiting[] = []
  #last: Promise<void> = Promise.resolve()
  #reporting: Promise<void> = Promise.resolve()
  #unflushed = 0

  private constructor(
    /** For each sink that is a medium. */
    readonly targets: readonly ({ deck: Deck; earlier: Earlier } | undefined)[],
    private readonly session: MediaSession,
  ) {
    for (const target of targets) if (target) target.deck.onSecured = () => this.#reportSecured()
  }

  static async open(sinks: readonly SinkDefinition[], session: MediaSession & { dryRun?: boolean }): Promise<Series> {
    const spares: Spares = new Map()
    const claimed = new Set<string>()
    const own = { ...session, onUnreadable: undefined }
    const targets: Series['targets'][number][] = []
    for (const sink of sinks) {
      const deck = isMediumSink(sink) ? await Deck.open(sink, own, spares, session.cleanup) : undefined
      targets.push(deck && { deck, earlier: await Earlier.on(deck, claimed, own) })
    }
    return new Series(targets, session)
  }

  /** With `readsAhead`, it returns while the job runs, so that the next can fill its buffer as this one's empties. */
  async add(job: SeriesJob, readsAhead = false): Promise<void> {
    const before = this.#last
    this.#last = handled(this.#do(job, before))
    await (readsAhead ? before : this.#last)
  }

  /** Secures what has been written, also after a failure. A job whose object cannot be secured has failed. */
  async finish(): Promise<void> {
    try {
      await this.#last
    } finally {
      const fault = await this.#secure(true)
      await this.#reportSecured()
      for (const { job, report, outlets } of this.#waiting.splice(0)) {
        const isSafe = outlets.every(({ isSecured }) => isSecured)
        // One that was interrupted is still to do, and has not failed.
        if (!isSafe && (!fault || fault.code === 'INTERRUPTED')) continue
        const findings = [...report.findings, ...(fault ? [fault] : [])]
        await job.finished(isSafe ? report : { ...report, ok: false, written: [], media: undefined, findings }, false)
      }
    }
  }

  async #do(job: SeriesJob, before: Promise<void>): Promise<void> {
    let wasForestalled = false
    const turn = async (): Promise<void> => {
      await before
      if (!this.stoppedBy) return
      wasForestalled = true
      throw asError(this.stoppedBy)
    }
    const { expected, adopted } = await this.#adopt(job, before)
    const sinks = job.definition.sinks ?? []
    const held = adopted.flatMap((it) => it ?? [])
    const withHeld = (report: Report): Report =>
      held.length === 0
        ? report
        : {
            ...report,
            written: [...held.map(({ place }) => place), ...report.written],
            media: [...held, ...(report.media ?? [])],
          }
    if (expected && sinks.every((_, at) => adopted[at])) {
      job.ran?.(expected.report)
      await this.#reportSecured()
      return job.finished(withHeld(expected.report), true)
    }
    const left = sinks.flatMap((sink, at) => (adopted[at] ? [] : [{ sink, deck: this.targets[at]?.deck }]))
    const outlets = left.map(({ deck }) => deck && new MediaOutlets(deck, turn))
    const report = await run({ ...job.definition, sinks: left.map(({ sink }) => sink) }, { ...job.options, outlets })
    await before
    if (wasForestalled) return
    job.ran?.(report)
    const failures = report.findings.filter(isFailure)
    const isInterrupted = this.session.signal?.aborted && !report.ok
    const hasDeck = outlets.some(Boolean)
    if (isInterrupted) this.stoppedBy ??= interruption().toFinding()
    else this.#waiting.push({ job, report: withHeld(report), outlets: outlets.filter((it) => it !== undefined) })
    this.stoppedBy ??= failures.find(({ code }) => hasDeck && OF_DESTINATIONS.includes(code))
    if (!this.stoppedBy && this.#isFlushDue(report)) await this.#secure(false)
    await this.#reportSecured()
  }

  /** An object that began on a medium which is now gone could not be checked after a kill. Reading back is left to the end. */
  #isFlushDue({ bytes, media = [] }: Report): boolean {
    this.#unflushed += bytes
    const readsBack = this.targets.some((it) => it?.deck.sink.verify)
    return media.some(({ fragment }) => fragment > 1) || (this.#unflushed >= BYTES_BETWEEN_FLUSHES && !readsBack)
  }

  async #adopt(
    job: SeriesJob,
    before: Promise<void>,
  ): Promise<{ expected?: Content; adopted: (StoredFragment[] | undefined)[] }> {
    const adopted: (StoredFragment[] | undefined)[] = []
    const { signal, shelved, dryRun } = job.options
    let expected: Content | undefined
    for (const [at, target] of this.targets.entries()) {
      if (!target || target.earlier.isEmpty || dryRun || (await job.candidates(target.earlier)).length === 0) continue
      await before
      for (const holding of await job.candidates(target.earlier)) {
        // Reading may take the medium out of its drive.
        if (this.stoppedBy ?? adopted[at] ?? (await this.#secure(false))) break
        expected ??= await contentOfJob(job.definition, { signal, shelved })
        adopted[at] = await target.earlier.adopt(holding, expected)
      }
    }
    return { expected, adopted }
  }

  async #secure(isLast: boolean): Promise<Failure | undefined> {
    let fault: Failure | undefined
    this.#unflushed = 0
    for (const target of this.targets) {
      await target?.deck.secure(isLast).catch((error: Error) => {
        const isOurs = error instanceof ArcpipeError || !this.session.signal?.aborted
        fault ??= (isOurs ? asArcpipeError(error) : interruption()).toFinding()
      })
    }
    this.stoppedBy ??= fault
    return fault
  }

  #reportSecured(): Promise<void> {
    return (this.#reporting = this.#reporting.then(async () => {
      const isReady = ({ outlets }: Waiting): boolean => outlets.every(({ isSecured }) => isSecured)
      // A job that has failed is told of at once.
      for (const it of this.#waiting.splice(0)) {
        if (isReady(it)) await it.job.finished(it.report, false)
        else this.#waiting.push(it)
      }
    }))
  }
}
