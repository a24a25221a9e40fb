/** The sinks that the spanner feeds: media, and fragment files. */
import { consume } from 'streaming-iterables'
import { ArcpipeError } from '../../lib/errors.js'
import type { Description } from '../../lib/model/model.js'
import { stored } from '../../lib/places/place.js'
import { formatSize } from '../../lib/sizes.js'
import type { Cleanup } from '../../lib/streams/cleanup.js'
import type { Context } from '../../lib/streams/stage.js'
import { canChange } from '../media/changer.js'
import { fileOutlets } from '../media/file-outlets.js'
import { forecast, paddingWarnings } from '../media/forecast.js'
import { loadForWriting, MediaOutlets, type Loaded, type MediaOptions } from '../media/media-outlets.js'
import { stageIn, type Branch, type Output } from './branch.js'

export function fragmentsOutput(branch: Branch, context: Context): Output {
  const { place, next = [], force = false } = branch
  const outlets = fileOutlets(stored(place), next, force, context)
  const size = stageIn(branch, 'span')?.size ?? Infinity
  const chunkSize = stageIn(branch, 'emit-footers')?.chunkSize
  return {
    facts: { outlets },
    forecast: (description) => Promise.resolve(forecast(place.label, description, chunkSize, [], size)),
    write: consume,
    commit: () => outlets.commit(),
    close: () => outlets.close(),
  }
}

/** Destinations that name the same further media share them, each taking the next that is free. */
export type Spares = Map<string, Loaded[]>

export async function mediumOutput(
  branch: Branch,
  context: MediaOptions,
  pools: Spares,
  cleanup: Cleanup,
): Promise<Output> {
  const { next = [], changer, verify } = branch
  const { label } = branch.place
  const options = { ...context, changer, verify }
  const first = await loadForWriting(branch.place, options)
  const { blockSize } = first.identity
  const key = next.map(({ absolute }) => absolute).join('\0')
  const spares = pools.get(key) ?? []
  try {
    if (!pools.has(key)) cleanup.add(() => Promise.all(spares.map(({ medium }) => medium.close())))
    for (const spare of pools.has(key) ? [] : next)
      spares.push(await loadForWriting(spare, options, pools.size === 0 ? blockSize : undefined))
    pools.set(key, spares)
    const twin = spares.find(({ identity }) => identity.uuid === first.identity.uuid)
    if (twin) throw new ArcpipeError('DESTINATION_OVERLAPS', twin.medium.place, `it is the same medium as ${label}`)
  } catch (error) {
    await first.medium.close()
    throw error
  }
  const outlets = new MediaOutlets(first, spares, options)
  const size = stageIn(branch, 'span')?.size ?? Infinity

  /** The free bytes on each medium named, and on a further, empty one. */
  async function roomAtHand(): Promise<{ rooms: number[]; emptyRoom: number }> {
    const rooms: number[] = []
    let emptyRoom = Infinity
    for (const { medium, identity } of [first, ...spares]) {
      const { usedBytes, holdings } = await medium.stock()
      const capacity = Math.min(identity.capacity ?? Infinity, medium.drive?.size ?? Infinity)
      const isClosed = medium.drive && holdings.at(-1)?.state === 'continues'
      const marks = medium.drive?.hasMarks ? 3 * blockSize : 0
      emptyRoom = Math.min(size, capacity - blockSize)
      if (!isClosed) rooms.push(Math.min(size, capacity - usedBytes + marks))
    }
    return { rooms, emptyRoom }
  }
  async function checkFits(description: Description): Promise<void> {
    if (Math.min(size, outlets.largestRoom) === Infinity) return
    const { rooms, emptyRoom } = await roomAtHand()
    const { bytes, media } = forecast(label, description, blockSize, rooms, emptyRoom)
    if (media === null || media <= rooms.length) return
    const free = formatSize(rooms.reduce((sum, room) => sum + Math.max(0, room), 0))
    const reason = `the object takes ${formatSize(bytes)}, and ${free} is free, so nothing is written; it needs ${media - rooms.length} more: name further media with --next, or give a --changer`
    throw new ArcpipeError('MEDIUM_FULL', label, reason)
  }

  return {
    facts: { outlets, blockSize },
    async inspect(description) {
      for (const finding of paddingWarnings(label, description, blockSize)) context.report?.(finding)
      if (!context.dryRun && !canChange(options)) await checkFits(description)
    },
    async forecast(description) {
      const { rooms, emptyRoom } = await roomAtHand()
      return forecast(label, description, blockSize, rooms, emptyRoom)
    },
    write: consume,
    commit: () => Promise.resolve(outlets.written),
    close: () => outlets.close(),
  }
}
