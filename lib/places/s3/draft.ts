/** An object cannot be written by position, so a fragment is made in the temporary folder, and then sent. */
import { tmpdir } from 'node:os'
import { drainInto } from '../../streams/sink.js'
import { openDraft as onDisk } from '../disk/draft.js'
import { copiedToTemporary } from '../disk/spool.js'
import { stored, type Draft, type SinkOptions } from '../place.js'

export async function openDraft(label: string, options: SinkOptions): Promise<Draft> {
  options.notify?.(`${label} is written out of order, so it is first ${copiedToTemporary()}`)
  const draft = await onDisk(tmpdir(), label, options)
  return {
    ...draft,
    async publishAs(place, force) {
      const source = await draft.read()
      const sink = stored(place).store.fileSink(force, { ...options, length: () => source.size })
      await drainInto(sink, source.read(0, source.size))
    },
  }
}
