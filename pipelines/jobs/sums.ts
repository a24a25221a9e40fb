/** One digest of every file. */
import { isWellFormed } from '../../lib/checksums/algorithms.js'
import type { Description, Entry } from '../../lib/model/model.js'
import type { Place } from '../../lib/places/place.js'
import type { Definition } from '../definitions/definition.js'
import { run } from '../runner/run.js'
import { hashingJob, listJob, type ListOptions } from './inspect.js'

/** A damaged file gets the digest that it fails, or zeros, and never its own. md5sum would read through a link, so that has none. */
export const sumOf = ({ kind, digests, declared }: Entry, algorithm: string): string | undefined =>
  kind === 'file'
    ? (digests ?? declared)?.find((it) => it.algorithm === algorithm && isWellFormed(it) && !it.rivals?.length)?.value
    : undefined

/** Where the package declares them all, no payload need be read. */
export async function sumsJob(
  place: Place,
  algorithm: string,
  options: ListOptions & { signal?: AbortSignal },
): Promise<Definition> {
  let declaresAll = false
  const onDescription = ({ files }: Description): void => {
    declaresAll = files.every((file) => file.kind === 'link' || sumOf(file, algorithm) !== undefined)
  }
  // A stream cannot be asked twice.
  if (place.stamp ?? place.medium) await run(listJob(place, options), { signal: options.signal, onDescription })
  return declaresAll ? listJob(place, options) : hashingJob(place, algorithm, options)
}
