/** The source is never changed, and no destination is written twice. */
import { ArcpipeError } from '../../lib/errors.js'
import { SIDECAR_SUFFIX } from '../../lib/manifests/format.js'
import { contains, stored, type Place, type StoredPlace } from '../../lib/places/place.js'
import type { SourceDefinition } from '../definitions/definition.js'
import { asFragment, fragmentPlace } from '../media/fragment-names.js'
import { PARITY_SUFFIX, parityFileOf, sidecarOf, stageIn, writesSidecar, type Branch } from './branch.js'

/** What is written beside the place that is named. */
export function companionsOf(branch: Branch): StoredPlace[] {
  const { kind, place } = branch
  if (kind === 'fragments') return [fragmentPlace(stored(place), 1)]
  if (kind !== 'file' && kind !== 'folder') return []
  return [
    ...(writesSidecar(branch) ? [sidecarOf(stored(place))] : []),
    ...(stageIn(branch, 'parity') ? [parityFileOf(stored(place))] : []),
  ]
}

function placesWrittenBy(branch: Branch): Place[] {
  // The plain content of a PAX is that PAX again.
  const mayHaveSidecar = branch.kind === 'file' && stageIn(branch, 'repackage')?.format === 'plain'
  return [branch.place, ...companionsOf(branch), ...(mayHaveSidecar ? [sidecarOf(stored(branch.place))] : [])]
}

const overlap = ({ label }: Place, reason: string): ArcpipeError =>
  new ArcpipeError('DESTINATION_OVERLAPS', label, `${reason}; choose another place`)

/** A link at the destination is replaced, not followed, except by a merge into it and by a medium. */
const followsLink = ({ merge, kind }: Branch): boolean => merge === true || kind === 'medium' || kind === 'raw-tape'

/** A source's sidecar and its parity file count as the source. */
export const isPartOf = (origin: string, address: string): boolean =>
  contains(origin, address) || [SIDECAR_SUFFIX, PARITY_SUFFIX].some((suffix) => address === origin + suffix)

/** Also for a fragment, or an earlier object of a set, that turns out to be part of the source. */
export async function checkNotWritten(source: Place, branches: readonly Branch[]): Promise<void> {
  if (!source.address || branches.length === 0) return
  const origins = [await source.address(false), await source.address(true)]
  for (const branch of branches) {
    // How many fragments there will be is not known yet.
    const numbers = branch.kind === 'fragments' ? origins.flatMap((origin) => asFragment(origin)?.number ?? []) : []
    const fragments = numbers.map((number) => fragmentPlace(stored(branch.place), number))
    for (const place of [...placesWrittenBy(branch), ...fragments, ...(branch.next ?? [])]) {
      const address = await place.address?.(followsLink(branch))
      if (address === undefined) continue
      if (origins.some((origin) => isPartOf(origin, address)))
        throw overlap(place, 'writing it would change the source')
      if (!followsLink(branch) && origins.some((origin) => contains(address, origin)))
        throw overlap(place, 'replacing it would destroy the source')
    }
  }
}

export async function checkOverlaps(
  { place, next = [], since = [], against = [] }: SourceDefinition,
  branches: readonly Branch[],
): Promise<void> {
  // A set's next object may go on the medium that holds the others.
  for (const source of [place, ...next, ...against, ...since.filter(({ medium }) => !medium)])
    await checkNotWritten(source, branches)
  const taken: string[] = []
  for (const branch of branches) {
    for (const written of placesWrittenBy(branch)) {
      const address = (await written.address?.(followsLink(branch))) ?? written.absolute
      if (taken.some((other) => contains(other, address) || contains(address, other)))
        throw overlap(written, 'another destination is there too')
      taken.push(address)
    }
  }
}
