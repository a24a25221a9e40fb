/** Objects that stay readable once their medium has left its drive: reading one asks for that medium again. */
import { ArcpipeError } from '../../lib/errors.js'
import type { Holding } from '../../lib/formats/axf/holding.js'
import type { MediumIdentity } from '../../lib/formats/axf/medium.js'
import type { Bay } from './bay.js'
import type { Medium } from './medium.js'

export function reloading(
  bay: Bay,
  first: Medium,
  identity: MediumIdentity | undefined,
  holdings: Holding[],
): Holding[] {
  // A folder's files are opened as they are read, and several threads may read one.
  if (!identity || (!first.drive && !bay.isAutomatic)) return holdings
  let live = { medium: first, holdings }

  async function again(at: number): Promise<Holding> {
    const medium = await bay.bringBack(identity as MediumIdentity)
    if (medium !== live.medium) live = { medium, holdings: (await medium.stock()).holdings }
    const was = holdings[at]
    const is = live.holdings[at]
    if (is && is.block === was?.block && is.summary?.uuid === was?.summary?.uuid) return is
    throw new ArcpipeError('SOURCE_CHANGED', first.place, `${identity?.label} no longer holds what it did`)
  }

  return holdings.map((holding, at) => {
    const { label, size } = holding.source
    async function* read(start = 0, end = size): AsyncGenerator<Uint8Array> {
      for (let hasLeft = true; hasLeft;) {
        const { source } = await again(at)
        const { medium } = live
        hasLeft = false
        for await (const bytes of source.read(start, end)) {
          start += bytes.length
          yield bytes
          if ((hasLeft = bay.medium !== medium)) break
        }
      }
    }
    return { ...holding, source: { label, size, read } }
  })
}
