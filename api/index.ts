/** The `arcpipe` package: a function for each command. Stages are in `arcpipe/stages`, and codecs in `arcpipe/codecs`. */
import { ArcpipeError } from '../lib/errors.js'
import type { MediumIdentity } from '../lib/formats/axf/medium.js'
import { local, unable } from '../lib/places/place.js'
import { parseMedium, parsePlace, placeOf } from '../lib/places/table.js'
import type { BatchOptions, BatchResult } from '../pipelines/batch/batch.js'
import type { WorkerOptions } from '../pipelines/batch/worker.js'
import { findFiles, type FoundFile } from '../pipelines/catalogue/find.js'
import { loadDefinition } from '../pipelines/definitions/definition-file.js'
import { forced } from '../pipelines/definitions/definition.js'
import type { DefinitionInput } from '../pipelines/definitions/schema.js'
import type { Parameters } from '../pipelines/definitions/validate.js'
import type { BenchOptions } from '../pipelines/drive-bench/bench.js'
import type { Benchmark } from '../pipelines/drive-bench/sweep.js'
import { cat as catFile, type CatOptions } from '../pipelines/jobs/cat.js'
import { convertJob, updateJob, type ConvertOptions as Converting } from '../pipelines/jobs/convert.js'
import { diff as diffPlaces, type Difference, type DiffOptions } from '../pipelines/jobs/diff.js'
import { extractJob, salvageJob, type ExtractOptions } from '../pipelines/jobs/extract.js'
import { verifyJob, type ListOptions, type VerifyOptions } from '../pipelines/jobs/inspect.js'
import { protect as protectFile, type ProtectOptions } from '../pipelines/jobs/protect.js'
import { repair as repairFile, type Repair } from '../pipelines/jobs/repair.js'
import { sendJob, type SendOptions } from '../pipelines/jobs/send.js'
import type { LoadOptions, ReadOptions } from '../pipelines/jobs/source.js'
import { finish, withListeners, type JobOptions } from '../pipelines/library/finish.js'
import { textOf, type Destination, type Named, type Source } from '../pipelines/library/given.js'
import { limited, type LimitOptions } from '../pipelines/library/limits.js'
import { listPlace } from '../pipelines/library/list.js'
import { mediumOptions, type Listeners } from '../pipelines/library/media.js'
import { openPackage, type OpenedPackage } from '../pipelines/library/open.js'
import { checkJobOptions, checkOptions, findingsOf, TAKEN, type Sized } from '../pipelines/library/options.js'
import { definitionOf } from '../pipelines/library/run-definition.js'
import { streamOf, type Streamed } from '../pipelines/library/to-stream.js'
import type { MediumListing } from '../pipelines/media/listing.js'
import * as media from '../pipelines/media/operations.js'
import type { Receiver, ServeOptions } from '../pipelines/network/receiver.js'
import type { Listing } from '../pipelines/reports/listing.js'
import type { Report } from '../pipelines/reports/report.js'

export { ArcpipeError, type ErrorCode, type Finding } from '../lib/errors.js'
export type { Body } from '../lib/places/caller/bodies.js'
export type { NewFile } from '../lib/places/caller/files.js'
export type { PackageFile } from '../lib/streams/package-file.js'
export { fromFiles } from '../pipelines/library/endpoints.js'
export type { Progress } from '../pipelines/runner/progress.js'
export type { Destination, Difference, ExtractOptions, Listing, OpenedPackage, ReadOptions, Report, Source }

export type ConvertOptions = Sized<Converting>
export type RunOptions = Omit<JobOptions, 'report'> & { report?: string | string[] }
export type Definition = DefinitionInput<Source, Destination>

type TapeOptions = LoadOptions & Listeners & LimitOptions

/** Converts a package or folder to one or more destinations, in one verified pass. */
export async function convert(
  source: Source,
  destinations: Destination | readonly Destination[],
  options: ConvertOptions & RunOptions = {},
): Promise<Report> {
  const checked = checkJobOptions(options, TAKEN.convert)
  return (await finish(convertJob(placeOf(source), [destinations].flat().map(placeOf), checked), checked)).report
}

/** Resolves once the source is recognised, before any of the result is needed. The default format is AXF. */
export async function convertToStream(source: Source, options: ConvertOptions & RunOptions = {}): Promise<Streamed> {
  const checked = checkJobOptions(options, TAKEN.convert)
  return streamOf(
    (destination) => convertJob(placeOf(source), [destination], checked),
    async (definition, signal, internal) => (await finish(definition, checked, { ...internal, signal })).report,
  )
}

export async function verify(
  source: Source,
  options: VerifyOptions & RunOptions & { strict?: boolean } = {},
): Promise<Report> {
  const checked = checkJobOptions(options, TAKEN.verify)
  return (await finish(verifyJob(placeOf(source), checked), checked, { strict: checked.strict })).report
}

export async function extract(
  source: Source,
  folder: Named,
  options: ExtractOptions & RunOptions = {},
): Promise<Report> {
  const checked = checkJobOptions(options, TAKEN.extract)
  return (await finish(extractJob(placeOf(source), placeOf(folder), checked), checked)).report
}

/** With `sums`, an algorithm, each file's `checksums` has that one. */
export async function list(
  source: Source,
  options: ListOptions & RunOptions & { sums?: string } = {},
): Promise<Listing & Pick<Report, 'findings'>> {
  return listPlace(placeOf(source), checkJobOptions(options, TAKEN.list))
}

/** Opens a package, to read its files in any order. Close it afterwards. */
export async function open(source: Source, options: CatOptions & LimitOptions = {}): Promise<OpenedPackage> {
  const checked = checkOptions(options, TAKEN.open)
  return limited(checked, () => openPackage(placeOf(source), checked))
}

/** Writes one file to a stream. Unlike `open`, it spools no AXF that comes on a stream. */
export async function cat(
  source: Source,
  path: string,
  destination: Destination,
  options: CatOptions & LimitOptions = {},
): Promise<void> {
  const checked = checkOptions(options, TAKEN.open)
  const place = placeOf(destination)
  if (!place.stream) throw unable(place, 'cat writes to a stream; extract writes files')
  const sink = await place.stream.sink(false, { signal: checked.signal })
  return limited(checked, () => catFile(placeOf(source), path, sink, checked))
}

/** Compares the content of two sources, by their bytes. */
export async function diff(
  first: Source,
  second: Source,
  options: DiffOptions & LimitOptions = {},
): Promise<Difference> {
  const checked = withListeners(checkOptions(options, TAKEN.diff))
  return limited(checked, () => diffPlaces(placeOf(first), placeOf(second), checked)).finally(() => {
    for (const it of [options.signal, checked.signal]) it?.throwIfAborted()
  })
}

/** Writes the next object of the Collected Set whose objects are `set`. */
export async function update(
  set: Named | readonly Named[],
  options: ConvertOptions & RunOptions & { from: Source; out: Destination },
): Promise<Report> {
  const checked = checkJobOptions(options, TAKEN.update, 'from out')
  const job = updateJob([set].flat().map(placeOf), placeOf(checked.from), placeOf(checked.out), checked)
  return (await finish(job, checked)).report
}

/** Restores whatever survives in a damaged AXF source. */
export async function salvage(
  source: Source,
  folder: Named,
  options: ExtractOptions & RunOptions = {},
): Promise<Report> {
  const checked = checkJobOptions(options, TAKEN.salvage)
  return (await finish(salvageJob(placeOf(source), placeOf(folder), checked), checked)).report
}

/** Resolves once the receiver has verified and flushed the package. */
export async function send(source: Source, url: Named, options: Sized<SendOptions> & RunOptions): Promise<Report> {
  const checked = checkJobOptions(options, TAKEN.send)
  return (await finish(sendJob(placeOf(source), placeOf(url), checked), checked)).report
}

/** Runs a definition: an object, a YAML or JSON file, or the name of a built-in one. */
export async function run(
  definition: Definition | string,
  options: RunOptions & { parameters?: Parameters } = {},
): Promise<Report> {
  const checked = checkJobOptions(options, TAKEN.run)
  const { parameters = {}, force } = checked
  const file = typeof definition === 'string' ? await loadDefinition(definition) : undefined
  const job = forced(file?.with(parameters) ?? definitionOf(definition, parameters), force)
  return (await finish(job, checked, { findings: file?.findings })).report
}

/** Writes FILE.parity. */
export const protect = async (path: Named, options: ProtectOptions = {}): ReturnType<typeof protectFile> =>
  protectFile(textOf(path), checkOptions(options, 'percent force signal'))

/** Mends a file by FILE.parity. */
export const repair = async (path: Named, options: Pick<RunOptions, 'dryRun' | 'signal'> = {}): Promise<Repair> =>
  repairFile(textOf(path), checkOptions(options, 'dryRun signal'))

/** Writes a medium's label and identifier. */
export async function prepareTape(
  place: Named,
  options: Sized<Pick<media.PrepareOptions, 'label' | 'blockSize' | 'capacity' | 'owner' | 'force'>> &
    Pick<TapeOptions, 'library' | 'libraryDrives' | 'catalogue' | 'signal' | 'onNotice' | 'onFinding'>,
): Promise<MediumIdentity> {
  const checked = checkOptions(options, TAKEN.prepareTape, 'label')
  const medium = parseMedium(textOf(place), true)
  return media.prepareMedium(medium, { ...checked, ...mediumOptions(medium, checked) })
}

export const tapeStatus = async (place: Named): Promise<media.MediumStatus> =>
  media.mediumStatus(parseMedium(textOf(place)))

/** Every object on an AXF medium. */
export async function listTape(place: Named, options: TapeOptions = {}): Promise<MediumListing> {
  const checked = checkOptions(options, TAKEN.medium)
  const medium = parseMedium(textOf(place))
  const listing = await limited(checked, () => media.listMedium(medium, mediumOptions(medium, checked)))
  if (!listing) throw new ArcpipeError('MEDIUM_UNPREPARED', medium.label, 'it is no AXF medium')
  return listing
}

/** Writes a fresh index, if a medium's last is absent or wrong. */
export async function indexTape(
  place: Named,
  options: Pick<RunOptions, 'signal' | 'limit' | 'onFinding'> = {},
): ReturnType<typeof media.indexMedium> {
  const checked = checkOptions(options, 'signal limit onFinding')
  const medium = parseMedium(textOf(place))
  return limited(checked, () => media.indexMedium(medium, mediumOptions(medium, checked)))
}

export async function ejectTape(
  place: Named,
  options: Pick<TapeOptions, 'library' | 'libraryDrives' | 'signal' | 'onFinding'> = {},
): Promise<media.Ejection> {
  const medium = parseMedium(textOf(place))
  return media.ejectMedium(medium, mediumOptions(medium, checkOptions(options, TAKEN.ejectTape)))
}

/** Adds a medium's objects to the catalogue. */
export async function catalogueTape(place: Named, options: TapeOptions = {}): Promise<media.Catalogued> {
  const checked = checkOptions(options, TAKEN.medium)
  const medium = parseMedium(textOf(place))
  return limited(checked, () => media.catalogueMedia(medium, mediumOptions(medium, checked)))
}

/** Each copy of each file in the catalogue that matches. */
export async function findOnTapes(
  glob: string,
  options: Pick<TapeOptions, 'catalogue' | 'signal' | 'onNotice'> = {},
): Promise<FoundFile[]> {
  const { catalogue, signal, onNotice: notify } = checkOptions(options, TAKEN.findOnTapes)
  return findFiles(glob, { catalogue, signal, notify })
}

// What follows is heavy, and is loaded only when it is called.

/** Converts or verifies many packages. The same call goes on after any interruption. */
export async function batch(
  sources: Named | readonly Named[],
  options: Sized<BatchOptions> & LimitOptions,
): Promise<BatchResult> {
  const checked = checkJobOptions(options, TAKEN.batch)
  const { prepareBatch } = await import('../pipelines/batch/batch.js')
  const named = [sources].flat().map(textOf)
  const result = await limited(checked, async () => (await prepareBatch(named, checked, findingsOf(checked))).start())
  if (!result.ok) checked.signal?.throwIfAborted()
  return result
}

/** Takes the jobs of batches from a queue, until it is closed. */
export async function worker(options: WorkerOptions & { queue: string }): Promise<{ close(): Promise<void> }> {
  const checked = checkOptions(options, TAKEN.worker, 'queue')
  return (await import('../pipelines/batch/worker.js')).startWorker(checked.queue, checked)
}

/** Receives packages over HTTP(S), until it is closed. */
export async function serve(folder: Named, options: Sized<ServeOptions> & LimitOptions): Promise<Receiver> {
  const checked = checkOptions(options, TAKEN.serve)
  const receiver = await import('../pipelines/network/receiver.js')
  return limited(checked, () =>
    receiver.serve(local(parsePlace(textOf(folder))), { ...checked, port: checked.port ?? receiver.USUAL_PORT }),
  )
}

/** Measures a drive over a range of block sizes. */
export async function bench(place: Named, options: Sized<BenchOptions> = {}): Promise<Benchmark> {
  const checked = checkOptions(options, TAKEN.bench)
  return (await import('../pipelines/drive-bench/bench.js')).bench(textOf(place), checked)
}
