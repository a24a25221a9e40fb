/** Reads an object by position: its footer and its Generic Metadata, and none of its payload. */
import { readRange, type SeekableSource } from '../../streams/byte-source.js'
import { parseValue } from '../../streams/cursor.js'
import { KIND, KIND_LENGTH, kindAt, TAIL, type Container } from './container.js'
import { readThrough } from './parse.js'
import { readContainer, type ReadOptions } from './read-container.js'

const TRAILER = TAIL.size - TAIL.kind

/** The container that ends the source, if one does and is whole. */
export async function lastContainer(
  source: SeekableSource,
  wants?: ReadOptions['wants'],
): Promise<Container | undefined> {
  const end = source.size
  if (end < TAIL.size) return undefined
  const trailer = await readRange(source, end - TRAILER, TRAILER)
  // On a tape, a mark may stand where the end was said to be.
  if (trailer.length < TRAILER) return undefined
  const kind = kindAt(trailer)
  const chunkSize = Number(trailer.readBigUInt64LE(TAIL.chunkSize - TAIL.kind))
  const back = Math.abs(Number(trailer.readBigInt64LE(TAIL.startPosition - TAIL.kind)))
  if (!kind.startsWith('AXF_') || chunkSize === 0) return undefined
  // The standard can be read to give this count either sign, and one more or less.
  for (const count of [back, back - 1, back + 1]) {
    const start = (Math.floor((end - 8) / chunkSize) - count) * chunkSize
    if (!(start >= 0 && start < end) || kindAt(await readRange(source, start, KIND_LENGTH)) !== kind) continue
    return parseValue(source, function* (cursor) {
      cursor.position = start
      const container = yield* readContainer(cursor, { wants })
      return cursor.position === end ? container : undefined
    })
  }
  return undefined
}

/** A footer that does not is of another object, one appended or nested in a cut file, or it ends a spanned one. */
export const liesWhereItSays = ({ start, chunkSize }: Container, said: { footerPosition?: number }): boolean =>
  said.footerPosition === undefined || said.footerPosition * chunkSize === start

/** The containers before the payload. The header's own XML repeats the footer's, and is read only to check it. */
export function openingContainers(source: SeekableSource, checkHeader: boolean): Promise<Container[]> {
  return parseValue(source, function* (cursor) {
    const containers: Container[] = []
    const wants = (kind: string): boolean => checkHeader || kind === KIND.metadata
    yield* readThrough(cursor, [KIND.payloadStart], (part) => containers.push(part as Container), { wants })
    return containers
  })
}
