import { setTimeout as sleep } from 'node:timers/promises'

/** Waits longer after each failure in a row, and gives up after some. */
export class Backoff {
  #failures = 0

  constructor(
    private readonly retries: number,
    private readonly signal?: AbortSignal,
  ) {}

  /** Progress was made. */
  reset(): void {
    this.#failures = 0
  }

  /** Says whether to try again, once it has waited. */
  async wait(): Promise<boolean> {
    if (this.#failures >= this.retries) return false
    const delay = Math.min(30_000, 250 * 2 ** this.#failures++)
    await sleep(delay * (0.75 + Math.random() / 2), undefined, { signal: this.signal })
    return true
  }
}
