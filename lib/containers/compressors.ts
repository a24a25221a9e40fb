/** Decompression: Node's own where it has one that can be trusted, and otherwise the installed tool. */
import type { Transform } from 'node:stream'
import * as zlib from 'node:zlib'
import { ArcpipeError, messageOf, systemCode } from '../errors.js'
import { enforce } from '../limits.js'
import type { ByteStream } from '../model/model.js'
import { onDemand } from '../installed/packages.js'
import type { ByteSource } from '../streams/byte-source.js'
import { gather } from '../streams/bytes.js'
import { fromArray } from '../streams/stage.js'
import { throughTool } from '../streams/tool.js'
import { isZlibError, throughZlib, ZLIB_OPTIONS } from '../streams/zlib.js'

export type Decoder = (label: string, source: ByteStream) => ByteStream

export interface Compressor {
  name: string
  /** Of the first bytes, as Latin-1. */
  signature: RegExp
  decode: Decoder
}

export const begins = (head: Buffer, signature: RegExp): boolean => signature.test(head.toString('latin1', 0, 16))

async function* inNode(
  name: string,
  label: string,
  source: ByteStream,
  decoder: Transform,
): AsyncGenerator<Uint8Array> {
  try {
    yield* throughZlib(source, decoder)
  } catch (error) {
    if (!isZlibError(error)) throw error
    if (systemCode(error) === 'Z_BUF_ERROR') throw new ArcpipeError('TRUNCATED', label, `its ${name} data ends early`)
    throw new ArcpipeError('CONTAINER_DAMAGED', label, `its ${name} data is damaged: ${messageOf(error)}`)
  }
}

const byTool =
  (command: string, debianPackage: string, ...args: string[]): Decoder =>
  (label, source) =>
    throughTool({ command, args: ['-dc', ...args], package: debianPackage }, label, source)

/* eslint-disable no-control-regex */
export const gzip: Compressor = {
  name: 'gzip',
  signature: /^\x1f\x8b\x08/,
  decode: (label, source) => inNode('gzip', label, source, zlib.createGunzip(ZLIB_OPTIONS)),
}
export const bzip2: Compressor = { name: 'bzip2', signature: /^BZh[1-9]/, decode: byTool('bzip2', 'bzip2') }
export const xz: Compressor = { name: 'xz', signature: /^\xfd7zXZ\0/, decode: byTool('xz', 'xz-utils', '--format=xz') }
/** The second signature is of a frame that is skipped, with which pzstd begins. */
export const zstd: Compressor = {
  name: 'zstd',
  signature: /^(\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18)/,
  decode: unzstd,
}
/* eslint-enable no-control-regex */

export const unlzma = byTool('xz', 'xz-utils', '--format=lzma')

/** From Node 22.15. */
const { createZstdDecompress, zstdCompressSync } = zlib as Partial<{
  createZstdDecompress: (options: object) => Transform
  zstdCompressSync: (text: string) => Buffer
}>
const WINDOW_LOG_MAX = 100

const unzstdInNode: Decoder = (label, source) =>
  inNode(
    'zstd',
    label,
    source,
    createZstdDecompress?.({ ...ZLIB_OPTIONS, params: { [WINDOW_LOG_MAX]: 31 } }) as Transform,
  )

/** Some versions of Node stop after the first frame, or take a cut one for whole. */
const isNodesZstdSound = onDemand(async () => {
  if (!zstdCompressSync) return false
  const frames = Buffer.concat([zstdCompressSync('one'), zstdCompressSync('two')])
  const decoded = (bytes: Buffer): Promise<string> =>
    gather(unzstdInNode('', fromArray([bytes]))).then(String, () => 'refused')
  return (await decoded(frames)) === 'onetwo' && (await decoded(frames.subarray(0, -1))) === 'refused'
})

async function* unzstd(label: string, source: ByteStream): ByteStream {
  yield* ((await isNodesZstdSound()) ? unzstdInNode : byTool('zstd', 'zstd', '-q', '--long=31'))(label, source)
}

/** What a gzip file's first bytes hold. Nothing if they are damaged, which whoever reads on will report. */
export function gunzipHead(head: Buffer): Buffer {
  try {
    return zlib.gunzipSync(head, { finishFlush: zlib.constants.Z_SYNC_FLUSH })
  } catch {
    return Buffer.alloc(0)
  }
}

/** Bytes that can only be made from their beginning, which each read then does. */
export const remade = (label: string, make: () => ByteStream): ByteSource => ({
  label,
  async *read(start = 0, end = Infinity) {
    let offset = 0
    for await (const chunk of make()) {
      enforce('expansion', offset + chunk.length, label, 'its decompressed size')
      if (offset + chunk.length > start) yield chunk.subarray(Math.max(0, start - offset), end - offset)
      offset += chunk.length
      if (offset >= end) return
    }
  },
})
