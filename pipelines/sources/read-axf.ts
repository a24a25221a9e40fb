import { haulFrom, sliceOf, type SeekableSource } from '../../lib/streams/byte-source.js'
import { parseBytes } from '../../lib/streams/cursor.js'
import { ArcpipeError, type Finding } from '../../lib/errors.js'
import {
  addDigestsFrom,
  checkAgreement,
  findingsOnDocument,
  findingsOnPair,
  readHeaderBeside,
} from '../../lib/formats/axf/agreement.js'
import { Assembler } from '../../lib/formats/axf/assemble.js'
import { containerLength, KIND, type Container } from '../../lib/formats/axf/container.js'
import { announcedBy, describeObject, findingsOn, recordedDamage } from '../../lib/formats/axf/describe.js'
import { complete } from '../../lib/formats/axf/facts.js'
import { unlessDamaged } from '../../lib/formats/axf/holding.js'
import { lastContainer, liesWhereItSays, openingContainers } from '../../lib/formats/axf/locate.js'
import { checkPositions, NeedsFooter, readClosing, readFiles, unreadable } from '../../lib/formats/axf/parse.js'
import type { ReadParts } from '../../lib/formats/axf/parts.js'
import { isByUs, readObjectDocument, type AxfEntry, type ObjectDocument } from '../../lib/formats/axf/read-documents.js'
import { findContainers } from '../../lib/formats/axf/search.js'
import { UsualFooters } from '../../lib/formats/axf/usual-footers.js'
import { spool } from '../../lib/places/disk/spool.js'
import type { ByteStream, PackageStream, Piece } from '../../lib/model/model.js'
import { isWhole, select, wantedFiles, type Selection } from '../../lib/model/selection.js'
import { unreadPiece } from '../../lib/streams/hauling.js'
import type { Context, Session } from '../../lib/streams/stage.js'
import { piecesOf } from '../../lib/streams/tree.js'
import { deframe } from '../../transforms/deframe.js'
import { readFooters } from '../../transforms/read-footers.js'

const readForward = (label: string, bytes: ByteStream, selection: Selection, { signal }: Context): PackageStream =>
  readFooters({ ...selection, signal, label })(deframe({ signal, label })(bytes))

/** Reads an object from its footer, touching only the files selected. With no sound footer, it reads forward. */
export async function* readAxf(
  source: SeekableSource,
  selection: Selection = {},
  context: Context = {},
  known?: Footer,
): PackageStream {
  const { label } = source
  const found = known ?? (await findFooter(source))
  if (!found) return yield* readForward(label, source.read(0, source.size), selection, context)

  const { footer, document } = found
  const { chunkSize, owner, algorithm } = footer
  checkPositions(label, document, chunkSize)
  // Ours says in its footer all that its header does, which then need not be fetched for a listing or a part.
  const readsHeader = isWhole(selection) || selection.checksStructures || !isByUs(document)
  const opening = await openingOrSurvivors(source, footer, document, readsHeader)
  const header = readsHeader && opening[0]?.kind === KIND.header && !opening[0].fault ? opening[0] : undefined
  const findings = header
    ? heldAgainstHeader(label, header, footer, document)
    : findingsOnDocument(label, [footer, document], footer.start)
  const whole = describeObject(label, document, opening)
  whole.findings.push(...findings, ...recordedDamage(label, document))
  // They are as long as the File Tree, and no longer needed.
  for (const container of [header, footer]) if (container) container.payload = []
  // Another writer may give checksums only in the File Footers.
  if (document.files.some(({ declared }) => !declared?.length)) whole.announced = announcedBy(document, algorithm)
  const description = select(whole, selection)
  const leftUnread = (file: AxfEntry): Piece | undefined => {
    const offset = file.position * chunkSize
    const haul = haulFrom(source, file, { offset })
    return haul && unreadPiece(file, haul, () => piecesOf(file, source.read(offset, offset + file.size)))
  }
  async function* bodiesOf(files: AxfEntry[], from: SeekableSource): PackageStream {
    const assembler = new Assembler(label, owner)
    const batches = parseBytes<ReadParts['parts'][number]>(label, from, function* (cursor, emit) {
      const shortcuts = { leftUnread: selection.leavesWork ? leftUnread : undefined, usual: new UsualFooters() }
      const inStep = yield* readFiles(cursor, chunkSize, files, emit, shortcuts)
      if (document.files.length === 0) cursor.position = opening.at(-1)?.end ?? footer.start
      const hasStop = inStep && files.at(-1) === document.files.at(-1)
      if (hasStop && isWhole(selection)) yield* readClosing(cursor, chunkSize, footer.start, emit)
    })
    for await (const parts of batches) {
      const pieces = assembler.assemble(parts)
      if (pieces.length > 0) yield { type: 'pieces', pieces }
    }
    yield { type: 'end', findings: assembler.findings }
  }
  /** So that nothing is fetched from behind the last of them. */
  function upTo(files: AxfEntry[]): SeekableSource {
    const next = files.at(-1)?.nextPosition
    return sliceOf(source, label, 0, Math.min(next === undefined ? Infinity : next * chunkSize, footer.start))
  }
  selection.byFile?.offer({ read: (files) => bodiesOf(files as AxfEntry[], upTo(files as AxfEntry[])) })
  yield { type: 'description', description }
  yield* bodiesOf(wantedFiles(description.files as AxfEntry[], selection), source)
}

/** It also gives the footer whatever only the header has. */
function heldAgainstHeader(
  label: string,
  container: Container,
  footer: Container,
  document: ObjectDocument,
): Finding[] {
  let header: ObjectDocument
  try {
    header = readHeaderBeside(label, container, footer, document)
  } catch (error) {
    if (!(error instanceof ArcpipeError)) throw error
    return findingsOn(label, { ...container, fault: error.reason })
  }
  if (header.files !== document.files) addDigestsFrom(header, document.files)
  const disagreement = checkAgreement(label, header, document, true)
  if (!disagreement) complete(document, header, false)
  return [
    ...findingsOnPair(label, [container, header], [footer, document]),
    ...(disagreement ? [disagreement.toFinding()] : []),
  ]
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

export interface Footer {
  footer: Container
  document: ObjectDocument
}

export async function findFooter(source: SeekableSource): Promise<Footer | undefined> {
  const footer = await lastContainer(source).catch((error: Error) =>
    error instanceof ArcpipeError && error.code !== 'READ_FAILED' ? undefined : Promise.reject(error),
  )
  if (footer?.kind !== KIND.footer || footer.fault) return undefined
  const document = readObjectDocument(source.label, footer)
  return liesWhereItSays(footer, document) ? { footer, document } : undefined
}

/** Reads an object from a pipe. One whose header does not locate its files is spooled. */
export async function* readAxfStream(
  label: string,
  source: ByteStream,
  selection: Selection,
  session: Session,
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
    for await (const event of readForward(label, recorded(), selection, session)) {
      seen = undefined
      yield event
    }
  } catch (error) {
    if (!(error instanceof NeedsFooter) || !seen) throw error
    yield* readAxf(await spool(label, replayed(seen), session), selection, session)
  } finally {
    void chunks.return?.().catch(() => undefined)
  }
}
