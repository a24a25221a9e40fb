import type { ByteStream } from '../lib/model/model.js'
import { parityOf } from '../lib/parity/encode.js'
import { codeFor, DEFAULT_PERCENT } from '../lib/parity/geometry.js'
import { handled, stage, type Context, type Stage } from '../lib/streams/stage.js'
import { tee } from '../lib/streams/tee.js'

export interface ParityOptions extends Context {
  /** The size of the parity, against that of the data. */
  percent?: number
  /** Takes the parity file. */
  writeParity: (bytes: ByteStream) => Promise<void>
}

/** Passes bytes on unchanged, and makes their Reed-Solomon parity file on the way. */
export function parity(options: ParityOptions): Stage<Uint8Array, Uint8Array> {
  const code = codeFor(options.percent ?? DEFAULT_PERCENT)
  return stage(options, async function* (source) {
    const stop = new AbortController()
    const [through, copy] = tee(source, 2) as [ByteStream, ByteStream]
    const watched = stage<Uint8Array, Uint8Array>({ signal: stop.signal }, (bytes) =>
      parityOf(bytes, code, options.threads),
    )(copy)
    const writing = handled(
      options.writeParity(watched).catch((error: Error) => {
        stop.abort(error)
        throw error
      }),
    )
    try {
      yield* stage<Uint8Array, Uint8Array>({ signal: stop.signal }, async function* (bytes) {
        yield* bytes
      })(through)
      await writing
    } finally {
      stop.abort()
      await writing.catch(() => undefined)
    }
  })
}
