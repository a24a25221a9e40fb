/** One file as a user's code sees it: much as the Web's `File`. */
import { constants } from 'node:buffer'
import { ArcpipeError } from '../errors.js'
import type { ByteStream, Digest, Entry } from '../model/model.js'
import { decodeText, evidentEncoding, needsGuess } from '../text/encodings.js'
import { asBuffer } from './bytes.js'

export interface PackageFile {
  readonly path: string
  /** A link's body is its target. */
  readonly kind: 'file' | 'link'
  readonly size: number
  /** Those by which it is checked. With none, only its size and its container vouch for it. */
  readonly digests: Digest[]
  readonly modified: Date | undefined
  readonly mode: number | undefined
  readonly mediaType: string | undefined
  /** If the file is damaged, this fails before its last chunk. */
  stream(): ReadableStream<Uint8Array>
  bytes(): Promise<Uint8Array>
  /** UTF-8, or what a byte-order mark says. Anything else is an error. */
  text(): Promise<string>
}

/** `read` gives the body, checked, in chunks that the user may keep. */
export function packageFile(entry: Entry, read: () => ByteStream): PackageFile {
  const { path, size, modified, mode, mediaType } = entry
  async function whole(most: number): Promise<Buffer> {
    if (size > most) throw new ArcpipeError('UNSUPPORTED', path, 'it is too large to be held whole; use stream()')
    const chunks: Uint8Array[] = []
    for await (const chunk of read()) chunks.push(chunk)
    return chunks.length === 1 ? asBuffer(chunks[0] as Uint8Array) : Buffer.concat(chunks)
  }
  return {
    path,
    kind: entry.kind === 'link' ? 'link' : 'file',
    size,
    get digests() {
      return (entry.declared ?? []).map(({ algorithm, value }) => ({ algorithm, value }))
    },
    modified: modified === undefined ? undefined : new Date(modified / 1000),
    mode,
    mediaType,
    stream: () => webStreamOf(read()),
    bytes: () => whole(constants.MAX_LENGTH),
    text: async () => textOf(path, await whole(constants.MAX_STRING_LENGTH)),
  }
}

function textOf(path: string, bytes: Buffer): string {
  const hasMark = /^(\xff\xfe|\xfe\xff)/.test(bytes.toString('latin1', 0, 2))
  const encoding = hasMark ? evidentEncoding(bytes) : 'utf-8'
  if (!needsGuess(bytes, encoding)) return decodeText(bytes, encoding)
  throw new ArcpipeError('UNSUPPORTED', path, 'it is not UTF-8; take bytes(), and decode them as they need')
}

/** Nothing is read before it is asked for. */
export function webStreamOf(source: ByteStream): ReadableStream<Uint8Array> {
  const chunks = source[Symbol.asyncIterator]()
  return new ReadableStream<Uint8Array>(
    {
      async pull(controller) {
        const next = await chunks.next()
        if (next.done) controller.close()
        else controller.enqueue(next.value)
      },
      cancel: async () => void (await chunks.return?.()),
    },
    { highWaterMark: 0 },
  )
}

/** A reader who knows the size must not have all of a body before its source has ended well. */
export async function* lastHeldBack(source: ByteStream): ByteStream {
  let held: Uint8Array | undefined
  for await (const chunk of source) {
    if (chunk.length === 0) continue
    if (held) yield held
    held = chunk
  }
  if (held) yield held
}
