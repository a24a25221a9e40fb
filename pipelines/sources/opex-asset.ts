import { readOpex } from '../../lib/formats/pax/read-opex.js'
import type { SidecarFile } from '../../lib/manifests/format.js'
import { Listing } from '../../lib/manifests/listing.js'
import type { Description } from '../../lib/model/model.js'
import type { Tree } from '../../lib/streams/tree.js'

/** In an OPEX folder tree a single file is an asset too, and the sidecar beside it has its fixity and description. */
export async function describeAsset(description: Description, tree: Tree, sidecar: SidecarFile): Promise<void> {
  const listing = new Listing(tree)
  const { profile, containerDigests = [] } = await readOpex(listing, sidecar)
  for (const file of tree.files) file.declared = containerDigests
  Object.assign(description, profile, {
    metadata: [{ kind: 'descriptive', name: sidecar.name, mediaType: 'application/xml', body: sidecar.bytes }],
    findings: [...description.findings, ...listing.findings],
    lacksManifest: containerDigests.length === 0,
  } satisfies Partial<Description>)
}
