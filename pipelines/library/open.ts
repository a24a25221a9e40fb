/** A package as a set of files that can be read one by one. */
import { setMaxListeners } from 'node:events'
import { ArcpipeError, asError, type Finding } from '../../lib/errors.js'
import { limitSettings } from '../../lib/limits.js'
import type { ByteStream, Entry } from '../../lib/model/model.js'
import type { Place } from '../../lib/places/place.js'
import { ownCopy } from '../../lib/streams/bytes.js'
import { Cleanup } from '../../lib/streams/cleanup.js'
import { packageFile, type PackageFile } from '../../lib/streams/package-file.js'
import { untilAborted } from '../../lib/streams/stage.js'
import type { CatOptions } from '../jobs/cat.js'
import { sourceOf } from '../jobs/source.js'
import { listingOf, type Listing } from '../reports/listing.js'
import { Contents } from '../sources/by-file/contents.js'
import { underLimits } from './limits.js'

export interface OpenedPackage extends AsyncIterable<PackageFile>, AsyncDisposable {
  /** As `list` gives it. */
  readonly description: Listing
  /** What has been found so far. A failure that concerns one file is thrown when that is read. */
  readonly findings: Finding[]
  /** Throws if there is none. */
  file(path: string): PackageFile
  /** Ends any reading that is under way, with an error. */
  close(): Promise<void>
}

/** A longer chunk has been read for this reader alone. A shorter one may be a view of what others need too. */
const LONGEST_SHARED = 2 ** 20

export async function openPackage(place: Place, options: CatOptions): Promise<OpenedPackage> {
  const { concurrency, askForMedium, onNotice: notify, onFinding } = options
  const ending = new AbortController()
  const { signal } = ending
  const cleanup = new Cleanup()
  const reading = new Set<AsyncIterator<Uint8Array>>()
  const findings: Finding[] = []
  const limits = limitSettings()
  let closing: Promise<void> | undefined

  async function release(reason: unknown): Promise<void> {
    options.signal?.removeEventListener('abort', abort)
    ending.abort(reason)
    await Promise.allSettled(Array.from(reading, async (chunks) => chunks.return?.()))
    await cleanup.run()
  }
  const close = (): Promise<void> => (closing ??= release(new ArcpipeError('USAGE', place.label, 'it has been closed')))
  const abort = (): void => void (closing ??= release(options.signal?.reason))
  function report(finding: Finding): void {
    findings.push(finding)
    onFinding?.(finding)
  }
  options.signal?.throwIfAborted()
  options.signal?.addEventListener('abort', abort)
  setMaxListeners(0, signal)
  const session = { signal, cleanup, concurrency, askForMedium, notify, report }
  const contents = await Contents.open(sourceOf(place, options), session).catch(async (error: Error) => {
    await close()
    // What was opened after an abort is closed too.
    await cleanup.run()
    throw options.signal?.aborted ? options.signal.reason : error
  })

  async function* bodyOf(entry: Entry): ByteStream {
    signal.throwIfAborted()
    const chunks = underLimits(limits, contents.bodyOf(entry))
    reading.add(chunks)
    try {
      for (let next; !(next = await untilAborted(chunks.next(), signal)).done;)
        yield next.value.length > LONGEST_SHARED ? next.value : ownCopy(next.value)
      signal.throwIfAborted()
    } finally {
      await chunks.return?.()
      reading.delete(chunks)
    }
  }
  const fileOf = (entry: Entry): PackageFile => packageFile(entry, () => bodyOf(entry))
  let listing: Listing | undefined
  return {
    get description() {
      return (listing ??= listingOf(contents.description))
    },
    findings,
    file: (path) => fileOf(contents.find(String(path))),
    // eslint-disable-next-line @typescript-eslint/require-await
    async *[Symbol.asyncIterator]() {
      for (const entry of contents.description.files) yield fileOf(entry)
      // Whoever has gone through all the files must not take them for the whole package.
      if (contents.absence) throw asError(contents.absence)
    },
    close,
    [Symbol.asyncDispose]: close,
  }
}
