import type { TreeReader } from '../../manifests/format.js'
import type { Identifier } from '../../model/model.js'
import { REPRESENTATION_FOLDER, structureFromFolders } from './folders.js'
import { readOpex } from './read-opex.js'
import { readXip } from './read-xip.js'
import { orderWarnings } from './representation-types.js'

export const readPax: TreeReader = async (listing, { name, loadSidecar, inContainer }) => {
  const xipPath = await listing.findDocument('', 'XIP', /\.xip$/i)
  const tops = [...listing.folders.keys()].filter((path) => !path.includes('/'))
  const sidecar = await loadSidecar?.()
  // An empty asset has only its sidecar to show what it is.
  const isEmptyAsset = sidecar && listing.files.size === 0 && tops.length === 0
  if (xipPath === undefined && !tops.some((top) => REPRESENTATION_FOLDER.test(top)) && !isEmptyAsset) return undefined

  const xip = xipPath === undefined ? undefined : await readXip(listing, xipPath)
  const opex = sidecar && (await readOpex(listing, sidecar))
  const structure = xip?.profile.structure ?? structureFromFolders(listing.files.keys())
  const record = xip?.record ?? opex?.record
  if (!sidecar && !inContainer && !listing.isDocument) {
    listing.warn(name, 'Preservica takes a folder as a PAX only if an OPEX file lies beside it, and none does')
  }
  for (const top of xip ? [] : tops) {
    if (!REPRESENTATION_FOLDER.test(top)) listing.warn(top, 'it is neither a Preservation nor an Access representation')
  }
  if (!record) listing.findings.push(...structure.flatMap(({ objects }) => orderWarnings(objects)))

  const identifiers = [...(opex?.profile.identifiers ?? []), ...(xip?.profile.identifiers ?? [])]
  const key = ({ type, value }: Identifier): string => `${type} ${value}`
  return {
    profile: {
      // The sidecar overrides the XIP, as it does on ingest.
      title: opex?.profile.title ?? xip?.profile.title,
      summary: opex?.profile.summary ?? xip?.profile.summary,
      securityTag: opex?.profile.securityTag ?? xip?.profile.securityTag,
      identifiers: [...new Map(identifiers.map((it) => [key(it), it])).values()],
      metadata: [...(opex?.profile.metadata ?? []), ...(xip?.profile.metadata ?? [])],
      structure,
    },
    record,
    containerDigests: opex?.containerDigests,
    sidecar: opex?.sidecar,
    unindexed: !xip && (opex?.unindexed ?? true),
  }
}
