/** Every kind of place. */
import { unescape } from 'node:querystring'
import { fileURLToPath } from 'node:url'
import { ArcpipeError } from '../errors.js'
import { callerPlace } from './caller/index.js'
import { diskPlace } from './disk/index.js'
import { drivePlace, unprefixedMedium } from './drives/index.js'
import { httpPlace } from './http/index.js'
import { pipePlace } from './pipe/index.js'
import type { Place, PlaceKind } from './place.js'
import { s3Place } from './s3/index.js'
import { socketPlace } from './socket/index.js'
import { unknownPlace } from './unknown/index.js'

/** In the order in which they are asked. What none of them knows is a path. */
export const PLACE_KINDS: Record<string, PlaceKind> = {
  http: httpPlace,
  s3: s3Place,
  socket: socketPlace,
  drives: drivePlace,
  pipe: pipePlace,
  unknown: unknownPlace,
}

/** It never throws, so that one bad place in a batch stops no other. */
export function parsePlace(given: string | Place): Place {
  if (typeof given !== 'string') return given
  for (const kind of Object.values(PLACE_KINDS)) {
    const place = kind(given)
    if (place) return place
  }
  return diskPlace(given)
}

/** A path and a key are taken as they are written, so a URL's escapes are undone. */
function textOfUrl(url: URL): string {
  if (url.protocol === 'file:') return fileURLToPath(url)
  return url.protocol === 's3:' ? unescape(url.href) : url.href
}

/** Of whatever a program may give: text, a URL object, or something of its own. */
export function placeOf(given: unknown): Place {
  if (typeof given === 'string') return parsePlace(given)
  if (given instanceof URL) return parsePlace(textOfUrl(given))
  const place = callerPlace(given)
  if (place) return place
  throw new ArcpipeError('USAGE', undefined, 'a place is text, a URL, a stream, a Blob, bytes, or what fromFiles gives')
}

/** For a command that works only on media, and so needs no `tape:` to know one. */
export function parseMedium(text: string, isBeingPrepared = false): Place {
  const place = drivePlace(text, isBeingPrepared) ?? parsePlace(text)
  return place.medium || place.path === undefined ? place : unprefixedMedium(text, isBeingPrepared)
}
