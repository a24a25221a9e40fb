import type * as CliProgress from 'cli-progress'
import { packageOnDemand } from '../../lib/installed/packages.js'
import type { Place } from '../../lib/places/place.js'
import { counted, formatSize } from '../../lib/sizes.js'
import type { Progress } from '../../pipelines/runner/progress.js'

const cliProgress = packageOnDemand<typeof CliProgress>('cli-progress')

/** The rate is that of the last few seconds, so that the time left follows a change of pace. */
const WINDOW_MS = 10_000
const TICK_MS = 300

function timeLeft(work: number, rate: number): string {
  if (work <= 0) return 'finishing'
  if (rate <= 0) return 'waiting'
  const seconds = work / rate
  const minutes = Math.floor(seconds / 60)
  if (minutes >= 60) return `${Math.floor(minutes / 60)}h ${minutes % 60}m left`
  return minutes > 0 ? `${minutes}m ${Math.floor(seconds % 60)}s left` : `${Math.ceil(seconds)}s left`
}

/** A bar on standard error, with the rate and the time left. */
export class ProgressBar {
  readonly #bar = new (cliProgress().SingleBar)(
    { format: '{bar} {percentage}%  {status}', barsize: 24, clearOnComplete: true, linewrap: true },
    cliProgress().Presets.shades_classic,
  )
  readonly #samples: { time: number; bytes: number }[] = []
  readonly #timer = setInterval(() => this.#draw(), TICK_MS).unref()
  #progress: Progress | undefined
  /** Until the first bytes: how many entries the source has shown. */
  #listed: number | undefined
  readonly #start = performance.now()
  #shown = false

  /** `format` shows an amount of work. */
  constructor(private readonly format = formatSize) {}

  /** It is drawn at once, since parsing a large manifest leaves no turn for a timer; but not over a question from ssh. */
  begin(places: readonly Place[]): this {
    if (places.some(({ medium }) => medium?.drive?.runsCommand)) return this
    this.#listed = 0
    this.#draw()
    return this
  }

  listing(count: number): void {
    if (this.#progress) this.pause()
    this.#listed = count
  }

  update(progress: Progress): void {
    this.#listed = undefined
    if (!this.#progress) this.#samples.push({ time: performance.now(), bytes: progress.bytes })
    this.#progress = progress
  }

  /** Clears the line for a message. The next tick draws the bar again. */
  hide(): void {
    if (this.#shown) this.#bar.stop()
    this.#shown = false
  }

  /** Hides it until there is progress again. */
  pause(): void {
    this.hide()
    this.#progress = this.#listed = undefined
    this.#samples.length = 0
  }

  stop(): void {
    clearInterval(this.#timer)
    this.hide()
  }

  #draw(): void {
    if (this.#listed !== undefined) {
      const seconds = Math.floor((performance.now() - this.#start) / 1000)
      const doing = this.#listed > 0 ? `listing: ${counted(this.#listed, 'name')}` : 'opening'
      return this.#show(0, 1, `${doing}  ${seconds}s`)
    }
    if (!this.#progress) return
    const { bytes, totalBytes } = this.#progress
    const now = { time: performance.now(), bytes }
    this.#samples.push(now)
    while (now.time - (this.#samples[1]?.time ?? now.time) > WINDOW_MS) this.#samples.shift()
    const [oldest = now] = this.#samples
    const rate = ((bytes - oldest.bytes) / Math.max(1, now.time - oldest.time)) * 1000
    const left = timeLeft(totalBytes - bytes, rate)
    const status = `${this.format(bytes)} of ${this.format(totalBytes)}  ${this.format(rate)}/s  ${left}`
    this.#show(bytes, Math.max(1, totalBytes), status)
  }

  #show(done: number, total: number, status: string): void {
    if (this.#shown) {
      this.#bar.setTotal(total)
      this.#bar.update(done, { status })
    } else this.#bar.start(total, done, { status })
    this.#shown = true
  }
}
