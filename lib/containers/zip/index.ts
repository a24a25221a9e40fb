import { readRange, type ByteSource, type SeekableSource } from '../../streams/byte-source.js'
import { begins } from '../compressors.js'
import type { Container } from '../container.js'
import { findEnding, type Ending } from './ending.js'

/* eslint-disable no-control-regex */
const MEMBER_OR_END = /^PK(\x03\x04|\x05\x06)/
/** With which the first part of a split zip begins, also where it is the only one. */
const SPLIT_MARK = /^PK(\x07\x08|00)/
const PROGRAM = /^(MZ|\x7fELF|#!|\xcf\xfa\xed\xfe)/
/* eslint-enable no-control-regex */

/** Its directory is at its end. */
const isSeekable = (source: ByteSource): source is SeekableSource => source.size !== undefined

export const zip: Container = {
  suffixes: ['zip'],
  stages: ['pack-zip'],
  mayBe: (head) => begins(head, MEMBER_OR_END),
  open: async (source, options) =>
    isSeekable(source) ? (await import('./read.js')).openZip(source, options) : undefined,
}

/** Any other file that ends as a zip does may only be holding one. */
const isOwn = (head: Buffer, ending: Ending | undefined): boolean =>
  begins(head, SPLIT_MARK) ||
  (ending !== undefined && (ending.disk > 0 || (begins(head, PROGRAM) && ending.isConsistent)))

/** A self-extractor, or the last part of a split zip, which begins anyhow. */
export const prefixedZip: Container = {
  suffixes: [],
  mayBe: () => true,
  async open(source, options) {
    if (!isSeekable(source)) return undefined
    const head = await readRange(source, 0, 16)
    if (!isOwn(head, await findEnding(source))) return undefined
    return (await import('./read.js')).openZip(source, options, !begins(head, SPLIT_MARK))
  },
}
