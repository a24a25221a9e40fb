import type * as CliProgress from 'cli-progress'
import { packageOnDemand } from '../../lib/installed/packages.js'
import { formatSize } from '../../lib/sizes.js'
import type { Progress } from '../../pipelines/runner/progress.js'

const cliProgress = packageOnDemand<typeof CliProgress>('cli-progress')

/** The rate is that of the last few seconds, so that the time left follows a change of pace. */
const WINDOW_MS = 10_000
/** A job that ends sooner shows no bar. */
const DELAY_MS = 300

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
  readonly #timer = setInterval(() => this.#draw(), DELAY_MS).unref()
  #progress: Progress | undefined
  #shown = false

  /** `format` shows an amount of work. */
  constructor(private readonly format = formatSize) {}

  update(progress: Progress): void {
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
    this.#progress = undefined
    this.#samples.length = 0
  }

  stop(): void {
    clearInterval(this.#timer)
    this.hide()
  }

  #draw(): void {
    if (!this.#progress) return
    const { bytes, totalBytes } = this.#progress
    const now = { time: performance.now(), bytes }
    this.#samples.push(now)
    while (now.time - (this.#samples[1]?.time ?? now.time) > WINDOW_MS) this.#samples.shift()
    const [oldest = now] = this.#samples
    const rate = ((bytes - oldest.bytes) / Math.max(1, now.time - oldest.time)) * 1000
    const left = timeLeft(totalBytes - bytes, rate)
    const status = `${this.format(bytes)} of ${this.format(totalBytes)}  ${this.format(rate)}/s  ${left}`
    if (this.#shown) this.#bar.update(bytes, { status })
    else this.#bar.start(Math.max(1, totalBytes), bytes, { status })
    this.#shown = true
  }
}
