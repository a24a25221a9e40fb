/** Opens a place, and recognises what it holds by its bytes, never by its name. */
import { readFile } from 'node:fs/promises'
import { basename, resolve } from 'node:path'
import { peek, readRange, type ByteSource, type SeekableSource } from '../../lib/streams/byte-source.js'
import { ArcpipeError, ioError, systemCode, type Finding } from '../../lib/errors.js'
import { Cleanup } from '../../lib/streams/cleanup.js'
import type { ExtentOptions } from '../../lib/places/drives/sources.js'
import { openPlace } from '../../lib/places/place.js'
import { isMediumPlace, isUrl } from '../../lib/places/table.js'
import type { SidecarFile } from '../../lib/manifests/format.js'
import { descriptionOf, type ByteStream, type PackageStream } from '../../lib/model/model.js'
import type { Selection } from '../../lib/model/selection.js'
import { fromArray } from '../../lib/streams/stage.js'
import type { SourceDefinition } from '../definitions/definition.js'
import type { ChangeOptions } from '../media/changer.js'

export type SourceOptions = SourceDefinition &
  Selection &
  ChangeOptions & {
    cleanup: Cleanup
    /** The fixity checker is the only stage, and there is no sink. */
    isAudit?: boolean
    onUnreadable?: ExtentOptions['onUnreadable']
  }

export interface NamedFile {
  source: SeekableSource
  name: string
  /** Where it is on disk, unless it came through a pipe, from a URL or out of another container. */
  path?: string
  loadSidecar?: () => Promise<SidecarFile | undefined>
}

export const SNIFF_SIZE = 4096

export async function* openSource(options: SourceOptions): PackageStream {
  if (options.salvage) return yield* (await import('./salvage.js')).openForSalvage(options)
  if (options.since) return yield* readChanges(options.since, options)
  if (isMediumPlace(options.place) && !(options.plain && !options.place.includes(':')))
    return yield* readMedium(options)
  const place = await openPlace(options.place, options.cleanup, options)
  if (place.kind === 'stream') return yield* readStream(place.label, place.bytes, options)
  const name =
    place.path === undefined && place.kind === 'file' ? nameInUrl(place.source.label) : basename(resolve(options.place))
  const loadSidecar = (): Promise<SidecarFile | undefined> => sidecarOf(name, options)
  if (place.kind === 'file') {
    for await (const event of readFileSource({ ...place, name, loadSidecar }, options)) {
      if (event.type === 'end' && options.bodies !== false) await place.checkUnchanged()
      yield event
    }
    return
  }
  const [{ openFolder }, { readTree }] = await Promise.all([
    import('../../lib/places/disk/folder-source.js'),
    import('./read-tree.js'),
  ])
  yield* readTree({ tree: await openFolder(place.path, options), name, shape: 'folder', loadSidecar }, options)
}

function nameInUrl(url: string): string {
  try {
    return decodeURIComponent(basename(url))
  } catch {
    return basename(url)
  }
}

async function sidecarOf(name: string, options: SourceOptions): Promise<SidecarFile | undefined> {
  const { place } = options
  const path = `${resolve(place)}.opex`
  try {
    const bytes = isUrl(place)
      ? await (await import('../../lib/places/http/download.js')).fetchBeside(place, '.opex', options)
      : await readFile(path)
    return bytes && { name: `${name}.opex`, bytes }
  } catch (error) {
    if (['ENOENT', 'ENAMETOOLONG'].includes(systemCode(error) ?? '')) return undefined
    throw ioError('read', path, error)
  }
}

async function* readChanges([place = '', ...next]: readonly string[], options: SourceOptions): PackageStream {
  const { signal, blocks, threads, object } = options
  const cleanup = new Cleanup()
  // A listing only warns of a version that is absent.
  const report = ({ code, path, message }: Finding): void => {
    if (code === 'SET_INCOMPLETE')
      throw new ArcpipeError(code, path, message.replace(/;.*/, '; name every object of the set'))
  }
  const last = await descriptionOf(
    openSource({ place, next, object, bodies: false, cleanup, signal, blocks, threads, report }),
  ).finally(() => cleanup.run())
  if (last.format !== 'axf')
    throw new ArcpipeError('USAGE', place, 'only an AXF object can be the start of a Collected Set')
  const fault = last.findings.find(({ severity }) => severity === 'error')
  if (fault)
    throw new ArcpipeError('SET_INCOMPLETE', place, `its last version is not sound: ${fault.path}: ${fault.message}`)
  const { changesSince } = await import('./changes.js')
  yield* changesSince(
    last,
    (selection) => openSource({ ...options, ...selection, since: undefined, object: undefined }),
    options,
  )
}

async function* readMedium(options: SourceOptions): PackageStream {
  const [{ openMedium }, { readAxfMedium }] = await Promise.all([import('../media/medium.js'), import('./open-axf.js')])
  const medium = await openMedium(options.place, 'read', options)
  if (
    !medium.drive ||
    (await medium.survey().catch((error: Error) => medium.close().then(() => Promise.reject(error)))).content === 'axf'
  ) {
    return yield* readAxfMedium(medium, options)
  }
  options.cleanup.add(() => medium.close())
  const [{ rawTapeFile }, { readTarTape }] = await Promise.all([
    import('../media/raw-tape.js'),
    import('./open-container.js'),
  ])
  const file = await rawTapeFile(medium.drive, options.object, options)
  yield* (await readTarTape(file, options)) ?? readStream(file.label, file.read(), options)
}

const AXF_START = `${'AXF_OBJECT_HEADER'.padEnd(32, '\0')}\x01\0\0\0`

const isAxf = (head: Buffer): boolean => head.toString('latin1', 0, AXF_START.length) === AXF_START

/** An object whose beginning is damaged still ends as one does. */
const endsAsAxf = async (source: SeekableSource): Promise<boolean> =>
  source.size > 48 && (await readRange(source, source.size - 48, 18)).toString('latin1') === 'AXF_OBJECT_FOOTER\0'

export const isGzip = (head: Buffer): boolean => head[0] === 0x1f && head[1] === 0x8b && head[2] === 8

const spoolFor = (label: string, options: SourceOptions) => async (bytes: ByteStream) =>
  (await import('../../lib/places/disk/spool.js')).spool(label, bytes, options.cleanup, options)

/** AXF is read as it comes. Anything else needs an inventory first, and so a copy on disk. */
export async function* readStream(label: string, stream: ByteStream, options: SourceOptions): PackageStream {
  const { head, bytes } = await peek(stream, SNIFF_SIZE)
  if (head.length === 0) throw empty(label)
  if (isAxf(head)) {
    const { readAxfStream } = await import('./read-axf.js')
    return yield* readAxfStream(label, bytes, spoolFor(label, options), options)
  }
  if (isGzip(head) && (await holdsAxf({ label, read: () => fromArray([head]) }))) {
    return yield* readStream(label, (await import('../../lib/streams/zlib.js')).gunzip(label, bytes), options)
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

export async function* readFileSource(file: NamedFile, options: SourceOptions): PackageStream {
  const { source } = file
  const head = await readRange(source, 0, SNIFF_SIZE)
  if (head.length === 0 && !options.plain) throw empty(source.label)
  if (isAxf(head) || (await endsAsAxf(source)))
    return yield* (await import('./open-axf.js')).readAxfFile(source, file.path, options)
  if (isGzip(head) && (await holdsAxf(source)))
    return yield* readStream(source.label, source.read(0, source.size), options)
  yield* (await import('./open-container.js')).readContainer(file, options)
}

const empty = (label: string): ArcpipeError => new ArcpipeError('TRUNCATED', label, 'it is empty')
