/** The option `limit`, which holds for one job among others. */
import { loadLimits, withLimits, type Limit } from '../../lib/limits.js'

export interface LimitOptions {
  /** As `{ entries: '20M' }`, or as the flag is given. */
  limit?: Partial<Record<Limit, number | string>> | readonly string[]
}

export function settingsOf({ limit = [] }: LimitOptions): string {
  const settings = Array.isArray(limit) ? limit : Object.entries(limit).map(([name, size]) => `${name}=${size}`)
  return settings.join(',')
}

export function limited<Result>(options: LimitOptions, work: () => Result): Result {
  loadLimits()
  return withLimits(settingsOf(options), work)
}

/** A stream's work is done by whoever pulls on it, so each pull must bring the limits along. */
export function underLimits<Item>(settings: string, source: AsyncIterable<Item>): AsyncIterableIterator<Item> {
  const items = source[Symbol.asyncIterator]()
  return {
    [Symbol.asyncIterator]() {
      return this
    },
    next: async () => withLimits(settings, () => items.next()),
    return: async () => (await items.return?.()) ?? { done: true, value: undefined },
  }
}
