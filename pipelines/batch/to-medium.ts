/** A batch whose outputs all go to one medium, and those that follow it. */
import { ArcpipeError, failure, warning, type Finding } from '../../lib/errors.js'
import { documentOf, type Known } from '../../lib/formats/axf/holding.js'
import type { Description, Entry } from '../../lib/model/model.js'
import { counted } from '../../lib/sizes.js'
import { BlockPool } from '../../lib/streams/blocks.js'
import type { Cleanup } from '../../lib/streams/cleanup.js'
import type { Definition, SinkDefinition } from '../definitions/definition.js'
import { Ledger, type Report } from '../reports/report.js'
import { checkNotWritten } from '../runner/overlaps.js'
import { run, type RunOptions } from '../runner/run.js'
import type { Earlier } from '../tape-room/earlier.js'
import { Series } from '../tape-room/series.js'
import type { BatchJob } from './plan.js'
import { withFewFindings, type Dispatcher } from './task.js'

export interface MediumBatchOptions extends Pick<RunOptions, 'signal' | 'dryRun' | 'onNotice' | 'askForMedium'> {
  /** Hears of each package as it is begun. Its result comes only once the drive has been flushed. */
  onBegun?: (source: string) => void
}

export class MediumBatch {
  /** For each medium that is not at hand: how many packages the journal has there. */
  readonly #elsewhere = new Map<string, number>()
  #hasAnyHere = false

  private constructor(
    private readonly series: Series,
    private readonly earlier: Earlier,
    private readonly ledger: Ledger,
    private readonly options: MediumBatchOptions,
  ) {}

  static async open(
    jobs: readonly BatchJob[],
    options: MediumBatchOptions,
    cleanup: Cleanup,
    onFinding: (finding: Finding) => void,
  ): Promise<MediumBatch> {
    const { signal, dryRun, onNotice: notify, askForMedium } = options
    const sink = jobs[0]?.definition.sinks?.[0] as SinkDefinition
    for (const { definition } of jobs)
      await checkNotWritten(definition.source.place, [{ ...sink, stages: [], kind: 'medium' }])
    const ledger = new Ledger(onFinding)
    const { add } = ledger
    const session = {
      signal,
      dryRun,
      notify,
      askForMedium,
      cleanup,
      blocks: new BlockPool(),
      report: add,
      onAlert: add,
    }
    const series = await Series.open([sink], session)
    return new MediumBatch(series, series.targets[0]?.earlier as Earlier, ledger, options)
  }

  /** What an earlier run reported, if that is still so, as far as the media at hand can show. */
  async confirm(report: Report): Promise<Report | undefined> {
    const { media = [] } = report
    const standing = media.length > 0 ? this.earlier.confirm(media) : 'gone'
    const label = media.at(-1)?.label ?? ''
    if (standing === 'elsewhere') this.#elsewhere.set(label, (this.#elsewhere.get(label) ?? 0) + 1)
    this.#hasAnyHere ||= standing === 'here'
    if (standing === 'gone') return undefined
    const isOwed = this.series.targets[0]?.deck.sink.verify && report.ok && !media.every(({ verified }) => verified)
    if (!isOwed || this.options.dryRun) return report
    if (standing === 'elsewhere') {
      this.ledger.add(
        failure('MEDIUM_MISSING', label, 'it was written without --verify, and is not at hand to be read back'),
      )
      return report
    }
    const verified = media.map((it) => ({ ...it, verified: true }))
    return (await this.earlier.readsBack(media)) ? { ...report, media: verified } : undefined
  }

  /** The same command with another tape in the drive may be meant to go on, or to make a second copy. */
  checkJournal(journal: string, pending: number): void {
    if (this.#elsewhere.size === 0) return
    const count = [...this.#elsewhere.values()].reduce((sum, it) => sum + it)
    const reason = `it has ${counted(count, 'package')} on ${[...this.#elsewhere.keys()].join(', ')}, not at hand, and so not written again; for a second copy, name another --journal`
    if (pending === 0 && !this.#hasAnyHere) throw new ArcpipeError('USAGE', journal, reason)
    this.ledger.add(warning('MEDIUM_MISSING', journal, reason))
  }

  readonly dispatch: Dispatcher = async (tasks, finished) => {
    const { series } = this
    const { signal, onNotice, onBegun, askForMedium } = this.options
    try {
      for (const task of tasks) {
        if (series.stoppedBy ?? signal?.aborted) break
        const { definition, source } = task.job
        let described: Promise<Description | undefined> | undefined
        onBegun?.(source)
        await series.add(
          {
            definition,
            options: { signal, onNotice, askForMedium },
            candidates: async (earlier) => likeIt(await (described ??= describe(definition, signal)), earlier),
            finished: (report, isAdopted) => finished(task, { ...withFewFindings(report), isAdopted }),
          },
          true,
        )
      }
    } finally {
      await series.finish()
    }
    signal?.throwIfAborted()
    if (series.stoppedBy) this.ledger.add(series.stoppedBy)
  }
}

/** What a job would write, without reading a file. A source that is no file can be read only once. */
async function describe({ source, stages }: Definition, signal?: AbortSignal): Promise<Description | undefined> {
  let kept: Description | undefined
  const options = { signal, dryRun: true, isUnseen: true, onKept: (found: Description) => (kept = found) }
  if (!source.place.stream) await run({ version: 1, source, stages }, options)
  return kept
}

const shapeOf = (files: readonly Entry[]): string =>
  files
    .map(({ path, size }) => `${path}\0${size}`)
    .sort()
    .join('\0')

/** Those that are worth reading back. */
async function likeIt(description: Description | undefined, earlier: Earlier): Promise<Known[]> {
  const alike: Known[] = []
  for (const holding of earlier.unclaimed(({ summary }) => summary.name === description?.name))
    if (shapeOf((await documentOf(holding)).files) === shapeOf(description?.files ?? [])) alike.push(holding)
  return alike
}
