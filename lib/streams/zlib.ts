import type { Transform } from 'node:stream'
import { createGunzip } from 'node:zlib'
import type { ByteSource } from './byte-source.js'
import { ArcpipeError, messageOf, systemCode } from '../errors.js'
import type { ByteStream } from '../model/model.js'

export const ZLIB_OPTIONS = { chunkSize: 2 ** 20 }

export const isZlibError = (error: unknown): boolean => systemCode(error)?.startsWith('Z_') ?? false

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

export async function* gunzip(label: string, source: ByteStream): AsyncGenerator<Uint8Array> {
  try {
    yield* throughZlib(source, createGunzip(ZLIB_OPTIONS))
  } catch (error) {
    if (!isZlibError(error)) throw error
    if (systemCode(error) === 'Z_BUF_ERROR') throw new ArcpipeError('TRUNCATED', label, 'its gzip data ends early')
    throw new ArcpipeError('CONTAINER_DAMAGED', label, `its gzip data is damaged: ${messageOf(error)}`)
  }
}

/** What a gzip file holds. Each read starts again from its beginning. */
export const gunzipped = (source: ByteSource): ByteSource => ({
  label: source.label,
  async *read(start = 0, end = Infinity) {
    let offset = 0
    for await (const chunk of gunzip(source.label, source.read())) {
      if (offset + chunk.length > start) yield chunk.subarray(Math.max(0, start - offset), end - offset)
      offset += chunk.length
      if (offset >= end) return
    }
  },
})
