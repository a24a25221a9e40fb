/** Checks a source against lists that lie elsewhere. They were asked for, so whatever they lack is a failure. */
import { warning } from '../../lib/errors.js'
import { claimListed } from '../../lib/formats/lists/place.js'
import { Listing } from '../../lib/manifests/listing.js'
import type { Description, PackageStream } from '../../lib/model/model.js'
import { loadPlace, type Place } from '../../lib/places/place.js'
import { fromArray, type Session } from '../../lib/streams/stage.js'
import { parseList } from './within/lists.js'

export async function* checkedAgainst(lists: readonly Place[], source: PackageStream, session: Session): PackageStream {
  const bodies: Buffer[] = []
  for (const list of lists) bodies.push(await loadPlace(list, session))
  for await (const event of source) {
    if (event.type !== 'description') yield event
    else yield { ...event, description: await withClaims(event.description, lists, bodies) }
  }
}

async function withClaims(
  description: Description,
  lists: readonly Place[],
  bodies: readonly Buffer[],
): Promise<Description> {
  const { name, root, folders, files } = description
  const listing = new Listing({ root, folders, files, findings: [], read: () => fromArray([]) })
  for (const [at, { label }] of lists.entries()) {
    const list = await parseList(listing, label, bodies[at] as Buffer)
    claimListed(listing, label, list, name, '')
  }
  // What a link leads to is known only once its body has passed.
  const links = files.filter((file) => file.kind === 'link' && listing.listed.has(file))
  const unfollowed = links.map(({ path }) =>
    warning('ENTRY_SKIPPED', path, 'it is a symbolic link, so what the list says of it is not checked'),
  )
  return {
    ...description,
    lacksManifest: false,
    findings: [...description.findings, ...listing.findings, ...unfollowed],
  }
}
