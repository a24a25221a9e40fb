/** What an object will take of its media, worked out from its description alone. */
import { warning, type Finding } from '../../lib/errors.js'
import { Layout } from '../../lib/formats/axf/layout.js'
import { totalSize, type Description } from '../../lib/model/model.js'
import { formatSize } from '../../lib/sizes.js'
import type { Forecast } from '../reports/report.js'

/** `rooms` are the free bytes on the media named; any further ones are taken to be like the last, when empty. */
export function forecast(
  place: string,
  description: Description,
  chunkSize: number | undefined,
  rooms: number[],
  emptyRoom: number,
): Forecast {
  const { length: bytes, headerLength, framing } = new Layout(description, { chunkSize })
  const link = Math.max(2048, framing.chunkSize)
  let left = bytes
  let media = 0
  for (; left > 0; media++) {
    const room = (rooms[media] ?? emptyRoom) - (left < bytes ? headerLength + link : 0)
    if (room === Infinity || (media >= rooms.length && room <= link)) return { place, bytes, media: null }
    left -= left <= room ? left : Math.max(0, room - link)
  }
  return { place, bytes, media }
}

/** Each file costs its padding and a File Footer: on average a block and a half. */
export function paddingWarnings(place: string, { files }: Description, blockSize: number): Finding[] {
  const waste = files.reduce((sum, { size }) => sum + blockSize + ((blockSize - (size % blockSize)) % blockSize), 0)
  if (files.length < 20 || waste < totalSize(files) / 4) return []
  const message = `at ${formatSize(blockSize)} a block, padding adds ${formatSize(waste)} to ${formatSize(totalSize(files))} of small files; prepare it with smaller blocks, or pack them in a tar first`
  return [warning('PADDING_WASTE', place, message)]
}
