/** Readers of packages that are in no place that arcpipe knows. */
import type { PackageEvent } from '../../lib/model/model.js'
import type { SeekableSource } from '../../lib/streams/byte-source.js'
import { stage, type Context, type Stage } from '../../lib/streams/stage.js'
import { findingsIfPartial } from '../sources/lone-object.js'
import { readFileSource, readStream } from '../sources/open-source.js'
import { only } from './chain-checks.js'
import { watched } from './endpoints.js'
import type { LimitOptions } from './limits.js'
import { checkOptions, CONTEXT } from './options.js'

export interface DecodeOptions extends Pick<Context, 'signal' | 'report' | 'notify'>, LimitOptions {
  plain?: boolean
  /** Only these files and folders. */
  paths?: string[]
  /** False to read the description alone. */
  bodies?: boolean
}

const DECODING = `${CONTEXT} plain paths bodies limit`

/** The package in any AXF object, zip or tar that can be read by position. */
export async function* decodeSource(source: SeekableSource, options: DecodeOptions = {}): AsyncGenerator<PackageEvent> {
  const { plain, paths, bodies } = checkOptions(options, DECODING)
  yield* watched(options, (session) =>
    readFileSource({ source, name: source.label }, { plain }, { paths, bodies }, session),
  )
}

/** The package in a stream of bytes. Anything but AXF is spooled to disk first. */
export const decode = (options: DecodeOptions = {}): Stage<Uint8Array, PackageEvent> =>
  stage(options, async function* (bytes) {
    const { plain, paths, bodies } = checkOptions(options, DECODING)
    const stream = { label: 'the input', name: 'package', bytes: only('bytes', 'decode', bytes) }
    const request = { plain, changesOnly: true }
    for await (const event of watched(options, (session) => readStream(stream, request, { paths, bodies }, session))) {
      if (event.type === 'description')
        event.description.findings.push(...findingsIfPartial(stream.label, event.description.properties.axf))
      yield event
    }
  })
