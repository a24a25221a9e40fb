/**
 * Reads another product's spanned object without trusting its positions, which may count each repeated header, or be in
 * chunks of another size on each medium. A Fragment Header says where in which file it goes on, and the files follow in order.
 */
import { ArcpipeError } from '../../lib/errors.js'
import { Assembler } from '../../lib/formats/axf/assemble.js'
import { KIND } from '../../lib/formats/axf/container.js'
import { headerOf, logicalStart, openingOf, type Holding } from '../../lib/formats/axf/holding.js'
import type { MoreFragments } from '../../lib/formats/axf/joined-object.js'
import { lastContainer } from '../../lib/formats/axf/locate.js'
import { readFooter, readThrough, type Emit } from '../../lib/formats/axf/parse.js'
import type { ReadParts, ReadStructure } from '../../lib/formats/axf/parts.js'
import type { AxfEntry, ObjectDocument } from '../../lib/formats/axf/read-documents.js'
import { wholePiece, type Entry, type PackageStream } from '../../lib/model/model.js'
import { paddingFor } from '../../lib/streams/bytes.js'
import { parseBytes, type Cursor, type Parsing } from '../../lib/streams/cursor.js'

/** Whether the positions of those at hand are the unspanned object's, as far as their ends can show. */
export async function followPositions(fragments: readonly Holding[], chunkSize: number): Promise<boolean> {
  let previous: { fragment: number; end: number } | undefined
  for (const { source, fragment, link, state } of fragments.toSorted((a, b) => a.fragment - b.fragment)) {
    const header = await headerOf(source)
    const { start, bodyStart } = await logicalStart(source, header.document)
    if (header.chunkSize !== chunkSize || (previous?.fragment === fragment - 1 && previous.end !== start)) return false
    previous = { fragment, end: start + (link?.start ?? source.size) - bodyStart }
    const footer = state === 'complete' ? await lastContainer(source, () => false) : undefined
    const { footerPosition } = header.document
    if (footer && footerPosition !== undefined && start + footer.start - bodyStart !== footerPosition * chunkSize)
      return false
  }
  return true
}

export interface Walk {
  document: ObjectDocument
  owner: string
  fragments: Holding[]
  more: MoreFragments | undefined
}

/** Where in which file the last fragment ended. */
interface Reached {
  at: number
  offset: number
}

export async function* walkFragments(walk: Walk, wanted: readonly Entry[], readsFooter: boolean): PackageStream {
  const { document, fragments } = walk
  const { files } = document
  const left = new Set(wanted)
  const { label } = (fragments[0] as Holding).source
  const assembler = new Assembler(label, walk.owner, false)
  const reached: Reached = { at: 0, offset: 0 }
  for (let previous: Holding | undefined; left.size > 0 || readsFooter;) {
    const holding = await fragmentAfter(previous, walk)
    const { source, fragment, link: ending } = holding
    const header = await headerOf(source)
    const { link, bodyStart } = await openingOf(source, false)
    const at = link ? files.findIndex(({ index }) => index === link.fileIndex) : 0
    const isNext = fragment === (previous?.fragment ?? 0) + 1
    const offset = link?.fileOffset ?? 0
    // An offset of a file's whole size says that its File Footer has passed too.
    const goesOn = offset > 0 && offset === files[at]?.size ? { at: at + 1, offset: 0 } : { at, offset }
    const fits = isNext
      ? previous?.link?.pair === link?.pair &&
        (goesOn.at === reached.at ? goesOn.offset === reached.offset : files[at]?.size === 0 && reached.at === at + 1)
      : !readsFooter && !files.slice(0, goesOn.at + Number(goesOn.offset > 0)).some((file) => left.has(file))
    if (at < 0 || !fits || !hasSameFiles(header.document, document))
      throw new ArcpipeError(
        'MEDIUM_MISSING',
        label,
        `the fragment on ${holding.where} does not continue those before it`,
      )
    if (!isNext) Object.assign(reached, goesOn)

    let footer: ReadStructure | undefined
    const batches = parseBytes<ReadParts['parts'][number]>(label, source, function* (cursor, emit) {
      cursor.position = bodyStart
      if (!link) yield* readThrough(cursor, [KIND.payloadStart], () => undefined, { wants: () => false })
      const end = ending?.start ?? Infinity
      while (reached.at < files.length && cursor.position < end && (left.size > 0 || readsFooter)) {
        const file = files[reached.at] as AxfEntry
        const isWhole = yield* readOn(cursor, file, reached, end, header.chunkSize, left.has(file) ? emit : undefined)
        if (isWhole) left.delete(file)
      }
      if (readsFooter && !ending) footer = yield* readFooter(cursor, header.chunkSize, emit)
    })
    for await (const parts of batches) {
      const pieces = assembler.assemble(parts)
      if (pieces.length > 0) yield { type: 'pieces', pieces }
    }
    if (footer) {
      yield assembler.compare(header, document, footer, header.document)
      return
    }
    previous = holding
  }
  yield { type: 'end', findings: assembler.findings }
}

/** The rest of a file, or as much of it as lies before `end`. Says whether that was all. */
function* readOn(
  cursor: Cursor,
  entry: AxfEntry,
  reached: Reached,
  end: number,
  chunkSize: number,
  emit: Emit | undefined,
): Parsing<boolean> {
  let { offset } = reached
  const length = Math.min(entry.size - offset, end - cursor.position)
  if (!emit) cursor.position += length
  else if (entry.size === 0) emit(wholePiece(entry))
  else
    yield* cursor.stream(length, entry.path, (bytes) =>
      emit({ entry, offset, bytes, last: (offset += bytes.length) === entry.size }),
    )
  if ((reached.offset += length) < entry.size) return false
  cursor.position += paddingFor(cursor.position, chunkSize)
  yield* readThrough(cursor, [KIND.fileFooter], emit ?? (() => undefined))
  Object.assign(reached, { at: reached.at + 1, offset: 0 })
  return true
}

const hasSameFiles = (a: ObjectDocument, b: ObjectDocument): boolean =>
  a.files.length === b.files.length &&
  a.files.every(({ path, size }, at) => path === b.files[at]?.path && size === b.files[at].size)

async function fragmentAfter(previous: Holding | undefined, { fragments, more, document }: Walk): Promise<Holding> {
  const number = (previous?.fragment ?? 0) + 1
  const label = previous?.link?.next?.label
  const [{ source }] = (previous ? [previous] : fragments) as [Holding]
  const next = (): Holding | undefined => fragments.find(({ fragment }) => fragment === number)
  if (previous && !previous.link) throw new ArcpipeError('TRUNCATED', source.label, 'the object ends before its footer')
  const fetched = next() ? [] : ((await more?.({ uuid: document.uuid, number, label })) ?? [])
  fragments.push(...fetched)
  const found = next() ?? fetched[0]
  if (found) return found
  const reason = `fragment ${number}${label ? `, on ${label},` : ''} is not at hand; name it with --next`
  throw new ArcpipeError('MEDIUM_MISSING', source.label, reason)
}
