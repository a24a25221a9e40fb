/** What a program may give as a place. */
import { ArcpipeError } from '../../lib/errors.js'
import type { PackageEvent } from '../../lib/model/model.js'
import type { Feed } from '../../lib/places/caller/feeds.js'
import type { Outflow } from '../../lib/places/caller/sink.js'
import { placeOf } from '../../lib/places/table.js'

export type Named = string | URL

/** What `fromFiles` gives: a source for a job, and the head of a chain. */
export interface Files extends AsyncIterable<PackageEvent> {
  readonly [Symbol.toStringTag]: 'Files'
}

export type Source = Named | Feed | Blob | Uint8Array | ArrayBuffer | Files
export type Destination = Named | Outflow

export function textOf(given: Named): string {
  if (typeof given === 'string' || given instanceof URL) return placeOf(given).text
  throw new ArcpipeError('USAGE', undefined, 'a place is text or a URL here')
}
