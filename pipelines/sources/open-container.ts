/** Opens a file that is not AXF: a container, a single XML document, or a lone file. */
import type { OpenOptions } from '../../lib/containers/container.js'
import { CONTAINERS } from '../../lib/containers/table.js'
import { unreadableKindOf } from '../../lib/containers/unreadable.js'
import { ArcpipeError } from '../../lib/errors.js'
import { TREE_FORMATS } from '../../lib/formats/table.js'
import { SIDECAR_SUFFIX } from '../../lib/manifests/format.js'
import { TappedSource } from '../../lib/manifests/tapped-source.js'
import { takeInventory } from '../../lib/model/inventory.js'
import { wholePiece, type Entry, type EntryStream, type PackageStream } from '../../lib/model/model.js'
import { isWhole, type Selection } from '../../lib/model/selection.js'
import { copiedToTemporary, scratchFile, spool } from '../../lib/places/disk/spool.js'
import { neighbour } from '../../lib/places/place.js'
import { readRange, type ByteSource } from '../../lib/streams/byte-source.js'
import type { Context, Session } from '../../lib/streams/stage.js'
import { bodyOf, loadFile, piecesOf, type Tree } from '../../lib/streams/tree.js'
import { baseName } from '../../lib/text/names.js'
import { rootName } from '../../lib/xml/parse.js'
import { stemOf } from '../definitions/targets.js'
import { describeAsset } from './opex-asset.js'
import { readTree } from './read-tree.js'
import { isDebris } from './recognise.js'
import { SNIFF_SIZE, type MediaSession, type NamedFile, type Request } from './request.js'
import { checkedAsWhole, digestsBeside } from './whole-file.js'
import { keeper } from './within/survey.js'

export async function* readContainer(
  file: NamedFile,
  request: Request,
  selection: Selection,
  session: MediaSession,
): PackageStream {
  const wantsDigests = !request.plain && (isWhole(selection) || selection.byFile)
  const digests = wantsDigests ? [...(request.digests ?? []), ...(await digestsBeside(file.place, session))] : []
  const source = new TappedSource(file.source)
  yield* checkedAsWhole(
    source,
    digests,
    readOpened({ ...file, source }, digests.length > 0, request, selection, session),
  )
}

async function* readOpened(
  file: NamedFile,
  isListed: boolean,
  request: Request,
  selection: Selection,
  session: MediaSession,
): PackageStream {
  const { plain, whole } = request
  const container = new TappedSource(file.source)
  const tree = whole ? undefined : await openTree({ ...file, source: container }, request, selection, session)
  if (!tree) return yield* readLoneFile(file, isListed || request.against !== undefined, request, selection, session)
  const asset = plain ? undefined : await exportedAsset(tree, session)
  if (asset) return yield* readOpened(asset, false, request, selection, session)
  const { name, loadSidecar } = file
  yield* readTree({ tree, name: stemOf(name), shape: 'container', loadSidecar, plain, container }, selection)
}

/** Undefined if the tape's file is no container that can be read forward. */
export async function readTapeContainer(
  source: ByteSource,
  request: Request,
  selection: Selection,
  session: MediaSession,
): Promise<PackageStream | undefined> {
  const name = baseName(source.label)
  const tree = await openTree({ source, name }, request, selection, session)
  return tree && readTree({ tree, name: stemOf(name), shape: 'container', plain: request.plain }, selection)
}

async function openTree(
  { source, name, place, descriptor, loadSidecar }: Omit<NamedFile, 'source'> & { source: ByteSource },
  { plain, namesEncoding }: Request,
  { bodies }: Selection,
  session: MediaSession,
): Promise<Tree | undefined> {
  const { label } = source
  const ending = new AbortController()
  session.cleanup.add(() => ending.abort())
  let hasToldOfScratch = false
  const options: OpenOptions = {
    keep: keeper(),
    scratch(path) {
      if (!hasToldOfScratch)
        session.notify?.(`large files with several names, such as ${path}, are each ${copiedToTemporary()} for a while`)
      hasToldOfScratch = true
      return scratchFile(session)
    },
    blocks: session.blocks,
    threads: session.threads,
    signal: session.signal ? AbortSignal.any([session.signal, ending.signal]) : ending.signal,
    namesEncoding,
    onListed: session.onListed,
    onSecondPass(why) {
      if (bodies !== false) session.notify?.(`${label} is ${why}, so it is read twice: first for its inventory`)
    },
    async asFile() {
      if (place?.path !== undefined) return { path: await place.address(true) }
      return { path: '/dev/stdin', descriptor: descriptor ?? (await spool(label, source.read(), session)).descriptor }
    },
    async part(suffix) {
      const partName = name.replace(/\.[^.]*$/, '') + (/\.ZIP$/.test(name) ? suffix.toUpperCase() : suffix)
      const other = place && neighbour(place, partName)
      const opened = (await other?.store.look()) && (await other?.read(session, true))
      if (other && opened) await session.onPart?.(other)
      if (opened && opened.kind === 'file') return opened.source
      throw new ArcpipeError('TRUNCATED', label, `it is the last part of a split zip, and ${partName} is not beside it`)
    },
  }
  const head = await readRange(source, 0, SNIFF_SIZE)
  for (const container of CONTAINERS) {
    if (!container.mayBe(head) || (!container.stages && (plain || (await loadSidecar?.())))) continue
    const tree = await container.open(source, options)
    if (tree) return tree
  }
  return undefined
}

/** A Preservica export is a zip of one zipped PAX and its sidecar. */
async function exportedAsset(tree: Tree, session: Session): Promise<NamedFile | undefined> {
  const files = tree.files.filter(({ path }) => !isDebris(path))
  const asset = files.find(({ path }) => /\.pax\.(zip|tar)$/i.test(path))
  const sidecar = files.find(({ path }) => path === asset?.path + SIDECAR_SUFFIX)
  if (!asset || !sidecar || files.length > 2) return undefined
  const bytes = await loadFile(tree, sidecar)
  if (sidecar.damage) throw new ArcpipeError('CHECKSUM_MISMATCH', sidecar.path, sidecar.damage)
  const source = (await tree.sliceOf?.(asset)) ?? (await spool(asset.path, bodyOf(tree, asset), session))
  if (asset.damage) throw new ArcpipeError('CHECKSUM_MISMATCH', asset.path, asset.damage)
  return {
    source,
    name: baseName(asset.path),
    loadSidecar: () => Promise.resolve({ name: baseName(sidecar.path), bytes }),
  }
}

async function* readLoneFile(
  file: NamedFile,
  isListed: boolean,
  { plain, whole }: Request,
  selection: Selection,
  { notify }: Context,
): PackageStream {
  const { source, name, attributes, loadSidecar } = file
  const head = plain || whole ? undefined : await readRange(source, 0, 16 * SNIFF_SIZE)
  const root = head && rootName(head)
  const isManifest = root !== undefined && TREE_FORMATS.some(({ tree }) => tree.rootElement === root)
  const sidecar = isManifest || plain ? undefined : await loadSidecar?.()
  if (head && !isManifest && !sidecar && !isListed) {
    const kind = unreadableKindOf(head)
    const what = kind
      ? `it is ${kind}, which arcpipe does not unpack`
      : 'it is not AXF, a zip, a tar, a 7z or a manifest'
    throw new ArcpipeError('SOURCE_UNRECOGNISED', source.label, `${what}; --plain takes it as a single file`)
  }
  const entry: Entry = { path: name, kind: 'file', size: source.size, ...attributes }
  async function* read(files: readonly Entry[]): EntryStream {
    if (files.length > 0) yield* entry.size === 0 ? [[wholePiece(entry)]] : piecesOf(entry, source.read(0, source.size))
  }
  const tree = { ...takeInventory([entry]), findings: [], read }
  for await (const event of readTree({ tree, name: stemOf(name), shape: 'document', plain: !isManifest }, selection)) {
    if (event.type === 'description' && sidecar) await describeAsset(event.description, tree, sidecar)
    if (event.type === 'description' && event.description.findings.some(({ code }) => code === 'FILE_MISSING')) {
      notify?.(`${source.label} is a manifest alone; to read its package, name the folder that it is in`)
    }
    yield event
  }
}
