/** A conversion whose result is read, and not written. */
import { interruption } from '../../lib/errors.js'
import { stagesIn, type Definition } from '../definitions/definition.js'
import type { Place } from '../../lib/places/place.js'
import { placeOf } from '../../lib/places/table.js'
import { handled } from '../../lib/streams/stage.js'
import type { Report } from '../reports/report.js'
import type { InternalOptions } from '../runner/run.js'

export interface Streamed {
  /** It must be read to its end, or cancelled. If the job fails, so does this. */
  stream: ReadableStream<Uint8Array>
  /** Known for AXF, unless `keepGoing` may have damage to record. */
  size: number | undefined
  /** Settles as `convert` does, once the stream has been read. */
  report: Promise<Report>
}

export async function streamOf(
  definitionFor: (destination: Place) => Definition,
  start: (definition: Definition, signal: AbortSignal, internal: InternalOptions) => Promise<Report>,
): Promise<Streamed> {
  const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>()
  const outflow = placeOf(writable)
  let onPlanned: (size?: number) => void = () => undefined
  const planned = new Promise<number | undefined>((resolve) => (onPlanned = resolve))
  const definition = definitionFor({ ...outflow, stream: outflow.stream && { ...outflow.stream, onLength: onPlanned } })
  const stages = stagesIn(definition)
  const isSized =
    stages.some(({ stage }) => stage === 'emit-footers') && !stages.some((it) => 'keepGoing' in it && it.keepGoing)

  const cancelling = new AbortController()
  const report = handled(start(definition, cancelling.signal, { onKept: () => void (isSized || onPlanned()) }))
  const size = await Promise.race([planned, report.then(() => undefined)])
  const reader = readable.getReader()
  const stream = new ReadableStream<Uint8Array>(
    {
      start: (controller) => void report.catch((error) => controller.error(error)),
      async pull(controller) {
        const { done, value } = await reader.read().catch(() => ({ done: true as const, value: undefined }))
        if (!done) return controller.enqueue(value)
        await report
        controller.close()
      },
      async cancel() {
        cancelling.abort(interruption())
        await report.catch(() => undefined)
      },
    },
    { highWaterMark: 0 },
  )
  return { stream, size, report }
}
