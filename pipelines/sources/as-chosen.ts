/** Options that choose among AXF objects are never passed over where the source turns out to offer no such choice. */
import { ArcpipeError } from '../../lib/errors.js'
import type { Description, PackageStream } from '../../lib/model/model.js'
import { unable, type Place } from '../../lib/places/place.js'
import type { Context } from '../../lib/streams/stage.js'
import type { SourceDefinition } from '../definitions/definition.js'
import { stemOf } from '../definitions/targets.js'
import { findingsIfPartial } from './lone-object.js'

type Names = Pick<Description, 'name' | 'title' | 'uuid'>

/** A file also answers to its own name. */
export function checkObject(object: string, file: { label: string; name?: string }, held: readonly Names[]): void {
  const names = [file.name, file.name && stemOf(file.name), ...held.flatMap(({ name, title }) => [name, title])]
  if (names.includes(object) || held.some(({ uuid }) => uuid === object.toLowerCase())) return
  throw new ArcpipeError('OBJECT_NOT_FOUND', file.label, `it is not the object "${object}"`)
}

/** A medium, or a file that is not there, was a spare for the destination. */
async function namesMoreToRead({ place, next = [] }: SourceDefinition): Promise<boolean> {
  const holdsData = async ({ medium, store }: Place): Promise<boolean> =>
    medium ? place.medium !== undefined : !store || (await store.look()) !== undefined
  return (await Promise.all(next.map(holdsData))).includes(true)
}

async function checkChoice(source: SourceDefinition, description: Description): Promise<void> {
  const { place, object, version } = source
  // A medium, or a set, has done the choosing.
  if (object !== undefined && !place.medium && !description.version) checkObject(object, place, [description])
  if (description.format === 'axf') return
  if (version !== undefined && !(version === 1 && description.properties.axf))
    throw unable(place, 'it is no AXF object, so --set-version does not apply to it')
  if (await namesMoreToRead(source)) throw unable(place, 'it is no AXF object, so --next cannot continue it')
}

export async function* asChosen(source: SourceDefinition, events: PackageStream, { notify }: Context): PackageStream {
  for await (const event of events) {
    if (event.type === 'description') {
      await checkChoice(source, event.description)
      const partial = source.changesOnly ? findingsIfPartial(source.place.label, event.description.properties.axf) : []
      for (const { path, message } of partial) notify?.(`${path}: ${message}`)
    }
    yield event
  }
}
