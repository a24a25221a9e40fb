/** Finds the lists and packages that lie among some files: by name at any depth, and by content near the top. */
import type { Keep } from '../../../lib/containers/container.js'
import type { TreeFormat } from '../../../lib/formats/format.js'
import { looksLikeList } from '../../../lib/formats/lists/lines.js'
import { isDoubtfulName, LIST_NAME } from '../../../lib/formats/lists/names.js'
import { ASSET_MAP } from '../../../lib/formats/lists/packing-list.js'
import { TREE_FORMATS } from '../../../lib/formats/table.js'
import { ArcpipeError } from '../../../lib/errors.js'
import { SIDECAR_SUFFIX } from '../../../lib/manifests/format.js'
import type { Entry } from '../../../lib/model/model.js'
import { headOf, type Tree } from '../../../lib/streams/tree.js'
import { baseName, parentOf } from '../../../lib/text/names.js'
import { rootName } from '../../../lib/xml/parse.js'
import { isDebris } from '../recognise.js'

export interface Nested {
  root: string
  /** Absent for Preservica's SIP. */
  format?: TreeFormat
  /** Its name in that folder, where it was found by its content. */
  manifest?: string
}

export interface Survey {
  /** The outermost first. */
  packages: Nested[]
  lists: Entry[]
  opex: Entry[]
}

const MOST_SNIFFED = 48
const DEPTHS = 3
const NEAR_TOP = /^([^/]+\/){0,2}([^/.]+|[^/]+\.(txt|xml|tab|lst|csv|tsv|log|sums?|hash(es)?|xfdu|mets))$/i
/** Names that make a file likelier than its thousand neighbours. */
const SUGGESTIVE = /sum|hash|md5|sha|xxh|digest|fixity|manifest|audit|list|mets|meta|pkl/i
const LIST_ROOTS = ['hashlist', 'PackingList']

/** One expression for all that a name can show, since it is tried on every file. */
const TELLING = new RegExp(
  [
    LIST_NAME.source,
    ASSET_MAP.source,
    '\\.opex$',
    ...TREE_FORMATS.map(({ tree }) => tree.mark.source.replaceAll('^', '(?:^|/)')),
  ].join('|'),
  'i',
)

/** What the readers will ask for, and would otherwise cost a further pass over a compressed tar. */
export function keeper(): Keep {
  let heads = 0
  return (path) => {
    if (
      TELLING.test(path) ||
      /(manifest|mets|bagit|-info|fetch|arcpipe-|pkl)[^/]*$|metadata\.xml$|^([^/]+\/)?metadata\/[^/]+$/i.test(path)
    )
      return 'whole'
    if (!NEAR_TOP.test(path) && !/\.xml$/i.test(path)) return undefined
    return ++heads < 1000 || (NEAR_TOP.test(path) && SUGGESTIVE.test(baseName(path)) && heads < 2000)
      ? 'head'
      : undefined
  }
}

const depthOf = (path: string): number => (path === '' ? 0 : path.split('/').length)

/** The files near the top that are likeliest to be a list or a manifest: by their names, and then by depth. */
class Likeliest {
  readonly #ranks = Array.from({ length: 2 * DEPTHS }, (): Entry[] => [])

  offer(file: Entry, nameStart: number): void {
    const { path } = file
    if (!NEAR_TOP.test(path)) return
    const depth = nameStart === 0 ? 0 : 1 + Number(path.lastIndexOf('/', nameStart - 2) >= 0)
    const rank = this.#ranks[(SUGGESTIVE.test(path.slice(nameStart)) ? 0 : DEPTHS) + depth] as Entry[]
    if (rank.length < MOST_SNIFFED) rank.push(file)
  }

  get chosen(): Entry[] {
    return this.#ranks.flat().slice(0, MOST_SNIFFED)
  }
}

/** A file that cannot be read shows nothing here. If it is wanted, the job will fail on it. */
export async function headIfReadable(tree: Tree, file: Entry): Promise<Buffer | undefined> {
  if (tree.isSequential) return tree.headOf?.(file)
  return headOf(tree, file).catch((error: Error) =>
    error instanceof ArcpipeError && error.code === 'READ_FAILED' ? undefined : Promise.reject(error),
  )
}

export async function survey(tree: Tree): Promise<Survey> {
  const found: Survey = { packages: [], lists: [], opex: [] }
  const marked = new Map<string, Nested>()
  const mark = (path: string): boolean => {
    const format = TREE_FORMATS.find((it) => it.tree.mark.test(baseName(path)))
    if (format) marked.set(`${format.name} ${parentOf(path)}`, { root: parentOf(path), format })
    return format !== undefined
  }
  // Folders whose XML is worth a look at any depth: beside an asset map, Rosetta's streams/ or a SIP's content/.
  const promising = new Set<string>()
  for (const { path } of tree.folders) {
    if (TELLING.test(path) && !isDebris(path)) mark(path)
    if (/(^|\/)(streams|content)$/.test(path)) promising.add(parentOf(path))
  }
  const nearTop = new Likeliest()
  const doubtful: Entry[] = []
  for (const file of tree.files) {
    const { path, kind } = file
    const nameStart = path.lastIndexOf('/') + 1
    if (!TELLING.test(path.slice(nameStart))) {
      if (kind === 'file') nearTop.offer(file, nameStart)
    } else if (kind !== 'file' || isDebris(path) || mark(path)) continue
    else if (ASSET_MAP.test(path)) promising.add(parentOf(path))
    else if (path.toLowerCase().endsWith(SIDECAR_SUFFIX)) found.opex.push(file)
    else (isDoubtfulName(baseName(path)) ? doubtful : found.lists).push(file)
  }

  const sniffed = new Set([...nearTop.chosen, ...doubtful, ...xmlIn(promising, tree)])
  for (const file of sniffed) {
    const head = file.size > 0 && !isDebris(file.path) ? await headIfReadable(tree, file) : undefined
    const root = head && rootName(head)
    const format = TREE_FORMATS.find((it) => root !== undefined && it.tree.rootElement === root)
    // A XIP that is not named so belongs to a SIP.
    if (format)
      found.packages.push({
        root: parentOf(file.path),
        manifest: baseName(file.path),
        format: format.tree.hasSidecar ? undefined : format,
      })
    else if (root === undefined ? head && looksLikeList(head, head.length >= file.size) : LIST_ROOTS.includes(root))
      found.lists.push(file)
  }
  // Where one of a name is a list, so are likely the others.
  const listNames = new Set(found.lists.filter((file) => sniffed.has(file)).map(({ path }) => baseName(path)))
  for (const file of listNames.size > 0 ? tree.files : []) {
    const head =
      !sniffed.has(file) &&
      file.kind === 'file' &&
      listNames.has(baseName(file.path)) &&
      (await headIfReadable(tree, file))
    if (head && looksLikeList(head, head.length >= file.size)) found.lists.push(file)
  }
  found.packages = [...marked.values(), ...found.packages].sort((a, b) => depthOf(a.root) - depthOf(b.root))
  return found
}

function xmlIn(folders: ReadonlySet<string>, { files }: Tree): Entry[] {
  const counts = new Map<string, number>()
  return (folders.size > 0 ? files : []).filter(({ path, kind }) => {
    if (kind !== 'file' || !/\.xml$/i.test(path) || !folders.has(parentOf(path)) || TELLING.test(path)) return false
    const count = (counts.get(parentOf(path)) ?? 0) + 1
    counts.set(parentOf(path), count)
    return count <= MOST_SNIFFED || /pkl/i.test(baseName(path))
  })
}
