/** The checksum lists and OPEX files that lie within a source. */
import { ArcpipeError, warning } from '../../../lib/errors.js'
import { parseLines } from '../../../lib/formats/lists/lines.js'
import type { ChecksumList } from '../../../lib/formats/lists/list.js'
import { chainOf, historyOf, isAscMhl, mhlOf } from '../../../lib/formats/lists/mhl.js'
import { ASSET_MAP, packingListOf } from '../../../lib/formats/lists/packing-list.js'
import { claimListed } from '../../../lib/formats/lists/place.js'
import { isOfFolder, treeOpexOf } from '../../../lib/formats/pax/opex-tree.js'
import { enforce, limitOf } from '../../../lib/limits.js'
import { SIDECAR_SUFFIX } from '../../../lib/manifests/format.js'
import { Listing } from '../../../lib/manifests/listing.js'
import type { Entry } from '../../../lib/model/model.js'
import { bodiesOf, HEAD_SIZE, type Tree } from '../../../lib/streams/tree.js'
import { baseName, byCodeUnit, joinPath, parentOf } from '../../../lib/text/names.js'
import type { Element } from '../../../lib/xml/element.js'
import { readXml, rootName } from '../../../lib/xml/parse.js'
import { headIfReadable, type Survey } from './survey.js'
import type { Tally } from './tally.js'

const isXml = (path: string, bytes: Buffer): boolean =>
  /\.(mhl|xml)$/i.test(path) || rootName(bytes.subarray(0, HEAD_SIZE)) !== undefined

async function xmlOf(listing: Listing, path: string, bytes: Buffer): Promise<Element> {
  const { root, findings } = await readXml(
    path,
    () => [bytes],
    () => ({}),
  )
  listing.findings.push(...findings)
  return root
}

/** A list of any kind that stands by itself. */
export async function parseList(listing: Listing, path: string, bytes: Buffer): Promise<ChecksumList> {
  return isXml(path, bytes) ? listIn(path, await xmlOf(listing, path, bytes)) : parseLines(baseName(path), bytes)
}

function listIn(path: string, root: Element, assetMap?: Element): ChecksumList {
  if (root.name === 'hashlist') return isAscMhl(root) ? historyOf([root]) : mhlOf(root)
  if (root.name === 'ascmhldirectory') return chainOf(root)
  if (root.name === 'PackingList') return packingListOf(root, assetMap)
  throw new ArcpipeError('MANIFEST_INVALID', path, `its root element is <${root.name}>, so it is no checksum list`)
}

const isGeneration = (path: string): boolean => /(^|\/)ascmhl\/[^/]*\.mhl$/i.test(path)

/** A list that is left out still counts, unless it cannot be read. */
async function unreadableAndUnwanted(tree: Tree, files: readonly Entry[]): Promise<Set<string>> {
  const paths = new Set<string>()
  for (const file of files)
    if (tree.isUnwanted?.(file.path) && !(await headIfReadable(tree, file))) paths.add(file.path)
  return paths
}

export async function hearLists(tree: Tree, { lists, opex }: Survey, name: string, tally: Tally): Promise<void> {
  const unreadable = await unreadableAndUnwanted(tree, [...lists, ...opex])
  const wanted = new Set([...lists, ...opex].filter(({ path, isManifest }) => !isManifest && !unreadable.has(path)))
  if (wanted.size === 0) return
  const listing = new Listing(tree)
  const hear = (file: Entry, work: () => Promise<unknown> | void): Promise<void> => {
    const isPayload = !tally.hasSay(parentOf(file.path), file)
    if (!isPayload) file.isManifest = true
    return tally.hear(listing, file.path, isPayload, work)
  }
  const isSmall = ({ size }: Entry): boolean => size <= limitOf('structureSize')
  for (const file of wanted)
    if (!isSmall(file)) await hear(file, () => enforce('structureSize', file.size, file.path, 'its size'))

  // These need others of their kind, and so wait until all have been read.
  const documents = new Map<Entry, Element>()
  const inOrder = tree.files.filter(
    (file) => (wanted.has(file) || (file.kind === 'file' && ASSET_MAP.test(file.path))) && isSmall(file),
  )
  for await (const [file, bytes] of bodiesOf(tree, inOrder)) {
    const { path } = file
    await hear(file, async () => {
      if (path.toLowerCase().endsWith(SIDECAR_SUFFIX))
        claimByOpex(listing, path, await xmlOf(listing, path, bytes), name)
      else if (isXml(path, bytes)) documents.set(file, await xmlOf(listing, path, bytes))
      else claimListed(listing, path, parseLines(baseName(path), bytes), name)
    })
  }

  const assetMaps = new Map<string, Element>()
  const histories = new Map<string, Entry[]>()
  for (const [file, root] of documents) {
    const folder = parentOf(file.path)
    if (ASSET_MAP.test(file.path)) assetMaps.set(folder, root)
    else if (isGeneration(file.path) && isAscMhl(root)) histories.set(folder, [...(histories.get(folder) ?? []), file])
  }
  for (const [file, root] of documents) {
    const { path } = file
    if (ASSET_MAP.test(path) || histories.get(parentOf(path))?.includes(file)) continue
    await hear(file, () => claimListed(listing, path, listIn(path, root, assetMaps.get(parentOf(path))), name))
  }
  const ignoring: [string, (path: string) => boolean][] = []
  for (const [folder, files] of histories) {
    const generations = files.sort((a, b) => byCodeUnit(a.path, b.path))
    const last = generations.at(-1) as Entry
    const history = historyOf(generations.map((file) => documents.get(file) as Element))
    await hear(last, () => claimListed(listing, last.path, history, name, parentOf(folder)))
    if (tally.hasSay(folder, last)) ignoring.push([parentOf(folder), history.isIgnored])
  }
  warnOfUnlisted(listing, ignoring, tally)
}

/** Unlike other lists, an ASC MHL history is meant to have every file in its folder that it does not ignore. */
function warnOfUnlisted(
  listing: Listing,
  histories: readonly [string, (path: string) => boolean][],
  tally: Tally,
): void {
  const byRoot = new Map(histories)
  for (const [path, file] of histories.length > 0 ? listing.files : []) {
    if (listing.listed.has(file) || file.isManifest || file.declared) continue
    const around: (typeof histories)[number][] = []
    for (let root = path; root !== '';) {
      root = parentOf(root)
      const isIgnored = byRoot.get(root)
      if (isIgnored) around.push([root, isIgnored])
    }
    if (
      around.length === 0 ||
      around.some(([root, isIgnored]) => isIgnored(root === '' ? path : path.slice(root.length + 1)))
    )
      continue
    file.unlisted = true
    tally.warnings.push(warning('FILE_UNLISTED', path, 'its ASC MHL history does not list it'))
  }
}

function claimByOpex(listing: Listing, path: string, root: Element, rootName: string): void {
  if (root.name !== 'OPEXMetadata') return listing.fail(path, `its root element is <${root.name}>, not <OPEXMetadata>`)
  const opex = treeOpexOf(root)
  const folder = parentOf(path)
  const stem = baseName(path).slice(0, -SIDECAR_SUFFIX.length)
  const isFoldersOwn = isOfFolder(opex, stem, baseName(folder) || rootName, folder === '')
  const file = listing.find(stem, { base: folder })
  // A folder with a sidecar beside it is a PAX, and has been read as that.
  const hasFolder = listing.folders.has(joinPath(folder, stem))
  const isManifest =
    isFoldersOwn &&
    !(hasFolder && /\.pax$/i.test(stem)) &&
    (opex.files !== undefined || (file === undefined && !hasFolder))
  if (isManifest) {
    for (const { name, size } of opex.files ?? []) listing.require([name], { size }, { base: folder })
    for (const name of opex.folders) {
      const inner = joinPath(folder, name)
      if (!['NFC', 'NFD'].some((form) => listing.folders.has(inner) || listing.folders.has(inner.normalize(form))))
        listing.missing(inner, `${path} lists this folder, but it is not there`)
    }
  } else if (file !== undefined) listing.claim(file, { digests: opex.digests })
  else if (!hasFolder) listing.missing(joinPath(folder, stem), 'its OPEX sidecar is there, but it is not')
}
