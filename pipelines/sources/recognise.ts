/** Finds the package in a folder, zip or tar, by what it holds. */
import { ArcpipeError, ERROR_STATUS, warning } from '../../lib/errors.js'
import { SIDECAR_SUFFIX, type Reading } from '../../lib/manifests/format.js'
import { Listing } from '../../lib/manifests/listing.js'
import type { TappedSource } from '../../lib/manifests/tapped-source.js'
import type { Entry, FormatName } from '../../lib/model/model.js'
import { baseName, isChildOf, isWithin } from '../../lib/text/names.js'
import { loadFile, type Tree } from '../../lib/streams/tree.js'
import { formatNamed, TREE_FORMATS } from '../../lib/formats/table.js'
import type { Named } from './request.js'

/** Its name is that of the folder, or of the container without its suffixes. */
export interface TreeSource extends Named {
  tree: Tree
  shape: 'folder' | 'container' | 'document'
  /** Take the files as they are, whatever manifest is among them. */
  plain?: boolean
  /** The zip or tar itself, for a digest of the whole. */
  container?: TappedSource
}

export interface Recognised {
  format: FormatName
  name: string
  listing: Listing
  reading: Reading
}

/** What macOS adds to a zip or a folder. */
export const isDebris = (path: string): boolean => /^__MACOSX(\/|$)|(^|\/)(\.DS_Store|\._[^/]*)$/.test(path)

export const mayBePackage = ({ folders, files }: Tree): boolean =>
  [...folders, ...files].some(
    ({ path }) => !path.includes('/') && TREE_FORMATS.some(({ tree }) => tree.hint.test(path)),
  )

/** A container may have the package inside folders of its own, each the only thing in the last. */
export async function recognise({ tree, name, shape, loadSidecar }: TreeSource): Promise<Recognised | undefined> {
  const entries = [...tree.folders, ...tree.files]
  let inner: Entry | undefined
  for (let root = ''; ;) {
    const children = entries.filter(({ path }) => isChildOf(path, root) && !isDebris(path))
    const sidecar = inner
    const surroundings = {
      name: baseName(root) || name,
      inContainer: shape === 'container',
      loadSidecar: sidecar
        ? async () => ({ name: baseName(sidecar.path), bytes: await loadFile(tree, sidecar) })
        : loadSidecar,
    }
    for (const {
      name: format,
      tree: { hint, reader, hasSidecar },
    } of TREE_FORMATS) {
      const isPossible = shape === 'document' || children.some(({ path }) => hint.test(baseName(path)))
      if (!isPossible && !(hasSidecar && children.length === 0)) continue
      const listing = new Listing(tree, root, shape === 'document')
      const reading = await (await reader())(listing, surroundings)
      if (!reading) continue
      if (format === 'bagit' && !reading.record) await addInnerMets(listing, reading)
      const skipped = tree.files.filter((file) => !isWithin(file.path, root) && (file !== inner || !hasSidecar))
      if (skipped.some(({ path }) => !isDebris(path))) return undefined
      if (skipped[0])
        listing.findings.push(
          warning('ENTRY_SKIPPED', skipped[0].path.split('/')[0], 'macOS put this beside the package; it is left out'),
        )
      return { format, name: surroundings.name, listing, reading }
    }
    const [folder, ...others] = children
    inner = others.find(({ path }) => path === folder?.path + SIDECAR_SUFFIX)
    if (shape !== 'container' || folder?.kind !== 'folder' || others.length > (inner ? 1 : 0)) return undefined
    root = folder.path
  }
}

/** Archivematica's AIP is a bag with a METS in its payload, which has the structure, and fixity of its own. */
async function addInnerMets(listing: Listing, bag: Reading): Promise<void> {
  if (!listing.filesIn('data').some((path) => /\/mets(\.[0-9a-f-]{36})?\.xml$/i.test(path))) return
  const readMets = await formatNamed('mets')?.tree?.reader()
  const known = listing.findings.length
  const mets = await readMets?.(listing, { name: 'data', inContainer: false, within: 'data' }).catch((error: Error) => {
    if (!(error instanceof ArcpipeError) || ERROR_STATUS[error.code] !== 1) throw error
    return void listing.findings.push(error.toFinding())
  })
  await listing.followLinks()
  // The bag says what must be there. A METS that names more is irregular, but the bag is whole.
  for (const finding of listing.findings.slice(known)) {
    if (finding.severity === 'error')
      Object.assign(finding, { severity: 'warning', message: `in the bag's METS: ${finding.message}` })
  }
  if (!mets) return
  const outer = bag.profile
  const inner = mets.profile
  bag.checks = mets.checks
  bag.profile = {
    ...inner,
    title: outer.title ?? inner.title,
    summary: outer.summary,
    identifiers: [...(outer.identifiers ?? []), ...(inner.identifiers ?? [])],
    metadata: [...(outer.metadata ?? []), ...(inner.metadata ?? [])],
  }
}
