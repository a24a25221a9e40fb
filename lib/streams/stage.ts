import type { BlockPool } from './blocks.js'
import type { Finding } from '../errors.js'
import type { Cleanup } from './cleanup.js'
import type { Threads } from './threads.js'

export type Stage<In, Out> = (source: AsyncIterable<In>) => AsyncIterableIterator<Out>

/** What a job shares among its stages. A stage used alone needs none of it. */
export interface Context {
  signal?: AbortSignal
  /** With a pool, chunks are lent rather than given: see blocks.ts. */
  blocks?: BlockPool
  threads?: Threads
  /** @internal How many files the user lets it work on at once. */
  concurrency?: number
  /** The runner has put guards around every stage that is not ours. */
  isGuarded?: boolean
  /** Hears each finding as it is made. */
  report?: (finding: Finding) => void
  /** Hears what the user should know about how the job runs, such as a second pass. */
  notify?: (message: string) => void
  /** @internal Hears how many entries a source has shown so far, while it is being listed. */
  onListed?: (count: number) => void
}

/** A context for what opens things. They are closed when the job ends. */
export interface Session extends Context {
  cleanup: Cleanup
}

/** The context alone, without whatever else an object of options holds. */
export function contextOf(context: Context): Context {
  // Not in the signature, where the published types would name a member that they lack.
  const { signal, blocks, threads, concurrency, isGuarded, report, notify } = context
  return { signal, blocks, threads, concurrency, isGuarded, report, notify }
}

/** Settles as `work` does, or rejects as soon as the signal aborts. */
export function untilAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return work
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason as Error)
    if (signal.aborted) abort()
    signal.addEventListener('abort', abort, { once: true })
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort))
  })
}

/** Items that are at hand, as a source. */
// eslint-disable-next-line @typescript-eslint/require-await
export async function* fromArray<Item>(items: Iterable<Item>): AsyncGenerator<Item> {
  yield* items
}

/** Pulls a source's first item, and gives back a source that still has it. */
export async function firstAndAll<Item>(
  source: AsyncIterable<Item>,
): Promise<{ first?: Item; all: AsyncIterable<Item, void> }> {
  const items = source[Symbol.asyncIterator]()
  const first = await items.next()
  return { first: first.done ? undefined : first.value, all: prepend(first, items) }
}

export function prepend<Item>(first: IteratorResult<Item>, rest: AsyncIterator<Item>): AsyncIterable<Item, void> {
  const unread = [first]
  const all: AsyncIterator<Item> = {
    next: async () => unread.pop() ?? rest.next(),
    return: async () => (await rest.return?.()) ?? { done: true, value: undefined },
  }
  return { [Symbol.asyncIterator]: () => all }
}

/** Marks a promise whose failure is dealt with when it is awaited, or no longer matters. */
export function handled<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => undefined)
  return promise
}

/** As `Promise.all`, but it fails only once nothing is under way, and then as the first in the list did. */
export async function allEnded<T>(work: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(work)
  return Promise.all(work)
}

/**
 * Gives a generator the stage contract: it passes errors on, ends as soon as the signal aborts even if its
 * source is stalled, and closes its source however it ends, even before the first pull.
 */
export function stage<In, Out>(
  { signal }: Context,
  transform: (source: AsyncIterable<In, void>) => AsyncGenerator<Out>,
): Stage<In, Out> {
  return (source) => {
    const upstream = source[Symbol.asyncIterator]()
    let pulling = false
    let closed = false

    const pull = async (): Promise<IteratorResult<In>> => {
      signal?.throwIfAborted()
      pulling = true
      return untilAborted(
        upstream.next().finally(() => (pulling = false)),
        signal,
      )
    }
    const close = async (): Promise<IteratorReturnResult<undefined>> => {
      if (!closed) {
        closed = true
        const closing = handled(Promise.resolve(upstream.return?.()))
        // A generator queues `return` behind a pending `next`, which a stalled source may never answer.
        if (!pulling) await closing
      }
      return { done: true, value: undefined }
    }
    const output = transform({ [Symbol.asyncIterator]: () => ({ next: pull, return: close }) })

    return {
      [Symbol.asyncIterator]() {
        return this
      },
      async next() {
        try {
          const result = await (signal?.aborted ? output.throw(signal.reason) : output.next())
          if (result.done) await close()
          return result
        } catch (error) {
          await close().catch(() => undefined)
          throw error
        }
      },
      async return() {
        await output.return(undefined).finally(close)
        return { done: true, value: undefined }
      },
    }
  }
}

/**
 * Starts work on up to `depth` items ahead of the consumer, and yields the results in order. A result is never
 * kept waiting for the next item, which a slow source may be long in giving.
 * An item counts as its weight. `onEnd` can cut short the work that is still under way.
 * Unlike the buffering helpers of streaming-iterables, it closes its source after an early exit.
 */
export async function* workAhead<In, Out>(
  source: AsyncIterable<In> | Iterable<In>,
  depth: number,
  start: (item: In) => Promise<Out>,
  { weigh = () => 1, onEnd }: { weigh?: (item: In) => number; onEnd?: () => void } = {},
): AsyncGenerator<Out> {
  const items = Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]()
  const running: Promise<Out>[] = []
  const weights: number[] = []
  let weight = 0
  let pulling: Promise<void> | undefined
  let ended = false

  const pull = async (): Promise<void> => {
    try {
      const item = await items.next()
      if (item.done) ended = true
      else if (!ended) {
        running.push(handled(start(item.value)))
        weights.push(weigh(item.value))
        weight += weights.at(-1) as number
      }
    } catch (error) {
      ended = true
      running.push(handled(Promise.reject(error as Error)))
    }
  }
  const topUp = (): void => {
    if (ended || pulling || (running.length > 0 && weight >= depth)) return
    pulling = pull().then(() => {
      pulling = undefined
      topUp()
    })
  }

  try {
    for (;;) {
      topUp()
      if (running.length === 0) await pulling
      const next = running[0]
      if (!next) return
      const result = await next
      void running.shift()
      weight -= weights.shift() ?? 0
      topUp()
      yield result
    }
  } finally {
    ended = true
    onEnd?.()
    await Promise.allSettled(running)
    await items.return?.()
  }
}
