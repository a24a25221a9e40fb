import { PassThrough, Writable, type Readable, type Transform } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { createMultiHasher, firstMismatch } from '../checksums/compare.js'
import { sizeMismatch } from '../checksums/verdict.js'
import { failure, messageOf } from '../errors.js'
import { onDemand } from '../installed/packages.js'
import { enforce, limitOf } from '../limits.js'
import type { Digest, Entry, EntryStream, JointCheck, Piece } from '../model/model.js'
import { handled } from '../streams/stage.js'
import { isZlibError } from '../streams/zlib.js'

export interface Joined {
  /** What to call it in a finding. */
  subject: string
  path: string
  parts: Entry[]
  /** What turns the parts, once joined, back into the original. */
  decoders: (() => Transform)[]
  size?: number
  digests: Digest[]
}

/**
 * Checks what several files, or a compressed one, stand for. Parts that pass by in the right order are checked
 * as they do; any others are read again at the end.
 */
export function joinedCheck(
  joined: Joined,
  covers: Entry[],
  read: (files: readonly Entry[]) => EntryStream,
): JointCheck {
  let fed = 0
  let input: Transform | undefined
  let verdict: Promise<string | undefined> | undefined

  const feed = async ({ bytes, last }: Piece): Promise<void> => {
    if (!input) {
      input = new PassThrough()
      verdict = handled(judge(joined, input))
    }
    const stream = input
    await Promise.race([verdict, new Promise((done) => stream.write(Buffer.from(bytes), done))])
    if (last && ++fed === joined.parts.length) stream.end()
  }
  return {
    covers,
    digests: joined.digests,
    see: async (piece) => (piece.entry === joined.parts[fed] ? feed(piece) : undefined),
    finish: onDemand(async () => {
      for await (const pieces of read(joined.parts.slice(fed))) for (const piece of pieces) await feed(piece)
      const fault = await verdict
      return fault === undefined ? undefined : failure('CHECKSUM_MISMATCH', joined.path, `${joined.subject}: ${fault}`)
    }),
  }
}

async function judge({ path, decoders, size, digests }: Joined, input: Readable): Promise<string | undefined> {
  const hasher = await createMultiHasher(digests.map(({ algorithm }) => algorithm))
  const isSized = size !== undefined && Number.isSafeInteger(size)
  const most = isSized ? size : limitOf('expansion')
  let length = 0
  const sink = new Writable({
    write(chunk: Buffer, _encoding, done) {
      hasher.update(chunk)
      length += chunk.length
      // Stops a decompression bomb.
      done(length > most ? new RangeError('too long') : null)
    },
  })
  try {
    await pipeline([input, ...decoders.map((create) => create()), sink])
  } catch (error) {
    if (isZlibError(error)) return `it cannot be decompressed (${messageOf(error)})`
    if (!isSized) enforce('expansion', length, path, 'its decompressed size')
    if (error instanceof RangeError) return `it is longer than the ${size} bytes declared`
    throw error
  }
  const wrongSize = size !== undefined && size !== length ? sizeMismatch(length, size) : undefined
  return firstMismatch(digests, hasher.finish()) ?? wrongSize
}
