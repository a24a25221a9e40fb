/** Each object of a set is a change to just one version before it. On any other it would make a tree that never was. */
import { createHash } from 'node:crypto'
import { failure, type Finding } from '../../lib/errors.js'
import { isByUs } from '../../lib/formats/axf/read-documents.js'
import type { Description, Entry } from '../../lib/model/model.js'

export interface Member {
  description: Description
  /** All its files, whether they are wanted or not. */
  seen: Entry[]
}

/**
 * It is of the changes and not the UUID, since the same update may have been made for two copies of a set. Objects hold
 * such marks, so it must never be computed in another way. Another product's times may lie only in its File Footers.
 */
export function markOf({ description: { properties, deletions = [] }, seen }: Member): string | undefined {
  if (!isByUs({ properties: properties.axf ?? {} })) return undefined
  const lines = [
    ...seen.map(({ path, size, modified = null }) => JSON.stringify([path, size, modified])),
    ...deletions.map(({ path }) => JSON.stringify([path])),
  ]
  const hash = createHash('sha256')
  for (const line of lines.sort()) hash.update(line)
  return hash.digest('hex')
}

export const findingsOnLineage = (members: readonly Member[]): Finding[] =>
  members.flatMap(({ description: { name, properties } }, at) => {
    const follows = properties.axf?.CollectedSetFollows
    const before = members[at - 1]
    if (follows === undefined || !before || follows === markOf(before)) return []
    const reason = `version ${at + 1} of its Collected Set was made from another version ${at} than the one at hand`
    return [failure('SET_INCOMPLETE', name, `${reason}; name the right one with --next`)]
  })
