/** Inflates some small members into one block, on whichever thread it is given to. */
import { inflateRawSync } from 'node:zlib'
import { messageOf } from '../../errors.js'
import { spanAt, type Spans } from '../../streams/blocks.js'
import { asBuffer } from '../../streams/bytes.js'
import { isZlibError } from '../../streams/zlib.js'

export const WRONG_LENGTH = 'it does not inflate to the declared size'

interface InflateJob {
  stored: Spans
  sizes: number[]
  block: Uint8Array
}

function inflated(stored: Uint8Array, size: number): Buffer | string {
  try {
    const bytes = inflateRawSync(stored, { maxOutputLength: size, chunkSize: Math.max(64, size + 1) })
    return bytes.length === size ? bytes : WRONG_LENGTH
  } catch (error) {
    return isZlibError(error) ? messageOf(error) : WRONG_LENGTH
  }
}

/** Gives, by their numbers, why some could not be inflated. Zeros stand for those. */
function inflateAll({ stored, sizes, block }: InflateJob): Map<number, string> {
  const faults = new Map<number, string>()
  let start = 0
  sizes.forEach((size, at) => {
    const result = inflated(spanAt(stored, at), size)
    if (typeof result === 'string') faults.set(at, result)
    asBuffer(block).fill(typeof result === 'string' ? 0 : result, start, (start += size))
  })
  return faults
}

export const inflateTask = { name: 'inflate', run: inflateAll }
