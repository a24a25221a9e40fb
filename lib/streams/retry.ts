import { setTimeout as sleep } from 'node:timers/promises'

/** A server that asks for a longer wait is given up on. */
const LONGEST_WAIT_MS = 3600_000

/** The milliseconds that a Retry-After header asks for, as seconds or as a date. */
export function retryAfter(header: string | null | undefined): number | undefined {
  const delay = /^\s*\d+\s*$/.test(header ?? '') ? Number(header) * 1000 : Date.parse(header ?? '') - Date.now()
  return Number.isNaN(delay) ? undefined : Math.max(0, delay)
}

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

  /** Says whether to try again, once it has waited: at least as long as it is asked to. */
  async wait(asked = 0): Promise<boolean> {
    if (this.#failures >= this.retries || asked > LONGEST_WAIT_MS) return false
    const delay = Math.min(30_000, 250 * 2 ** this.#failures++)
    await sleep(Math.max(asked, delay * (0.75 + Math.random() / 2)), undefined, { signal: this.signal })
    return true
  }
}
