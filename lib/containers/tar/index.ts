import { readRange } from '../../streams/byte-source.js'
import { isZero } from '../../streams/bytes.js'
import type { Container } from '../container.js'
import { gunzipped, isGzip } from '../gzip.js'
import { decodeHeader, TAR_BLOCK } from './header.js'
import { openTar } from './read.js'

const isTar = (head: Buffer): boolean =>
  head.length >= TAR_BLOCK && (isZero(head) || decodeHeader(head.subarray(0, TAR_BLOCK)) !== undefined)

export const tar: Container = {
  suffixes: ['tar'],
  stages: ['pack-tar'],
  async open(source, head, { keep, onSecondPass }) {
    if (!isTar(head)) return undefined
    if (source.size !== undefined) return openTar(source)
    onSecondPass('a tar tape')
    return openTar(source, keep)
  },
}

export const gzippedTar: Container = {
  suffixes: ['tar.gz', 'tgz'],
  stages: ['pack-tar', 'gzip'],
  async open(source, head, { keep, onSecondPass }) {
    if (!isGzip(head) || !isTar(await readRange(gunzipped(source), 0, 2 * TAR_BLOCK))) return undefined
    onSecondPass('compressed')
    return openTar(gunzipped(source), keep)
  },
}
