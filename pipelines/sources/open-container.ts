/** Opens a file that is not AXF: a zip, a tar, a tar.gz, or a single XML document. */
import { readRange, type ByteSource, type SeekableSource } from '../../lib/streams/byte-source.js'
import { isZero } from '../../lib/streams/bytes.js'
import { ArcpipeError } from '../../lib/errors.js'
import { decodeHeader, TAR_BLOCK } from '../../lib/containers/tar/header.js'
import { openTar, type Keep } from '../../lib/containers/tar/read.js'
import { modeAndTime } from '../../lib/places/disk/folder-scan.js'
import { spool } from '../../lib/places/disk/spool.js'
import { TappedSource } from '../../lib/manifests/tapped-source.js'
import { NO_BYTES, wholePiece, type Entry, type EntryStream, type PackageStream } from '../../lib/model/model.js'
import { baseName } from '../../lib/text/names.js'
import { bodyOf, loadFile, takeInventory, type Tree } from '../../lib/streams/tree.js'
import { rootName } from '../../lib/xml/parse.js'
import { gunzipped } from '../../lib/streams/zlib.js'
import { readTree } from './read-tree.js'
import { isDebris } from './recognise.js'
import { isGzip, SNIFF_SIZE, type NamedFile, type SourceOptions } from './open-source.js'
import { stemOf } from '../definitions/targets.js'

const isTar = (head: Buffer): boolean =>
  head.length >= TAR_BLOCK && (isZero(head) || decodeHeader(head.subarray(0, TAR_BLOCK)) !== undefined)

const isZip = (head: Buffer): boolean => ['PK\x03\x04', 'PK\x05\x06'].includes(head.toString('latin1', 0, 4))

/** What a reader will ask for, and would otherwise cost a further pass over a tar.gz. */
const keepManifests: Keep = (path) =>
  /(manifest|mets|bagit|-info|fetch|arcpipe-)[^/]*$|\.(xip|opex)$|^([^/]+\/)?metadata\/[^/]+$/i.test(path)
    ? 'whole'
    : /^([^/]+\/){0,2}[^/]+\.(xml|xfdu|safe|mets)$/i.test(path)
      ? 'head'
      : undefined

export async function* readContainer(file: NamedFile, options: SourceOptions): PackageStream {
  const container = new TappedSource(file.source)
  const tree = await openTree(container, options)
  if (!tree) return yield* readLoneFile(file, options)
  const asset = options.plain ? undefined : await exportedAsset(tree, options)
  if (asset) return yield* readContainer(asset, options)
  yield* readTree(
    { tree, name: stemOf(file.name), shape: 'container', loadSidecar: file.loadSidecar },
    { ...options, container },
  )
}

/** Undefined if the tape's file is no tar. */
export async function readTarTape(file: ByteSource, options: SourceOptions): Promise<PackageStream | undefined> {
  const head = await readRange(file, 0, 2 * TAR_BLOCK)
  const source = isGzip(head) ? gunzipped(file) : file
  if (!isTar(source === file ? head : await readRange(source, 0, 2 * TAR_BLOCK))) return undefined
  if (options.bodies !== false)
    options.notify?.(`${file.label} is a tar tape, so it is read twice: first for its inventory`)
  return readTree(
    { tree: await openTar(source, keepManifests), name: stemOf(baseName(file.label)), shape: 'container' },
    options,
  )
}

async function openTree(source: SeekableSource, options: SourceOptions): Promise<Tree | undefined> {
  const head = await readRange(source, 0, SNIFF_SIZE)
  if (isTar(head)) return openTar(source)
  if (isZip(head)) return (await import('../../lib/containers/zip/read.js')).openZip(source, options.blocks)
  const inner: ByteSource | undefined = isGzip(head) ? gunzipped(source) : undefined
  if (!inner || !isTar(await readRange(inner, 0, 2 * TAR_BLOCK))) return undefined
  if (options.bodies !== false)
    options.notify?.(`${source.label} is compressed, so it is read twice: first for its inventory`)
  return openTar(inner, keepManifests)
}

/** A Preservica export is a zip of one zipped PAX and its sidecar. */
async function exportedAsset(tree: Tree, options: SourceOptions): Promise<NamedFile | undefined> {
  const files = tree.files.filter(({ path }) => !isDebris(path))
  const asset = files.find(({ path }) => /\.pax\.(zip|tar)$/i.test(path))
  const sidecar = files.find(({ path }) => path === `${asset?.path}.opex`)
  if (!asset || !sidecar || files.length > 2) return undefined
  const bytes = await loadFile(tree, sidecar)
  if (sidecar.damage) throw new ArcpipeError('CHECKSUM_MISMATCH', sidecar.path, sidecar.damage)
  const source =
    (await tree.sliceOf?.(asset)) ?? (await spool(asset.path, bodyOf(tree, asset), options.cleanup, options))
  if (asset.damage) throw new ArcpipeError('CHECKSUM_MISMATCH', asset.path, asset.damage)
  return {
    source,
    name: baseName(asset.path),
    loadSidecar: () => Promise.resolve({ name: baseName(sidecar.path), bytes }),
  }
}

async function* readLoneFile({ source, name, path, loadSidecar }: NamedFile, options: SourceOptions): PackageStream {
  const root = options.plain ? undefined : rootName(await readRange(source, 0, 16 * SNIFF_SIZE))
  const isManifest = ['XFDU', 'XIP', 'mets'].includes(root ?? '')
  const sidecar = isManifest || options.plain ? undefined : await loadSidecar?.()
  if (!options.plain && !isManifest && !sidecar) {
    const reason = 'it is not AXF, a zip, a tar or a manifest; --plain takes it as a single file'
    throw new ArcpipeError('SOURCE_UNRECOGNISED', source.label, reason)
  }
  const entry: Entry = { path: name, kind: 'file', size: source.size, ...(path !== undefined && modeAndTime(path)) }
  async function* read(files: readonly Entry[]): EntryStream {
    let offset = 0
    if (files.length > 0 && entry.size === 0) yield [wholePiece(entry, NO_BYTES)]
    for await (const bytes of files.length > 0 ? source.read(0, source.size) : []) {
      yield [{ entry, offset, bytes, last: (offset += bytes.length) === entry.size }]
    }
  }
  const tree = { ...takeInventory([entry]), findings: [], read }
  for await (const event of readTree(
    { tree, name: stemOf(name), shape: 'document' },
    { ...options, plain: !isManifest },
  )) {
    if (event.type === 'description' && sidecar)
      await (await import('./opex-asset.js')).describeAsset(event.description, tree, sidecar)
    if (event.type === 'description' && event.description.findings.some(({ code }) => code === 'FILE_MISSING')) {
      options.notify?.(`${source.label} is a manifest alone; to read its package, name the folder that it is in`)
    }
    yield event
  }
}
