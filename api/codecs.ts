/** `arcpipe/codecs`: for packages that are in no place that arcpipe knows, such as an object store. */
import type { SeekableSource } from '../lib/streams/byte-source.js'
import { SourceWatch } from '../lib/guard/source-watch.js'
import { Cleanup } from '../lib/streams/cleanup.js'
import type { PackageEvent } from '../lib/model/model.js'
import { stage, type Context, type Stage } from '../lib/streams/stage.js'
import { readFileSource, readStream } from '../pipelines/sources/open-source.js'
import { checkOptions, CONTEXT } from '../pipelines/library/options.js'

export type { SeekableSource }
export { algorithmName, parseDigest } from '../lib/checksums/algorithms.js'

export interface DecodeOptions extends Pick<Context, 'signal' | 'report' | 'notify'> {
  plain?: boolean
  /** Only these files and folders. */
  paths?: string[]
  /** False to read the description alone. */
  bodies?: boolean
}

const DECODING = `${CONTEXT} plain paths bodies`

/** The package in any AXF object, zip or tar that can be read by position. */
export async function* decodeSource(source: SeekableSource, options: DecodeOptions = {}): AsyncGenerator<PackageEvent> {
  const cleanup = new Cleanup()
  try {
    const reading = { ...checkOptions(options, DECODING), place: source.label, cleanup }
    yield* new SourceWatch().over(readFileSource({ source, name: source.label }, reading))
  } finally {
    await cleanup.run()
  }
}

/** The package in a stream of bytes. Anything but AXF is spooled to disk first. */
export const decode = (options: DecodeOptions = {}): Stage<Uint8Array, PackageEvent> =>
  stage(options, async function* (source) {
    const cleanup = new Cleanup()
    try {
      const reading = { ...checkOptions(options, DECODING), place: '-', cleanup }
      yield* new SourceWatch().over(readStream('the input', source, reading))
    } finally {
      await cleanup.run()
    }
  })
