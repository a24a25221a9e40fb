import { bytesIn } from '../lib/model/model.js'
import { formatSize } from '../lib/sizes.js'
import { stage, type Context, type Stage } from '../lib/streams/stage.js'

export interface MeterOptions extends Context {
  label?: string
  /** Is told the running total as each item passes. */
  onBytes?: (total: number) => void
}

/** Counts the bytes that pass, and gives the total and the rate as a notice at the end. */
export function meter<Item>(options: MeterOptions = {}): Stage<Item, Item> {
  return stage(options, async function* (source) {
    const start = performance.now()
    let total = 0
    for await (const item of source) {
      total += bytesIn(item)
      options.onBytes?.(total)
      yield item
    }
    const seconds = (performance.now() - start) / 1000
    options.notify?.(
      `${options.label ?? 'meter'}: ${total} bytes in ${seconds.toFixed(1)} s, ${formatSize(total / seconds)}/s`,
    )
  })
}
