import { setTimeout as sleep } from 'node:timers/promises'
import { ArcpipeError } from '../lib/errors.js'
import { bytesIn } from '../lib/model/model.js'
import { stage, type Context, type Stage } from '../lib/streams/stage.js'

export interface RateOptions extends Context {
  /** Bytes a second. */
  rate: number
}

/** Time lost to a stall is made up only this far, so that no burst follows it. */
const CREDIT_MS = 100

/** Holds a stream to a rate. Bytes are cut into tenths of a second; other items pass whole. */
export function rateLimit<Item>(options: RateOptions): Stage<Item, Item> {
  const { rate, signal } = options
  if (!(rate > 0)) throw new ArcpipeError('USAGE', undefined, 'a rate must be above 0')
  const step = Math.max(1, Math.floor(rate / 10))
  function* portions(item: Item): Generator<Item> {
    if (!(item instanceof Uint8Array)) return void (yield item)
    for (let at = 0; at < item.length; at += step) yield item.subarray(at, at + step) as Item
  }
  return stage(options, async function* (source) {
    let due: number | undefined
    for await (const item of source) {
      for (const portion of portions(item)) {
        due = Math.max(due ?? performance.now(), performance.now() - CREDIT_MS) + (bytesIn(portion) / rate) * 1000
        if (due > performance.now())
          await sleep(due - performance.now(), undefined, { signal }).catch(() => signal?.throwIfAborted())
        yield portion
      }
    }
  })
}
