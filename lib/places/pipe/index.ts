/** Standard input or output, a named pipe, or a character device. It is written as it is, and never replaced by a file. */
import { resolve } from 'node:path'
import { physical, statsIfAny } from '../disk/folders.js'
import type { Place } from '../place.js'
import { namedStreamSink, standardOutputSink } from './stream-sink.js'
import { openNamedStream, openStandardInput } from './stream-source.js'

export function pipePlace(text: string): Place | undefined {
  const standardOutput = { isStandardOutput: true, sink: standardOutputSink }
  if (text === '-') return { text, absolute: text, label: text, read: openStandardInput, stream: standardOutput }
  if (text === '/dev/stdout') return { text, absolute: text, label: text, stream: standardOutput }
  const stats = statsIfAny(text)
  if (!stats?.isFIFO() && !stats?.isCharacterDevice()) return undefined
  return {
    text,
    absolute: resolve(physical(text)),
    label: text,
    path: text,
    read: (session) => openNamedStream(text, session),
    stream: { sink: (force, context) => namedStreamSink(text, stats, force, context) },
  }
}
