/** The checksum lists that lie among the sources of a batch, and so are in none of them. */
import { posix } from 'node:path'
import { ArcpipeError, failure, type Failure } from '../../lib/errors.js'
import { stemOfSidecar } from '../../lib/formats/lists/names.js'
import { Listing } from '../../lib/manifests/listing.js'
import { takeInventory } from '../../lib/model/inventory.js'
import type { Digest } from '../../lib/model/model.js'
import { neighbour, type StoredPlace } from '../../lib/places/place.js'
import { fromArray } from '../../lib/streams/stage.js'
import { parseList } from '../sources/within/lists.js'

/** Gives what they declare, by the address of each file, and what they lack. */
export async function readLists(
  lists: readonly StoredPlace[],
): Promise<{ digests: Map<string, Digest[]>; doubts: Failure[] }> {
  const digests = new Map<string, Digest[]>()
  const doubts: Failure[] = []
  const nowhere = new Listing({ ...takeInventory([]), findings: [], read: () => fromArray([]) })
  for (const list of lists) {
    try {
      const { items, faults } = await parseList(nowhere, list.label, (await list.load({})) ?? Buffer.alloc(0))
      doubts.push(...faults.map((fault) => failure('MANIFEST_INVALID', list.label, fault)))
      for (const { name = stemOfSidecar(list.name) ?? '', digests: declared = [] } of items) {
        const file = await fileMeant(list, name)
        if (file) digests.set(file.absolute, [...(digests.get(file.absolute) ?? []), ...declared])
        else doubts.push(failure('FILE_MISSING', name, `${list.label} lists it, but it is not there`))
      }
    } catch (error) {
      if (!(error instanceof ArcpipeError)) throw error
      doubts.push(failure(error.code, error.path, error.reason))
    }
  }
  return { digests, doubts }
}

/** It is looked for from the list's folder, and never outside that. */
async function fileMeant(list: StoredPlace, name: string): Promise<StoredPlace | undefined> {
  const slashed = name.replaceAll('\\', '/')
  const isAbsolute = /^([a-z]:)?\//i.test(slashed)
  for (const path of new Set([name, isAbsolute ? posix.basename(slashed) : slashed].map((it) => posix.normalize(it)))) {
    if (/^(\/|\.\.(\/|$))|\0/.test(path)) continue
    const file = neighbour(list, path)
    if ((await file.store.look().catch(() => undefined))?.isFolder === false) return file
  }
  return undefined
}
