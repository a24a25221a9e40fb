/** The requests of one sink that are under way, within a bound on their number and their bytes. */
import { randomUUID } from 'node:crypto'
import { setMaxListeners } from 'node:events'
import { causeOf, warning } from '../../errors.js'
import { handled, untilAborted } from '../../streams/stage.js'
import type { SinkOptions } from '../place.js'
import { Bucket } from './bucket.js'

/** A request that was cut off might still land after the clearing up, so it is given this long to end. */
const GRACE_MS = 3000
const RETRIES_IN_CLEARING = 3
/** Parts count as a quarter of this at most, so that even the largest go four at once. */
const BYTES_UNDER_WAY = 64 * 2 ** 20

export class Sender {
  /** For requests in the background, which outlive the job by a moment. */
  readonly bucket: Bucket
  /** For a commit, which is not to be stopped half-way. */
  readonly steady: Bucket
  readonly clearing: Bucket
  /** All that it writes bears this. */
  readonly token = randomUUID()
  readonly spares: Buffer[] = []
  readonly #running = new Set<Promise<void>>()
  readonly #ending = new AbortController()
  #weight = 0
  #failure: { error: unknown } | undefined

  constructor(
    name: string,
    readonly options: SinkOptions,
  ) {
    this.steady = new Bucket(name, { ...options, signal: undefined }, 'write')
    this.bucket = this.steady.stoppedBy(this.#ending.signal)
    this.clearing = this.steady.stoppedBy(undefined, RETRIES_IN_CLEARING)
    setMaxListeners(0, this.#ending.signal)
  }

  /** Resolves once the request has begun, with its end. It fails if any earlier one has. */
  async start(bytes: number, request: () => Promise<unknown>): Promise<{ ended: Promise<unknown> }> {
    const weight = Math.max(Math.min(bytes, BYTES_UNDER_WAY / 4), Math.floor(BYTES_UNDER_WAY / this.bucket.connections))
    await this.#until(() => this.#weight + weight <= BYTES_UNDER_WAY)
    const ended = handled(request())
    const running: Promise<void> = ended
      .then(
        () => undefined,
        (error: unknown) => void (this.#failure ??= { error }),
      )
      .finally(() => {
        this.#running.delete(running)
        this.#weight -= weight
      })
    this.#running.add(running)
    this.#weight += weight
    return { ended }
  }

  drain(): Promise<void> {
    return this.#until(() => this.#running.size === 0)
  }

  async #until(isSo: () => boolean): Promise<void> {
    while (!this.#failure && !isSo()) await untilAborted(Promise.race(this.#running), this.options.signal)
    if (this.#failure) throw this.#failure.error
  }

  /** Ends what is under way, and then clears up. If that fails, the user must know what is left. */
  async close(label: string, clear: () => Promise<void>): Promise<void> {
    const timer = setTimeout(() => this.#ending.abort(), GRACE_MS)
    await Promise.all(this.#running)
    clearTimeout(timer)
    await clear().catch((error) => {
      const message = `what was written could not be removed, and may be left as objects or unfinished uploads: ${causeOf(error)}`
      this.options.report?.(warning('WRITE_FAILED', label, message))
    })
  }
}
