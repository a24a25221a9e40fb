/** Opens a place, and recognises what it holds by its bytes, never by its name. */
import { begins, gunzipHead, gzip } from '../../lib/containers/compressors.js'
import { ArcpipeError, isFailure, type Finding } from '../../lib/errors.js'
import { SIDECAR_SUFFIX } from '../../lib/manifests/format.js'
import { descriptionOf, type ByteStream, type Description, type PackageStream } from '../../lib/model/model.js'
import type { Selection } from '../../lib/model/selection.js'
import { onDemand } from '../../lib/installed/packages.js'
import { spool } from '../../lib/places/disk/spool.js'
import { isStored, openPlace, unable, type Place } from '../../lib/places/place.js'
import { peek, readRange, type SeekableSource } from '../../lib/streams/byte-source.js'
import { Cleanup } from '../../lib/streams/cleanup.js'
import type { Context } from '../../lib/streams/stage.js'
import { knowsEncoding } from '../../lib/text/encodings.js'
import { catalogueOf } from '../catalogue/file.js'
import type { SourceDefinition } from '../definitions/definition.js'
import { isVacancy } from '../media/bay.js'
import { unprepared } from '../media/medium.js'
import { rawTapeFile } from '../media/raw-tape.js'
import { checkedAgainst } from './against.js'
import { asChosen } from './as-chosen.js'
import { changesSince } from './changes.js'
import { readAlone } from './lone-object.js'
import { readAxfFile } from './open-axf.js'
import { readContainer, readTapeContainer } from './open-container.js'
import { readFolder } from './open-folder.js'
import { readAxfStream } from './read-axf.js'
import { readFetched } from './read-fetched.js'
import { SNIFF_SIZE, type MediaSession, type Named, type NamedFile, type Request } from './request.js'
import { openForSalvage } from './salvage.js'
import { Shelf } from './shelf.js'

type Source = Request & Pick<SourceDefinition, 'place' | 'salvage' | 'since'>

const WORTH_THREADS = 64 * 2 ** 20

const NAMELESS: Named = { name: 'package' }

export function openSource(source: Source, selection: Selection, session: MediaSession): PackageStream {
  const opened = openPackage(source, selection, session)
  const events = (source.salvage ?? source.since) ? opened : asChosen(source, opened, session)
  return source.against?.length ? checkedAgainst(source.against, events, session) : events
}

async function* openPackage(source: Source, selection: Selection, session: MediaSession): PackageStream {
  if (source.namesEncoding !== undefined && !knowsEncoding(source.namesEncoding))
    throw new ArcpipeError(
      'USAGE',
      undefined,
      `--names-encoding does not know "${source.namesEncoding}"; try one such as cp850, cp866, shift_jis or gbk`,
    )
  const { place, plain, since } = source
  if (source.salvage) return yield* openForSalvage([place, ...(source.next ?? [])], source.object, selection, session)
  if (since) {
    const open = (part: Selection): PackageStream =>
      openSource({ ...source, since: undefined, object: undefined }, { ...selection, ...part }, session)
    return yield* changesSince(await lastVersionOf(since, source.object, session), open, session)
  }
  // A folder that is a medium can still be taken as plain files.
  if (!(plain && place.read) && place.medium) return yield* readMedium(place, source, selection, session)

  if ((source.library ?? source.labels) !== undefined) throw unable(place, '--library and --labels are for media')

  const opened = await openPlace(place, session)
  const named = namedBy(place, session)
  if (opened.kind === 'stream') return yield* readStream({ ...named, ...opened }, source, selection, session)
  if (opened.kind === 'folder') return yield* readFolder(opened, { ...named, plain }, selection)
  const file = { ...named, ...opened, place: isStored(place) ? place : undefined }
  for await (const event of readFileSource(file, source, selection, session)) {
    if (event.type === 'end' && selection.bodies !== false) await opened.checkUnchanged()
    yield event
  }
}

function namedBy(place: Place, context: Context): Named {
  const { name } = place
  if (name === undefined) return NAMELESS
  const loadSidecar = onDemand(async () => {
    const bytes = await place.sibling?.(SIDECAR_SUFFIX).load?.(context)
    return bytes && { name: name + SIDECAR_SUFFIX, bytes }
  })
  return { name, loadSidecar }
}

async function lastVersionOf(
  [place, ...next]: readonly Place[],
  object: string | undefined,
  { signal, blocks, threads, concurrency, onPart }: MediaSession,
): Promise<Description> {
  if (!place) throw new ArcpipeError('USAGE', undefined, 'name the objects of the set')
  const cleanup = new Cleanup()
  // A listing only warns of a version that is absent.
  const report = ({ code, path, message }: Finding): void => {
    if (code === 'SET_INCOMPLETE')
      throw new ArcpipeError(code, path, message.replace(/;.*/, '; name every object of the set'))
  }
  const events = openSource(
    { place, next, object },
    { bodies: false },
    { cleanup, signal, blocks, threads, concurrency, report, onPart },
  )
  const last = await descriptionOf(events).finally(() => cleanup.run())
  if (last.format !== 'axf')
    throw new ArcpipeError('USAGE', place.label, 'only an AXF object can be the start of a Collected Set')
  const fault = last.findings.find(isFailure)
  if (fault)
    throw new ArcpipeError(
      'SET_INCOMPLETE',
      place.label,
      `its last version is not sound: ${fault.path}: ${fault.message}`,
    )
  return last
}

async function* readMedium(place: Place, request: Request, selection: Selection, session: MediaSession): PackageStream {
  const shelf = new Shelf(request, session)
  const bay = shelf.bayAt(place, true)
  const paths = selection.paths ?? selection.byFile?.paths ?? []
  const quest = { shelf, bay, choice: request, paths, session }
  // The catalogue may know which medium to ask for.
  const mayFetch = catalogueOf(request) !== undefined && !request.labels?.length
  const medium = await bay.open(request.labels?.[0]).catch((error: ArcpipeError) => {
    if (mayFetch && isVacancy(error)) return error
    throw error
  })
  if (medium instanceof Error) return yield* readFetched(quest, selection, medium)
  const survey = await medium.survey()
  if (!medium.drive || survey.content === 'axf' || (mayFetch && survey.content === 'blank')) {
    const vacancy = medium.drive && survey.content === 'blank' ? unprepared(place.label, survey) : undefined
    return yield* readFetched(quest, selection, vacancy)
  }
  const file = await rawTapeFile(medium.drive, request.object, session)
  const stream = { ...NAMELESS, label: file.label, bytes: file.read() }
  yield* (await readTapeContainer(file, request, selection, session)) ?? readStream(stream, request, selection, session)
}

const AXF_START = `${'AXF_OBJECT_HEADER'.padEnd(32, '\0')}\x01\0\0\0`

const isAxf = (head: Buffer): boolean => head.toString('latin1', 0, AXF_START.length) === AXF_START

const isGzippedAxf = (head: Buffer): boolean =>
  begins(head, gzip.signature) && isAxf(gunzipHead(head.subarray(0, SNIFF_SIZE)))

/** An object whose beginning is damaged still ends as one does. */
const endsAsAxf = async (source: SeekableSource): Promise<boolean> =>
  source.size > 48 && (await readRange(source, source.size - 48, 18)).toString('latin1') === 'AXF_OBJECT_FOOTER\0'

/** An AXF object by itself is read as it comes. Anything else needs an inventory first, and so a copy on disk. */
export async function* readStream(
  stream: Named & { label: string; bytes: ByteStream },
  request: Request,
  selection: Selection,
  session: MediaSession,
): PackageStream {
  const { label, name, loadSidecar } = stream
  const { head, bytes } = await peek(stream.bytes, SNIFF_SIZE)
  if (head.length === 0) throw empty(label)
  const isForward = (!selection.byFile || selection.byFile.isForOneRead) && !request.next?.length
  const reading = { choice: request, selection, context: session }
  if (isAxf(head) && isForward) return yield* readAlone(label, readAxfStream(label, bytes, selection, session), reading)
  if (isGzippedAxf(head))
    return yield* readStream({ ...stream, bytes: gzip.decode(label, bytes) }, request, selection, session)
  const copy = await spool(label, bytes, session)
  yield* readFileSource({ source: copy, descriptor: copy.descriptor, name, loadSidecar }, request, selection, session)
}

export async function* readFileSource(
  file: NamedFile,
  request: Request,
  selection: Selection,
  session: MediaSession,
): PackageStream {
  const { source, name } = file
  if (selection.leavesWork && source.size > WORTH_THREADS) session.threads?.warmUp()
  if (request.whole) return yield* readContainer(file, request, selection, session)
  const head = await readRange(source, 0, SNIFF_SIZE)
  if (head.length === 0 && !request.plain) throw empty(source.label)
  if (isAxf(head) || (await endsAsAxf(source))) yield* readAxfFile(file, request, selection, session)
  else if (isGzippedAxf(head))
    yield* readStream({ name, label: source.label, bytes: source.read(0, source.size) }, request, selection, session)
  else yield* readContainer(file, request, selection, session)
}

const empty = (label: string): ArcpipeError => new ArcpipeError('TRUNCATED', label, 'it is empty')
