/** `arcpipe/codecs`: for packages that are in no place that arcpipe knows, such as an object store. */
export { algorithmName, parseDigest } from '../lib/checksums/algorithms.js'
export type { SeekableSource } from '../lib/streams/byte-source.js'
export { decode, decodeSource, type DecodeOptions } from '../pipelines/library/decode.js'
