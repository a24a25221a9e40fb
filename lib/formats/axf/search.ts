/** Finds containers wherever they lie, trusting no position: damage may have shifted everything after it. */
import type { ByteSource } from '../../streams/byte-source.js'
import { parseValue, seekTo } from '../../streams/cursor.js'
import { ArcpipeError } from '../../errors.js'
import { limitOf } from '../../limits.js'
import { HEAD, KIND, kindAt, type Container } from './container.js'
import { chunkSizeAt } from './medium.js'
import { readContainer } from './read-container.js'

const MAGIC = Buffer.from('AXF_')

/** Tells of each container whose checksum holds, in order, with the offset of its end. Returns the source's length. */
export function findContainers(
  source: ByteSource,
  found: (container: Container, end: number) => void,
): Promise<number> {
  return parseValue(source, function* (cursor) {
    while (yield* seekTo(cursor, MAGIC)) {
      const start = cursor.position
      try {
        const head = yield* cursor.read(HEAD.size, 'a structure')
        const longest = kindAt(head) === KIND.fileFooter ? limitOf('xmlToken') : (source.size ?? Infinity) - start
        cursor.position = start
        const container = chunkSizeAt(head) ? yield* readContainer(cursor, { longest }) : undefined
        if (container && !container.fault) {
          found(container, cursor.position)
          continue
        }
      } catch (error) {
        if (
          !(error instanceof ArcpipeError) ||
          !['CONTAINER_DAMAGED', 'TRUNCATED', 'LIMIT_EXCEEDED'].includes(error.code)
        )
          throw error
      }
      cursor.position = start + MAGIC.length
    }
    return cursor.position
  })
}
