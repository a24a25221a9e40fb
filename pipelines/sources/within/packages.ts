/** The packages that lie unpacked within a source. */
import { readSip } from '../../../lib/formats/pax/read-xip.js'
import { SIDECAR_SUFFIX } from '../../../lib/manifests/format.js'
import { Listing } from '../../../lib/manifests/listing.js'
import type { Entry } from '../../../lib/model/model.js'
import { damageOf, parseRecord } from '../../../lib/record/read.js'
import { loadFile, type Tree } from '../../../lib/streams/tree.js'
import { baseName, joinPath, parentOf } from '../../../lib/text/names.js'
import type { Nested, Survey } from './survey.js'
import type { Tally } from './tally.js'

/** The part of a tree under each of some folders, found in one walk, since there may be thousands. */
function subtrees(tree: Tree, roots: readonly string[]): Map<string, Tree> {
  const parts = new Map(roots.map((root): [string, Tree] => [root, { ...tree, folders: [], files: [], findings: [] }]))
  for (const kind of ['folders', 'files'] as const) {
    for (const entry of tree[kind]) {
      for (let folder = entry.path; folder !== '';) {
        folder = parentOf(folder)
        parts.get(folder)?.[kind].push(entry)
      }
    }
  }
  return parts
}

export async function hearPackages(tree: Tree, { packages, opex }: Survey, name: string, tally: Tally): Promise<void> {
  if (packages.length === 0) return
  const parts = subtrees(
    tree,
    packages.map(({ root }) => root),
  )
  const sidecars = new Map(opex.map((file) => [file.path, file]))
  for (const nested of packages) {
    const { root, manifest = 'manifest' } = nested
    const part = parts.get(root) as Tree
    const isOpen = (file: Entry): boolean => tally.hasSay(root, file)
    if (!part.files.some(isOpen)) continue
    const listing = new Listing(part, root)
    const isPayload = part.files.some((file) => isItsManifest(nested, file) && !isOpen(file))
    await tally.hear(listing, joinPath(root, manifest), isPayload, () =>
      read(nested, listing, baseName(root) || name, sidecars.get(root + SIDECAR_SUFFIX), tally),
    )
    for (const file of listing.own) if (isOpen(file)) file.isManifest = true
    const proven = [...listing.listed].filter(({ declared }) => declared?.length)
    tally.cover([...proven, ...listing.own], root)
  }
}

const isItsManifest = ({ root, format, manifest }: Nested, { path }: Entry): boolean =>
  manifest === undefined
    ? parentOf(path) === root && format?.tree.mark.test(baseName(path)) === true
    : path === joinPath(root, manifest)

async function read(
  { format, manifest }: Nested,
  listing: Listing,
  name: string,
  sidecar: Entry | undefined,
  tally: Tally,
): Promise<void> {
  if (!format) return readSip(listing, manifest ?? '')
  const loadSidecar =
    sidecar && (async () => ({ name: baseName(sidecar.path), bytes: await loadFile(listing.tree, sidecar) }))
  const reading = await (await format.tree.reader())(listing, { name, manifest, loadSidecar, inContainer: true })
  for (const check of reading?.checks ?? [])
    if (check.covers.every((file) => listing.accepts(file))) tally.checks.push(check)
  // A package of ours knows of damage that its manifest cannot show.
  if (reading?.record) listing.findings.push(...damageOf(parseRecord(reading.record.label, reading.record.text)))
}
