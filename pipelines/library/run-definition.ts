/** A definition that is given in code, whose places need not be text. */
import type { Place } from '../../lib/places/place.js'
import { placeOf } from '../../lib/places/table.js'
import { mapPlaces, type Definition } from '../definitions/definition.js'
import { validate, type Parameters } from '../definitions/validate.js'

const isPlain = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype

export function definitionOf(input: unknown, parameters: Parameters): Definition {
  const given = new Map<string, Place>()
  function asText(value: unknown): unknown {
    if (typeof value !== 'object' || value === null || Array.isArray(value)) return value
    if (isPlain(value) && !(Symbol.asyncIterator in value))
      return 'place' in value ? { ...value, place: asText(value.place) } : value
    const text = `caller://given/${given.size}`
    given.set(text, placeOf(value))
    return text
  }
  if (!isPlain(input)) return validate(input, parameters)
  const { source, sinks } = input
  const written = { ...input, source: asText(source), sinks: Array.isArray(sinks) ? sinks.map(asText) : sinks }
  return mapPlaces(validate(written, parameters), (place) => given.get(place.text) ?? place)
}
