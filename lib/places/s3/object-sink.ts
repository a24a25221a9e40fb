import { ArcpipeError } from '../../errors.js'
import type { Sink } from '../../streams/sink.js'
import type { SinkOptions } from '../place.js'
import { labelOf, type Address } from './address.js'
import { unlessForbidden } from './faults.js'
import { Sender } from './sender.js'
import { Upload } from './upload.js'

export function objectSink(address: Address, force: boolean, options: SinkOptions): Sink<Uint8Array> {
  const sender = new Sender(address.bucket, options)
  const label = labelOf(address)
  let upload: Upload | undefined
  // Its length is known by the time of its first byte.
  const begun = (): Upload => (upload ??= new Upload(sender, address.key, { ...options, planned: options.length?.() }))
  return {
    async write(source) {
      for await (const chunk of source) await begun().write(chunk)
      await begun().end()
      await sender.drain()
    },
    async commit() {
      if (!force) await begun().checkVacant(sender.steady)
      await begun().publish(sender.steady, force)
      // Keys that may only write have the server's word for it.
      if ((await begun().isInPlace(sender.steady).catch(unlessForbidden)) === false)
        throw new ArcpipeError('WRITE_FAILED', label, 'it was accepted, but is not what the server now has')
    },
    close: () => sender.close(label, async () => upload?.abort(sender.clearing)),
  }
}
