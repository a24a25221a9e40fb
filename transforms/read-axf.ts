import { sliceOf, type SeekableSource } from '../lib/byte-source.js'
import { parseBytes } from '../lib/cursor.js'
import { ArcpipeError } from '../lib/errors.js'
import { Assembler } from '../lib/formats/axf/assemble.js'
import { containerLength, KIND, type Container } from '../lib/formats/axf/container.js'
import { announcedBy, describeObject, recordedDamage } from '../lib/formats/axf/describe.js'
import { unlessDamaged } from '../lib/formats/axf/holding.js'
import { lastContainer, openingContainers } from '../lib/formats/axf/locate.js'
import { checkPositions, NeedsFooter, readFiles, readStop, unreadable } from '../lib/formats/axf/parse.js'
import type { ReadParts } from '../lib/formats/axf/parts.js'
import { readObjectDocument, type AxfEntry, type ObjectDocument } from '../lib/formats/axf/read-documents.js'
import type { ByteStream, EntryStream, PackageStream } from '../lib/model.js'
import { isWhole, select, type Selection } from '../lib/selection.js'
import type { Context } from '../lib/stage.js'
import { byTurns, sharesOf } from '../lib/turns.js'
import { deframe } from './deframe.js'
import { readFooters } from './read-footers.js'

type Options = Selection & Context

const readForward = (label: string, bytes: ByteStream, options: Options): PackageStream =>
  readFooters({ ...options, label })(deframe({ ...options, label })(bytes))

/** Reads an object from its footer, touching only the files selected. With no sound footer, it reads forward. */
export async function* readAxf(source: SeekableSource, options: Options = {}): PackageStream {
  const { label } = source
  const found = await findFooter(source)
  if (!found) return yield* readForward(label, source.read(0, source.size), options)

  const { footer, document } = found
  const { chunkSize, owner, algorithm } = footer
  checkPositions(label, document, chunkSize)
  const whole = describeObject(label, document, await openingOrSurvivors(source, footer, document, isWhole(options)))
  whole.findings.push(...recordedDamage(label, document))
  // Another writer may give checksums only in the File Footers.
  if (document.files.some(({ declared }) => !declared?.length)) whole.announced = announcedBy(document, algorithm)
  const description = select(whole, options)
  yield { type: 'description', description }

  const assemblers: Assembler[] = []
  async function* bodiesOf(files: AxfEntry[]): EntryStream {
    const assembler = new Assembler(label, owner)
    assemblers.push(assembler)
    const batches = parseBytes<ReadParts['parts'][number]>(label, source, function* (cursor, emit) {
      const inStep = yield* readFiles(cursor, chunkSize, files, emit)
      const hasStop = inStep && files.length > 0 && files.at(-1) === document.files.at(-1)
      if (hasStop && cursor.position < footer.start && isWhole(options)) emit(yield* readStop(cursor, chunkSize))
    })
    for await (const parts of batches) yield assembler.assemble(parts)
  }
  const files = options.bodies === false ? [] : (description.files as AxfEntry[])
  for await (const pieces of options.byTurns ? byTurns(sharesOf(files).map(bodiesOf)) : bodiesOf(files))
    if (pieces.length > 0) yield { type: 'pieces', pieces }
  yield { type: 'end', findings: assemblers.flatMap(({ findings }) => findings) }
}

/** Where the way from the header to the payload is broken, what lies between is searched for. */
async function openingOrSurvivors(
  source: SeekableSource,
  footer: Container,
  document: ObjectDocument,
  checkHeader: boolean,
): Promise<Container[]> {
  const opening = await unlessDamaged(openingContainers(source, checkHeader))
  if (opening) return opening
  const { findContainers } = await import('../lib/formats/axf/search.js')
  const end = document.files[0] ? document.files[0].position * footer.chunkSize : footer.start
  const found: Container[] = []
  await findContainers(
    sliceOf(source, source.label, 0, end),
    (container) => void (container.owner === footer.owner && found.push(container)),
  )
  const kind = found[0]?.start === 0 ? KIND.metadata : KIND.header
  return [
    unreadable(kind, found[0]?.start === 0 ? containerLength(found[0], footer.chunkSize) : 0, footer.chunkSize),
    ...found,
  ]
}

async function findFooter(
  source: SeekableSource,
): Promise<{ footer: Container; document: ObjectDocument } | undefined> {
  const footer = await lastContainer(source).catch((error: Error) =>
    error instanceof ArcpipeError && error.code !== 'READ_FAILED' ? undefined : Promise.reject(error),
  )
  if (footer?.kind !== KIND.footer || footer.fault) return undefined
  const document = readObjectDocument(source.label, footer)
  footer.payload = []
  // A footer that is not where it says belongs to another object: one that was appended, or one nested in a cut file.
  const isOwn = document.footerPosition === undefined || document.footerPosition * footer.chunkSize === footer.start
  return isOwn ? { footer, document } : undefined
}

/** Reads an object from a pipe. One whose header does not locate its files is handed to `spool`. */
export async function* readAxfStream(
  label: string,
  source: ByteStream,
  spool: (bytes: ByteStream) => Promise<SeekableSource>,
  options: Options = {},
): PackageStream {
  const chunks = source[Symbol.asyncIterator]()
  const rest = { [Symbol.asyncIterator]: () => ({ next: () => chunks.next() }) }
  let seen: Uint8Array[] | undefined = []
  async function* recorded(): ByteStream {
    for await (const bytes of rest) {
      seen?.push(Buffer.from(bytes))
      yield bytes
    }
  }
  async function* replayed(earlier: Uint8Array[]): ByteStream {
    yield* earlier
    yield* rest
  }
  try {
    for await (const event of readForward(label, recorded(), options)) {
      seen = undefined
      yield event
    }
  } catch (error) {
    if (!(error instanceof NeedsFooter) || !seen) throw error
    yield* readAxf(await spool(replayed(seen)), options)
  } finally {
    void chunks.return?.().catch(() => undefined)
  }
}
