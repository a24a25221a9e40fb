/** Opens a place, and recognises what it holds by its bytes, never by its name. */
import { readFile } from 'node:fs/promises'
import { basename, resolve } from 'node:path'
import { peek, readRange, type ByteSource, type SeekableSource } from '../lib/byte-source.js'
import { ArcpipeError, ioError, systemCode } from '../lib/errors.js'
import type { Cleanup } from '../lib/io/cleanup.js'
import { openPlace } from '../lib/io/places.js'
import type { SidecarFile } from '../lib/manifests/format.js'
import type { ByteStream, PackageStream } from '../lib/model.js'
import { fromArray, type Context } from '../lib/stage.js'
import type { SourceDefinition } from './definition.js'

export type SourceOptions = SourceDefinition & Context & { cleanup: Cleanup }

export interface NamedFile {
  source: SeekableSource
  name: string
  /** Where it is on disk, unless it came through a pipe or out of another container. */
  path?: string
  loadSidecar?: () => Promise<SidecarFile | undefined>
}

export const SNIFF_SIZE = 4096

export async function* openSource(options: SourceOptions): PackageStream {
  const place = await openPlace(options.place, options.cleanup, options)
  if (place.kind === 'stream') return yield* readStream(place.label, place.bytes, options)
  const path = resolve(place.path)
  const [name, loadSidecar] = [basename(path), () => sidecarOf(path)]
  if (place.kind === 'file')
    return yield* readFileSource({ source: place.source, name, path: place.path, loadSidecar }, options)
  const [{ openFolder }, { readTree }] = await Promise.all([
    import('../lib/io/folder-source.js'),
    import('../transforms/read-tree.js'),
  ])
  yield* readTree({ tree: await openFolder(place.path, options), name, shape: 'folder', loadSidecar }, options)
}

async function sidecarOf(path: string): Promise<SidecarFile | undefined> {
  try {
    return { name: `${basename(path)}.opex`, bytes: await readFile(`${path}.opex`) }
  } catch (error) {
    if (['ENOENT', 'ENAMETOOLONG'].includes(systemCode(error) ?? '')) return undefined
    throw ioError('read', `${path}.opex`, error)
  }
}

const isAxf = (head: Buffer): boolean =>
  head.toString('latin1', 0, 36) === 'AXF_OBJECT_HEADER'.padEnd(32, '\0') + '\x01\0\0\0'
export const isGzip = (head: Buffer): boolean => head[0] === 0x1f && head[1] === 0x8b && head[2] === 8

const spoolFor = (label: string, options: SourceOptions) => async (bytes: ByteStream) =>
  (await import('../lib/io/spool.js')).spool(label, bytes, options.cleanup, options)

/** AXF is read as it comes. Anything else needs an inventory first, and so a copy on disk. */
async function* readStream(label: string, stream: ByteStream, options: SourceOptions): PackageStream {
  const { head, bytes } = await peek(stream, SNIFF_SIZE)
  if (head.length === 0) throw empty(label)
  if (isAxf(head)) {
    const { readAxfStream } = await import('../transforms/read-axf.js')
    return yield* readAxfStream(label, bytes, spoolFor(label, options), options)
  }
  if (isGzip(head) && (await holdsAxf({ label, read: () => fromArray([head]) }))) {
    return yield* readStream(label, (await import('../lib/zlib-stream.js')).gunzip(label, bytes), options)
  }
  yield* readFileSource({ source: await spoolFor(label, options)(bytes), name: 'package' }, options)
}

async function holdsAxf(compressed: ByteSource): Promise<boolean> {
  const { constants, gunzipSync } = await import('node:zlib')
  try {
    return isAxf(gunzipSync(await readRange(compressed, 0, SNIFF_SIZE), { finishFlush: constants.Z_SYNC_FLUSH }))
  } catch {
    return false
  }
}

async function* readFileSource(file: NamedFile, options: SourceOptions): PackageStream {
  const { source } = file
  const head = await readRange(source, 0, SNIFF_SIZE)
  if (isAxf(head)) return yield* (await import('../transforms/read-axf.js')).readAxf(source, options)
  if (head.length === 0 && !options.plain) throw empty(source.label)
  if (isGzip(head) && (await holdsAxf(source)))
    return yield* readStream(source.label, source.read(0, source.size), options)
  const { readContainer } = await import('./open-container.js')
  yield* readContainer(file, options)
}

const empty = (label: string): ArcpipeError => new ArcpipeError('TRUNCATED', label, 'it is empty')
