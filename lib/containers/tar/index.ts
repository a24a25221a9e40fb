import { readRange } from '../../streams/byte-source.js'
import { isZero } from '../../streams/bytes.js'
import { begins, bzip2, gzip, remade, xz, zstd, type Compressor } from '../compressors.js'
import type { Container } from '../container.js'
import { decodeHeader, TAR_BLOCK } from './header.js'
import { openTar } from './read.js'

const isTar = (head: Buffer): boolean =>
  head.length >= TAR_BLOCK && (isZero(head) || decodeHeader(head.subarray(0, TAR_BLOCK)) !== undefined)

export const tar: Container = {
  suffixes: ['tar'],
  stages: ['pack-tar'],
  mayBe: isTar,
  async open(source, options) {
    if (source.size === undefined) options.onSecondPass('a tar tape')
    return openTar(source, options)
  },
}

const compressedBy = ({ signature, decode }: Compressor, ...suffixes: string[]): Container => ({
  suffixes,
  mayBe: (head) => begins(head, signature),
  async open(source, options) {
    const inner = remade(source.label, () => decode(source.label, source.read()))
    if (!isTar(await readRange(inner, 0, 2 * TAR_BLOCK))) return undefined
    options.onSecondPass('compressed')
    return openTar(inner, options)
  },
})

export const tarGzip: Container = { ...compressedBy(gzip, 'tar.gz', 'tgz'), stages: ['pack-tar', 'gzip'] }
export const tarBzip2 = compressedBy(bzip2, 'tar.bz2', 'tbz2', 'tbz')
export const tarXz = compressedBy(xz, 'tar.xz', 'txz')
export const tarZstd = compressedBy(zstd, 'tar.zst', 'tzst')
