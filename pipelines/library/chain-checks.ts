/** What the planner checks of a definition, as far as that can be done for a chain by hand. */
import { AsyncLocalStorage } from 'node:async_hooks'
import { ArcpipeError } from '../../lib/errors.js'
import type { Place } from '../../lib/places/place.js'
import { fromArray, type Stage } from '../../lib/streams/stage.js'
import type { Branch } from '../runner/branch.js'
import { checkNotWritten } from '../runner/overlaps.js'

type Pull<Item> = (next: () => Promise<IteratorResult<Item>>) => Promise<IteratorResult<Item>>

/** Unlike a generator, it can be closed while a pull is stalled. */
function pulledBy<Item>(source: AsyncIterable<Item>, pull: Pull<Item>): AsyncIterable<Item> {
  return {
    [Symbol.asyncIterator]() {
      const items = source[Symbol.asyncIterator]()
      return {
        next: () => pull(async () => items.next()),
        return: async () => (await items.return?.()) ?? { done: true, value: undefined },
      }
    },
  }
}

const KINDS = {
  bytes: { fits: (item: unknown) => item instanceof Uint8Array, advice: 'encode() turns a package into bytes' },
  entries: { fits: Array.isArray, advice: "repackage({ format: 'plain' }) turns a package into entries" },
}

/** Plain JavaScript has no compiler to see a misfit. */
export function only<Item>(kind: keyof typeof KINDS, stage: string, source: AsyncIterable<Item>): AsyncIterable<Item> {
  const { fits, advice } = KINDS[kind]
  const items = Symbol.asyncIterator in source ? source : fromArray(source as Iterable<Item>)
  return pulledBy(items, async (next) => {
    const item = await next()
    if (item.done || fits(item.value)) return item
    throw new ArcpipeError('STAGE_FAILED', undefined, `${stage} takes ${kind}, but is given something else; ${advice}`)
  })
}

export const takingBytes =
  <Options extends unknown[], Out>(name: string, make: (...options: Options) => Stage<Uint8Array, Out>) =>
  (...options: Options): Stage<Uint8Array, Out> => {
    const made = make(...options)
    return (source) => made(only('bytes', name, source))
  }

/** A source opens within its sink's first pull, whatever stages lie between. */
const sinks = new AsyncLocalStorage<Branch>()
let firstPulls = 0

/** Makes a sink known to the source of its chain. */
export function boundFor<Item>(branch: Branch, source: AsyncIterable<Item>): AsyncIterable<Item> {
  let isFirst = true
  return pulledBy(source, async (next) => {
    if (!isFirst) return next()
    isFirst = false
    firstPulls++
    // While it is in use, Node 20 traces every promise in the process.
    return sinks.run(branch, next).finally(() => --firstPulls === 0 && sinks.disable())
  })
}

/** Throws if the sink that is pulling would change this source. */
export function checkNotBound(source: Place): Promise<void> {
  const branch = sinks.getStore()
  return checkNotWritten(source, branch ? [branch] : [])
}
