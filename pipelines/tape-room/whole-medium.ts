/** Runs a definition on every object of a medium: in one pass down the tape, and on past any that is damaged. */
import { basename } from 'node:path'
import { ArcpipeError, failure, interruption, isFailure, warning, type Finding } from '../../lib/errors.js'
import { isKnown, type Known } from '../../lib/formats/axf/holding.js'
import { loadLimits } from '../../lib/limits.js'
import { counted } from '../../lib/sizes.js'
import { BlockPool } from '../../lib/streams/blocks.js'
import { Cleanup } from '../../lib/streams/cleanup.js'
import type { Definition } from '../definitions/definition.js'
import { Cataloguer } from '../media/cataloguer.js'
import { unprepared } from '../media/medium.js'
import { asArcpipeError, Ledger, type ObjectReport, type Report } from '../reports/report.js'
import { summed } from '../reports/whole-report.js'
import { onlyChecks, unreadableBlock, verdictOn } from '../runner/audit.js'
import { run, type InternalOptions, type RunOptions } from '../runner/run.js'
import { wrongMedium } from '../sources/open-axf.js'
import type { MediaSession } from '../sources/request.js'
import { Shelf, type Shelved } from '../sources/shelf.js'
import { isAbandoned } from './abandoned.js'
import { checkWhole, ObjectJobs } from './each-object.js'
import { Series } from './series.js'

export interface WholeOptions extends RunOptions, InternalOptions {
  /** Hears of each object as it is done, where there are several. */
  onObject?: (report: ObjectReport) => void
}

/** As `run`, which it is unless the source has `all`. */
export async function runAll(definition: Definition, options: WholeOptions = {}): Promise<Report> {
  if (!definition.source.all) return run(definition, options)
  const pass = new Pass(definition, options)
  const report = await pass.run()
  if (report) return report
  const source = { ...definition.source, all: undefined }
  return run({ ...definition, source }, { ...options, findings: pass.findings, onFinding: pass.unheard })
}

class Pass {
  readonly #ledger: Ledger
  readonly #session: MediaSession
  readonly #shelf: Shelf
  readonly #jobs: ObjectJobs
  readonly #objects: { order: number; report: ObjectReport }[] = []
  readonly #done = new Set<Known>()
  readonly #unreadable: Finding[] = []
  #isSeveral = false
  #isFinished = true

  constructor(
    private readonly definition: Definition,
    private readonly options: WholeOptions,
  ) {
    const { source, stages = [], sinks = [] } = definition
    const { signal, onNotice: notify, askForMedium, dryRun } = options
    this.#ledger = new Ledger(options.onFinding)
    const context = { signal, notify, report: this.#ledger.add }
    this.#session = {
      ...context,
      cleanup: new Cleanup(),
      blocks: new BlockPool(),
      askForMedium,
      onAlert: this.#ledger.add,
      onUnreadable: onlyChecks(stages, sinks)
        ? (...spot) => this.#unreadable.push(unreadableBlock(...spot))
        : undefined,
      cataloguer: dryRun ? undefined : Cataloguer.of(source, context),
    }
    if (this.#session.cataloguer) this.#session.cataloguer.vouchesForAll = true
    this.#shelf = new Shelf(source, this.#session)
    this.#jobs = new ObjectJobs(definition)
  }

  get findings(): Finding[] {
    return this.#ledger.findings
  }

  readonly unheard = (finding: Finding): void => {
    if (!this.findings.includes(finding)) this.options.onFinding?.(finding)
  }

  /** Undefined for a check of a tape that is not AXF, which has no objects. */
  async run(): Promise<Report | undefined> {
    const { options } = this
    options.findings?.forEach(this.#ledger.add)
    try {
      loadLimits()
      if (!(await this.#goThrough())) return undefined
      if (this.#isFinished) options.onFinished?.()
    } catch (error) {
      const cause = options.signal?.aborted ? interruption() : asArcpipeError(error)
      const isTold = this.#objects.some(({ report }) => report.findings.some((it) => it.message === cause.reason))
      options.onError?.(cause)
      if (!isTold) this.#ledger.add(cause.toFinding())
    } finally {
      await this.#session.cleanup.run()
    }
    const objects = this.#objects.sort((a, b) => a.order - b.order).map(({ report }) => report)
    return summed(this.#ledger.report(), objects, this.#isSeveral)
  }

  async #goThrough(): Promise<boolean> {
    const { source, sinks = [] } = this.definition
    const [label, ...further] = source.labels ?? []
    await checkWhole(this.definition)
    const bay = this.#shelf.bayAt(source.place, true)
    await bay.library?.check(source.labels ?? [])
    const medium = await bay.open(label)
    const survey = await medium.survey()
    if (medium.drive && survey.content !== 'axf') {
      if (sinks.length === 0) return false
      throw unprepared(medium.place, survey)
    }
    const named = [await this.#shelf.addMedium(bay)]
    for (const place of source.next ?? []) named.push(await this.#shelf.add(place))
    const uuids = this.#shelf.holdings.map((it) => (it.fragment > 1 || it.link ? it.summary.uuid : it))
    this.#isSeveral = new Set(uuids).size > 1 || further.length > 0 || sinks.length > 0

    const series = await Series.open(sinks, { ...this.#session, dryRun: this.options.dryRun })
    try {
      for (const shelved of named) await this.#readAll(shelved, series)
      for (const next of further) {
        if (series.stoppedBy) break
        const seen = this.#shelf.media.find(({ name }) => name === next)
        named.push(seen ?? (await bay.open(next).then(() => this.#shelf.addMedium(bay))))
        await this.#readAll(named.at(-1) as Shelved, series)
      }
    } finally {
      await series.finish()
    }
    this.#noteUnread(named, series)
    return true
  }

  async #readAll({ name, holdings, stock }: Shelved, series: Series): Promise<void> {
    const { doubt, lost = [], strangers = [], holdings: all = [] } = stock ?? {}
    const { add } = this.#ledger
    if (stock && all.length === 0 && !doubt) this.#session.notify?.(`${name} holds no object`)
    // Nobody may take the medium for checked, or copied, while some of it is not even known.
    if (doubt && !stock?.findings.some(isFailure)) add(failure('CONTAINER_DAMAGED', name, doubt))
    if (lost.length > 0)
      add(
        failure(
          'FILE_MISSING',
          name,
          `it has lost ${counted(lost.length, 'object')}; if that was meant, run "arcpipe tape index"`,
        ),
      )
    for (const { source, block } of all.filter((it) => !isKnown(it) && !it.isDraft)) {
      const what = block === undefined ? basename(source.label) : `the object at block ${block}`
      add(failure('CONTAINER_DAMAGED', name, `${what} cannot be read; "arcpipe salvage" restores what survives`))
    }
    for (const path of this.definition.sinks?.length ? strangers : [])
      add(warning('ENTRY_SKIPPED', path, 'it is no AXF object, and is not copied'))
    for (const holding of holdings) if (!series.stoppedBy && !this.#done.has(holding)) await this.#read(holding, series)
  }

  async #read(holding: Known, series: Series): Promise<void> {
    const { options } = this
    const shelf = this.#shelf
    const { name, uuid } = holding.summary
    const order = this.#done.add(holding).size
    if (await this.#passesOver(holding)) return
    const definition = await this.#jobs.for(holding, options.dryRun)
    if (!definition) return
    const tell = (finding: Finding): void =>
      options.onFinding?.(this.#isSeveral ? { ...finding, object: name } : finding)
    // Only its next medium can show that a spanned object was abandoned.
    const isHeldBack = holding.state === 'continues'
    const told = new Set<Finding>()
    let isFinished = false

    const finished = async (outcome: Report, resumed: boolean): Promise<void> => {
      if (!outcome.ok && (await this.#passesOver(holding))) return
      const unreadable = [...new Map(this.#unreadable.splice(0).map((it) => [it.message, it])).values()]
      const findings = [...unreadable, ...outcome.findings]
      const { where: label, block } = holding
      const ok = !findings.some(isFailure)
      const report = { ...outcome, ok, findings, name, uuid, label, block, resumed: resumed || undefined }
      for (const finding of findings) if (!told.has(finding)) tell(finding)
      this.#objects.push({ order, report })
      if (this.#isSeveral) options.onObject?.(report)
    }
    this.#session.cataloguer?.judge(undefined)
    shelf.taken.clear()
    await series.add({
      definition,
      options: {
        ...options,
        findings: undefined,
        shelved: { shelf, holding },
        onFinished: () => (isFinished = true),
        onError: this.#isSeveral ? undefined : options.onError,
        onFinding: (finding) => void (isHeldBack || (told.add(finding) && tell(finding))),
        onProgress: (it) => options.onProgress?.(this.#isSeveral ? { ...it, path: `${name}/${it.path}` } : it),
      },
      candidates: (earlier) => Promise.resolve(earlier.unclaimed(({ summary }) => summary.uuid === uuid)),
      ran: (report) => this.#session.cataloguer?.judge(this.#unreadable.length === 0 && verdictOn(definition, report)),
      finished,
    })
    if (!this.#isSeveral) this.#isFinished = isFinished
    for (const part of shelf.taken) if (part.summary.uuid === uuid) this.#done.add(part)
  }

  async #passesOver(holding: Known): Promise<boolean> {
    if (!(await isAbandoned(holding, this.#shelf))) return false
    const { summary, block, where, isDraft } = holding
    const what = `${summary.name}${block === undefined ? '' : ` at block ${block}`}`
    const why = isDraft ? 'never got its name' : 'was written again'
    this.#ledger.add(warning('TRUNCATED', where, `${what} is passed over: its writer was stopped, and it ${why}`))
    return true
  }

  #noteUnread(named: readonly Shelved[], { stoppedBy }: Series): void {
    const { place } = this.definition.source
    const unread = ({ holdings }: Shelved): number => holdings.filter((it) => !this.#done.has(it)).length
    for (const other of this.#shelf.media.filter((it) => !named.includes(it) && unread(it) > 0))
      this.#session.notify?.(
        `${other.name} has ${counted(unread(other), 'other object')}, not read since it was not named`,
      )
    if (stoppedBy) {
      const left = named.reduce((sum, it) => sum + unread(it), 0)
      if (left > 0) this.#session.notify?.(`it stops with ${counted(left, 'object')} on the medium not yet read`)
      throw new ArcpipeError(stoppedBy.code, stoppedBy.path, stoppedBy.message)
    }
    const [only] = this.#isSeveral ? [] : this.#done
    if (only && this.#objects[0]?.report.findings.some(({ code }) => code === 'MEDIUM_MISSING'))
      for (const it of named.filter(({ holdings }) => holdings.length === 0))
        this.#ledger.add({ ...wrongMedium(it, only), severity: 'warning' })
    if (this.#shelf.holdings.length === 0 && !this.findings.some(isFailure))
      throw new ArcpipeError('OBJECT_NOT_FOUND', place.label, 'it holds no object')
    for (const path of this.#jobs.unmatchedPaths)
      throw new ArcpipeError('PATH_NOT_FOUND', path, `no object on ${place.label} has it`)
    if (this.#objects.length === 0 && !this.findings.some(isFailure))
      throw new ArcpipeError('NOTHING_TO_VERIFY', place.label, 'it has no whole object with a file that was asked for')
  }
}
