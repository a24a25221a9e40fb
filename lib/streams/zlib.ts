import type { Transform } from 'node:stream'
import { systemCode } from '../errors.js'
import type { ByteStream } from '../model/model.js'

export const ZLIB_OPTIONS = { chunkSize: 2 ** 20 }

export const isZlibError = (error: unknown): boolean => /^Z(STD)?_/.test(systemCode(error) ?? '')

/** Passes bytes through a zlib stream. It pulls a chunk only once zlib is done with the last, which may be lent. */
export async function* throughZlib(source: ByteStream, zlib: Transform): AsyncGenerator<Uint8Array> {
  let wake: (() => void) | undefined
  zlib.once('close', () => wake?.())
  const feed = async (): Promise<void> => {
    for await (const chunk of source) {
      if (zlib.destroyed) return
      await new Promise<void>((resolve) => {
        wake = resolve
        zlib.write(chunk, () => resolve())
      })
      if (zlib.destroyed) return
    }
    zlib.end()
  }
  feed().catch((error: Error) => zlib.destroy(error))
  yield* zlib as AsyncIterable<Buffer>
}
