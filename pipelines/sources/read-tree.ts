import { warning, type Finding } from '../../lib/errors.js'
import { DAMAGE_FILE } from '../../lib/manifests/packaging.js'
import type { Listing } from '../../lib/manifests/listing.js'
import { withEdits } from '../../lib/manifests/edits.js'
import { unwrap } from '../../lib/manifests/unwrap.js'
import { damageOf, parseRecord } from '../../lib/record/read.js'
import {
  blankProfile,
  deletionOf,
  type Description,
  type Entry,
  type JointCheck,
  type PackageStream,
} from '../../lib/model/model.js'
import { withoutIdentity } from '../../lib/model/identity.js'
import { asSegment } from '../../lib/text/names.js'
import { damagedMark, looksLikeRecord } from '../../lib/record/marks.js'
import { select, wantedFiles, type Selection } from '../../lib/model/selection.js'
import { headOf, loadFile, withExtraFiles, type Tree } from '../../lib/streams/tree.js'
import { takeInventory } from '../../lib/model/inventory.js'
import { treeOpexOf } from '../../lib/formats/pax/opex-tree.js'
import type { SidecarFile } from '../../lib/manifests/format.js'
import type { TappedSource } from '../../lib/manifests/tapped-source.js'
import { readXml } from '../../lib/xml/parse.js'
import { checkWithin } from './within/check-within.js'
import { recognise, type Recognised, type TreeSource } from './recognise.js'

/** Reads the package in a folder, zip or tar. */
export async function* readTree(source: TreeSource, selection: Selection = {}): PackageStream {
  const { description, read } = await opened(source, selection)
  async function* bodiesOf(files: Entry[]): PackageStream {
    for await (const pieces of read(files, selection.leavesWork)) yield { type: 'pieces', pieces }
  }
  source.tree.onRecognised?.()
  selection.byFile?.offer({ read: bodiesOf, isSequential: source.tree.isSequential })
  yield { type: 'description', description }
  yield* bodiesOf(wantedFiles(description.files, selection))
  if (selection.bodies !== false) await source.tree.checkUnchanged?.()
  yield { type: 'end', findings: [] }
}

/** Apart from the reading, so that the listing and the manifests are let go before that begins. */
async function opened(
  source: TreeSource,
  selection: Selection,
): Promise<{ description: Description; read: Tree['read'] }> {
  const found = source.plain ? undefined : await recognise(source)
  const inline = found?.reading.inline
  const read = inline ? withExtraFiles(source.tree.read, inline.files, inline.read) : source.tree.read
  const outer = found ? await describe(found, source, read) : await describePlain(source)
  outer.findings = withoutMoot(outer.findings, selection)
  const description = select(source.plain ? outer : await checkWithin(outer, { ...source.tree, read }), selection)
  return { description, read }
}

/** What could not be looked at may be a folder with wanted files in it, and so counts unless all of it is left out. */
function withoutMoot(findings: Finding[], { unwanted }: Selection): Finding[] {
  if (!unwanted) return findings
  return findings.filter(
    ({ code, path = '' }) =>
      !(code === 'READ_FAILED' && unwanted.folder(path)) && !(code === 'ENTRY_SKIPPED' && unwanted.file(path)),
  )
}

async function describePlain(source: TreeSource): Promise<Description> {
  const { tree, name, shape, loadSidecar, plain } = source
  const { root, folders, files, findings } = tree
  const damageFile = plain ? undefined : files.find(({ path }) => path === DAMAGE_FILE)
  const damage = await damageIn(tree, damageFile)
  const content = damage ? files.filter((file) => file !== damageFile) : files
  const sidecar = plain ? undefined : await loadSidecar?.()
  const checks = sidecar && source.container ? await checksOfWhole(source.container, sidecar, content) : []
  const unused = `${name} is not a PAX, so ${checks.length > 0 ? 'its digest of the whole is checked, and no more of it is kept' : 'nothing is checked against this'}`
  return {
    ...blankProfile(asSegment(name), 'plain'),
    format: 'plain',
    root,
    folders,
    announced: [],
    lacksManifest: checks.length === 0,
    origin: { format: 'plain', enclosure: shape === 'container' ? '' : undefined },
    files: content,
    checks,
    findings: [...findings, ...(damage ?? []), ...(sidecar ? [warning('MANIFEST_UNUSED', sidecar.name, unused)] : [])],
  }
}

async function checksOfWhole(
  container: TappedSource,
  { name, bytes }: SidecarFile,
  files: Entry[],
): Promise<JointCheck[]> {
  const { digests } = treeOpexOf(
    (
      await readXml(
        name,
        () => [bytes],
        () => ({}),
      )
    ).root,
  )
  return digests.length > 0 ? [await container.check(digests, files, 'its OPEX sidecar')] : []
}

async function describe(found: Recognised, source: TreeSource, read: Tree['read']): Promise<Description> {
  const { format, listing, reading } = found
  await listing.followLinks()
  const damage = await damageIn(source.tree, listing.files.get(DAMAGE_FILE))
  if (damage) listing.files.delete(DAMAGE_FILE)
  if (!reading.unindexed) markUnlisted(listing)
  for (const file of listing.own) file.isManifest = true
  const { base = '', ...content } = reading.record
    ? await carriedContent(found, { ...source.tree, read })
    : foreignContent(found, source)
  const { containerDigests = [] } = reading
  const checks = [...(reading.checks ?? [])]
  // Like a filter, a finding goes by the content's own paths.
  const ofTree = source.tree.findings.map((it) =>
    base !== '' && it.path?.startsWith(`${base}/`) ? { ...it, path: it.path.slice(base.length + 1) } : it,
  )
  const findings = [...ofTree, ...content.findings, ...(damage ?? [])]
  if (containerDigests.length > 0 && source.container) {
    checks.push(await source.container.check(containerDigests, content.files, 'its OPEX sidecar'))
  } else if (containerDigests.length > 0) {
    findings.push(
      warning('CHECKSUM_UNKNOWN', found.name, 'its sidecar has a digest of a whole zip or tar, which this is not'),
    )
  }
  const lacksManifest = reading.unindexed && !reading.record && checks.length === 0
  return { ...content, format, announced: [], checks, findings, lacksManifest }
}

/** `base` is the folder of a wrapper that it lies in. */
type Content = Omit<Description, 'format' | 'announced'> & { base?: string }

function markUnlisted(listing: Listing): void {
  const reported = new Set(listing.findings.map(({ path }) => path))
  for (const [path, file] of listing.files) {
    if (listing.listed.has(file) || (listing.own.has(file) && !reported.has(path))) continue
    file.unlisted = !listing.own.has(file)
    if (!reported.has(path)) listing.findings.push(warning('FILE_UNLISTED', path, 'the manifest does not list it'))
  }
}

/** Undefined if there is no such file, or it is someone's own that merely has the name. */
async function damageIn(tree: Tree, file: Entry | undefined): Promise<Finding[] | undefined> {
  if (!file || !looksLikeRecord((await headOf(tree, file)).toString())) return undefined
  return damageOf(parseRecord(DAMAGE_FILE, (await loadFile(tree, file)).toString()))
}

/** A package that we wrote: its content is what it wraps. */
async function carriedContent({ listing, reading }: Recognised, tree: Tree): Promise<Content> {
  const { label = '', text = '', hasDamagedMark } = reading.record ?? {}
  const record = parseRecord(label, text)
  const { profile, inventory, findings, isAddedTo } = await unwrap(listing, record, tree)
  const edited = withEdits(profile, reading)
  return {
    ...(isAddedTo ? withoutIdentity(edited) : edited),
    ...inventory,
    base: record.package.base,
    deletions: record.package.deletions?.map(deletionOf),
    findings: hasDamagedMark ? [damagedMark(label), ...findings] : findings,
  }
}

/** Another tool's package: its content is everything under its root. */
function foreignContent({ format, name, listing, reading }: Recognised, { tree, shape }: TreeSource): Content {
  const root = tree.folders.find(({ path }) => path === listing.root) ?? tree.root
  const renamed = ([path, entry]: [string, Entry]): Entry => Object.assign(entry, { path })
  const unprotected = [...listing.files].flatMap(([path, file]) => (file.declared ? [] : [path]))
  const inventory = takeInventory([['', root] as [string, Entry], ...listing.folders, ...listing.files].map(renamed))
  return {
    ...blankProfile(asSegment(name), format),
    ...reading.profile,
    ...inventory,
    origin: {
      format,
      enclosure: shape === 'container' ? listing.root : undefined,
      document: shape === 'document' && format === 'xfdu' ? tree.files[0]?.path : undefined,
      sidecar: reading.sidecar,
      unprotected,
    },
    findings: listing.findings,
  }
}
