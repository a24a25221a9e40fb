/** The sinks that the spanner feeds: media, and fragment files. */
import { consume } from 'streaming-iterables'
import { ArcpipeError } from '../../lib/errors.js'
import type { Description } from '../../lib/model/model.js'
import { stored } from '../../lib/places/place.js'
import { formatSize } from '../../lib/sizes.js'
import type { Context } from '../../lib/streams/stage.js'
import type { DeckOptions } from '../media/deck.js'
import { fileOutlets } from '../media/file-outlets.js'
import { forecast, paddingWarnings } from '../media/forecast.js'
import type { MediaOutlets } from '../media/media-outlets.js'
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

/** `outlets` are on a deck that whoever has opened it will close. */
export function mediumOutput(branch: Branch, outlets: MediaOutlets, context: DeckOptions): Output {
  const { label } = branch.place
  const { deck } = outlets
  const { blockSize } = deck
  const size = stageIn(branch, 'span')?.size ?? Infinity

  async function roomAtHand(): Promise<{ rooms: number[]; emptyRoom: number }> {
    await outlets.turn?.()
    const { rooms, emptyRoom } = await deck.roomAtHand()
    return { rooms: rooms.map((room) => Math.min(size, room)), emptyRoom: Math.min(size, emptyRoom) }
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
      if (!context.dryRun && !deck.canChange) await checkFits(description)
    },
    async forecast(description) {
      const { rooms, emptyRoom } = await roomAtHand()
      return forecast(label, description, blockSize, rooms, emptyRoom)
    },
    write: consume,
    commit: () => Promise.resolve(outlets.stored.map(({ place }) => place)),
    media: outlets.stored,
    close: () => outlets.close(),
  }
}
