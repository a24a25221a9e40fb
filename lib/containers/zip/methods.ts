/** How members are compressed, other than by deflate. */
import { TransformStream, type TransformStreamDefaultController } from 'node:stream/web'
import type * as ZipJs from '@zip.js/zip.js'
import { ArcpipeError, messageOf } from '../../errors.js'
import type { ByteStream } from '../../model/model.js'
import { loadOptional } from '../../installed/packages.js'
import { joined, readRange, type SeekableSource } from '../../streams/byte-source.js'
import { bzip2, unlzma, xz, zstd, type Compressor } from '../compressors.js'
import { DEFLATE_64, EXTRA, SIGNATURE } from './fields.js'
import { endRecords, pack } from './records.js'
import { bytesAsSource } from './view.js'

/** `stored` is the member's data as it lies in the zip, and `size` what that must give. */
type Method = (stored: SeekableSource, size: number) => ByteStream

const by =
  ({ decode }: Compressor): Method =>
  (stored) =>
    decode(stored.label, stored.read())

/** By their numbers in a zip. */
export const METHODS = new Map<number, Method>([
  [DEFLATE_64, inflate64],
  [12, by(bzip2)],
  [14, (stored, size) => unlzma(stored.label, asLzmaFile(stored, size))],
  [20, by(zstd)],
  [93, by(zstd)],
  [95, by(xz)],
])

/** A zip has a version and a length before the five bytes of properties, and a .lzma file has the size behind them. */
async function* asLzmaFile(stored: SeekableSource, size: number): ByteStream {
  yield Buffer.concat([await readRange(stored, 4, 5), pack([[8, size]])])
  yield* stored.read(9)
}

/** zip.js offers its decoder only for a zip, so it is shown one that has this member alone. */
// prettier-ignore
function asZip(stored: SeekableSource, size: number): SeekableSource {
  const common = pack([[2, 45], [2, 0], [2, DEFLATE_64], [4, 0], [4, 0], [4, 0xffffffff], [4, 0xffffffff], [2, 1], [2, 20]])
  const nameAndSizes = pack([[2, EXTRA.zip64], [2, 16], [8, size], [8, stored.size]])
  const rest = Buffer.concat([Buffer.from('a'), nameAndSizes])
  const local = Buffer.concat([pack([[4, SIGNATURE.local]]), common, rest])
  const central = Buffer.concat([pack([[4, SIGNATURE.central], [2, 45]]), common, Buffer.alloc(14), rest])
  const ending = Buffer.concat([central, ...endRecords(1, local.length + stored.size, central.length)])
  return joined(stored.label, [bytesAsSource('', local), stored, bytesAsSource('', ending)])
}

async function* inflate64(stored: SeekableSource, size: number): ByteStream {
  const { Reader, ZipReader } = await loadOptional<typeof ZipJs>(
    '@zip.js/zip.js',
    'a zip that is compressed by Deflate64',
  )
  const zip = asZip(stored, size)
  const reader = Object.assign(new Reader(undefined), {
    size: zip.size,
    readUint8Array: async (start: number, length: number) => new Uint8Array(await readRange(zip, start, length)),
  })
  let controller: TransformStreamDefaultController | undefined
  const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>({
    start: (given) => void (controller = given),
  })
  try {
    const [entry] = await new ZipReader(reader, { useWebWorkers: false, checkSignature: false }).getEntries()
    const writing = (entry as ZipJs.FileEntry).getData(writable)
    // An error before the first byte would not reach the stream.
    writing.catch((error) => controller?.error(error))
    yield* readable
    await writing
  } catch (error) {
    if (error instanceof ArcpipeError || (error instanceof Error && error.name === 'AbortError')) throw error
    throw new ArcpipeError('CONTAINER_DAMAGED', stored.label, messageOf(error))
  }
}
