/** A digest of the source file as a whole, from a sidecar such as NAME.md5 or from a list beside it. */
import { parseDigest } from '../../lib/checksums/algorithms.js'
import { warning } from '../../lib/errors.js'
import { parseLines } from '../../lib/formats/lists/lines.js'
import type { TappedSource } from '../../lib/manifests/tapped-source.js'
import type { Description, Digest, PackageStream } from '../../lib/model/model.js'
import type { Place } from '../../lib/places/place.js'
import type { Context } from '../../lib/streams/stage.js'
import { baseName } from '../../lib/text/names.js'

const SUFFIXES = ['.md5', '.sha1', '.sha256', '.sha512']

/** Not on the web, where a server may answer anything for what is not there. */
export async function digestsBeside(place: Place | undefined, context: Context): Promise<Digest[]> {
  const digests: Digest[] = []
  for (const suffix of place?.store ? SUFFIXES : []) {
    const sidecar = place?.sibling?.(suffix)
    const bytes = await sidecar?.load?.(context)
    if (!sidecar || !bytes) continue
    const { items } = parseLines(suffix, bytes)
    // One with several names may be of the members.
    const own = items.filter(({ name }) => name === undefined || baseName(name.replaceAll('\\', '/')) === place?.name)
    if (own.length === 0)
      context.report?.(
        warning(
          'MANIFEST_UNUSED',
          sidecar.label,
          'it has no digest of the file beside it; --against checks its members',
        ),
      )
    digests.push(...own.flatMap((item) => item.digests ?? []))
  }
  return digests
}

const isCovered = ({ files }: Description): boolean =>
  files.length > 0 && files.every(({ declared, isManifest }) => declared?.length || isManifest)

/** Where the file's own manifest covers all that is in it, that alone decides. */
export async function* checkedAsWhole(file: TappedSource, digests: Digest[], source: PackageStream): PackageStream {
  for await (const event of source) {
    if (
      event.type !== 'description' ||
      digests.length === 0 ||
      (event.description.format !== 'plain' && isCovered(event.description))
    ) {
      yield event
      continue
    }
    const { description } = event
    const parsed = digests.map(({ algorithm, value, rivals }) => ({ ...parseDigest(algorithm, value), rivals }))
    const check = await file.check(parsed, description.files, 'a checksum list beside it')
    yield {
      ...event,
      description: { ...description, lacksManifest: false, checks: [...(description.checks ?? []), check] },
    }
  }
}
