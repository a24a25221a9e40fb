import { createGzip } from 'node:zlib'
import { stage, type Context, type Stage } from '../lib/streams/stage.js'
import { throughZlib, ZLIB_OPTIONS } from '../lib/streams/zlib.js'

export interface GzipOptions extends Context {
  /** From 1, the fastest, to 9, the smallest. */
  level?: number
}

export const gzip = (options: GzipOptions = {}): Stage<Uint8Array, Uint8Array> =>
  stage(options, (source) => throughZlib(source, createGzip({ ...ZLIB_OPTIONS, level: options.level })))
