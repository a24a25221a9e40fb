/** Options that choose among AXF objects are never passed over where the source turns out to offer no such choice. */
import { ArcpipeError } from '../../lib/errors.js'
import type { Description, PackageStream } from '../../lib/model/model.js'
import { unable } from '../../lib/places/place.js'
import type { Context } from '../../lib/streams/stage.js'
import type { SourceDefinition } from '../definitions/definition.js'
import { findingsIfPartial } from './lone-object.js'

function checkChoice({ place, object, next, version }: SourceDefinition, description: Description): void {
  const { format, name, title, uuid } = description
  if (format !== 'axf' && (version !== undefined || next?.length))
    throw unable(place, `it is no AXF object, so ${next?.length ? '--next' : '--set-version'} does not apply to it`)
  // A medium has done the choosing, and a compiled version has none of its objects' UUIDs.
  if (object === undefined || place.medium || (description.version && /^[\da-f-]{36}$/i.test(object))) return
  if (object !== name && object !== title && object.toLowerCase() !== uuid)
    throw new ArcpipeError('OBJECT_NOT_FOUND', place.label, `it is ${name}, and has no object "${object}"`)
}

export async function* asChosen(source: SourceDefinition, events: PackageStream, { notify }: Context): PackageStream {
  for await (const event of events) {
    if (event.type === 'description') {
      checkChoice(source, event.description)
      const partial = source.changesOnly ? findingsIfPartial(source.place.label, event.description.properties.axf) : []
      for (const { path, message } of partial) notify?.(`${path}: ${message}`)
    }
    yield event
  }
}
