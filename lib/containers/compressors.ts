import { constants, createGunzip, gunzipSync } from 'node:zlib'
import { ArcpipeError, messageOf, systemCode } from '../errors.js'
import type { ByteStream } from '../model/model.js'
import type { ByteSource } from '../streams/byte-source.js'
import { isZlibError, throughZlib, ZLIB_OPTIONS } from '../streams/zlib.js'

export const isGzip = (head: Buffer): boolean => head[0] === 0x1f && head[1] === 0x8b && head[2] === 8

/** What a gzip file's first bytes hold. Nothing if they are damaged, which whoever reads on will report. */
export function gunzipHead(head: Buffer): Buffer {
  try {
    return gunzipSync(head, { finishFlush: constants.Z_SYNC_FLUSH })
  } catch {
    return Buffer.alloc(0)
  }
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
