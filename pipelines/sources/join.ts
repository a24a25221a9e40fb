/** The spanner's inverse: reads an object from its fragments, going by its header, and never backward. */
import { parseBytes } from '../../lib/streams/cursor.js'
import { ArcpipeError, failure, type Finding } from '../../lib/errors.js'
import { addDigestsFrom } from '../../lib/formats/axf/agreement.js'
import { Assembler } from '../../lib/formats/axf/assemble.js'
import { KIND } from '../../lib/formats/axf/container.js'
import { announcedBy, describeObject } from '../../lib/formats/axf/describe.js'
import { complete } from '../../lib/formats/axf/facts.js'
import { headerOf, unlessDamaged, unlessUnreadable, type Holding } from '../../lib/formats/axf/holding.js'
import { JoinedObject, type MoreFragments } from '../../lib/formats/axf/joined-object.js'
import { lastContainer, openingContainers } from '../../lib/formats/axf/locate.js'
import { checkPositions, readFiles, readFooter } from '../../lib/formats/axf/parse.js'
import type { ReadParts, ReadStructure } from '../../lib/formats/axf/parts.js'
import {
  isByUs,
  locatesFiles,
  readObjectDocument,
  type AxfEntry,
  type ObjectDocument,
} from '../../lib/formats/axf/read-documents.js'
import type { Description, Entry, PackageStream } from '../../lib/model/model.js'
import { isWhole, select, type Selection } from '../../lib/model/selection.js'
import type { Context } from '../../lib/streams/stage.js'
import { readAxf } from './read-axf.js'
import { followPositions, walkFragments } from './walk-fragments.js'

/**
 * Files that lie wholly in the fragments at hand can be read without the others. `more` fetches a fragment that is
 * not at hand, as a changer or an operator can.
 */
export async function* join(
  first: Holding,
  others: readonly Holding[],
  more: MoreFragments | undefined,
  selection: Selection,
  context: Context,
): PackageStream {
  const { label } = first.source
  const isUnspanned = first.state === 'complete' && first.fragment === 1
  const header = await (isUnspanned ? unlessDamaged(headerOf(first.source)) : headerOf(first.source))
  if (!header) return yield* readAxf(first.source, selection, context)
  const { document, chunkSize, owner, algorithm } = header
  if (!locatesFiles(document) || document.files.length === 0) {
    if (isUnspanned) return yield* readAxf(first.source, selection, context)
    throw new ArcpipeError(
      'UNSUPPORTED',
      label,
      'its header does not locate its files; "arcpipe salvage" restores them',
    )
  }
  checkPositions(label, document, chunkSize)
  const object = new JoinedObject(label, document, more)
  const fragments = [first, ...others]
  // With no File Footers read, only the Object Footer has the digests.
  if (!isByUs(document) || selection.bodies === false) await completeFromFooter(document, fragments, selection)
  if (!isUnspanned && !isByUs(document) && (await mustBeWalked(fragments, chunkSize, more !== undefined))) {
    const opening = await openingContainers((fragments.find(({ fragment }) => fragment === 1) as Holding).source, false)
    const announced = announcedBy(document, algorithm)
    const description = select({ ...describeObject(label, document, opening), announced }, selection)
    const walk = { document, owner, fragments, more }
    selection.byFile?.offer({ read: (files) => walkFragments(walk, files, false) })
    yield { type: 'description', description }
    return yield* walkFragments(walk, selection.bodies === false ? [] : description.files, isWhole(selection))
  }
  for (const holding of fragments) await object.add(holding)

  const hasOpening = object.has(0, 1) || (more !== undefined && isWhole(selection))
  const whole = describeObject(label, document, hasOpening ? await openingContainers(object, false) : [])
  const chosen = select({ ...whole, announced: announcedBy(document, algorithm) }, selection)
  const ends = new Map(
    document.files.map((file, at) => [file, (document.files[at + 1]?.position ?? file.position) * chunkSize]),
  )
  const extentOf = (file: AxfEntry): [number, number] => [
    file.position * chunkSize,
    Math.max(ends.get(file) ?? 0, file.position * chunkSize + file.size + 1),
  ]
  const description = more && first.state !== 'incomplete' ? chosen : withinReach(chosen, object, extentOf, selection)
  const footerStart = (document.footerPosition ?? 0) * chunkSize
  const skipsToFooter = selection.checksStructures && footerStart > 0 && object.has(footerStart, footerStart + 1)
  const readsFooter = (isWhole(selection) && description === chosen) || skipsToFooter
  const bodiesOf = async function* (files: Entry[]): PackageStream {
    const assembler = new Assembler(label, owner)
    let footer: ReadStructure | undefined
    const batches = parseBytes<ReadParts['parts'][number]>(label, object, function* (cursor, emit) {
      const inStep = yield* readFiles(cursor, chunkSize, files as AxfEntry[], emit)
      if (!inStep || skipsToFooter) cursor.position = footerStart
      if (readsFooter) footer = yield* readFooter(cursor, chunkSize, emit)
    })
    for await (const parts of batches) {
      const pieces = assembler.assemble(parts)
      if (pieces.length > 0) yield { type: 'pieces', pieces }
    }
    yield footer ? assembler.compare(header, document, footer) : { type: 'end', findings: assembler.findings }
  }
  selection.byFile?.offer({ read: bodiesOf })
  yield { type: 'description', description }
  yield* bodiesOf(selection.bodies === false ? [] : description.files)
}

async function completeFromFooter(
  header: ObjectDocument,
  fragments: readonly Holding[],
  { bodies }: Selection,
): Promise<void> {
  const last = fragments.find(({ state }) => state === 'complete')
  const container = last?.footer
    ? { kind: KIND.footer, payload: [last.footer], fault: undefined }
    : last && (await unlessUnreadable(lastContainer(last.source)))
  if (!last || !container || container.fault) return
  const footer = readObjectDocument(last.source.label, container)
  complete(header, footer, true)
  if (bodies === false) addDigestsFrom(footer, header.files)
}

/** Fragments that are yet to be fetched may turn out either way, and walking reads both kinds. */
async function mustBeWalked(fragments: readonly Holding[], chunkSize: number, canFetch: boolean): Promise<boolean> {
  if (!fragments.some(({ fragment }) => fragment === 1)) return false
  const last = fragments.find(({ state }) => state === 'complete')?.fragment
  const areAllHere = new Set(fragments.map(({ fragment }) => fragment)).size === last
  return (canFetch && !areAllHere) || (await unlessUnreadable(followPositions(fragments, chunkSize))) === false
}

/** Drops the files that are not wholly at hand, and says which media would have them. */
function withinReach(
  description: Description,
  object: JoinedObject,
  extentOf: (file: AxfEntry) => [number, number],
  selection: Selection,
): Description {
  const absent = new Set((description.files as AxfEntry[]).filter((file) => !object.has(...extentOf(file))))
  const isListing = selection.bodies === false
  const gaps = absent.size > 0 || isWhole(selection) || isListing ? object.gaps() : []
  if (gaps.length === 0) return description
  const findings: Finding[] = [
    ...gaps.map((gap) => gap.toFinding()),
    ...[...absent].map(({ path }) =>
      failure('FILE_MISSING', path, 'it lies, at least in part, in what is not at hand'),
    ),
  ]
  const files = description.files.filter((file) => !absent.has(file as AxfEntry))
  return { ...description, files, findings: [...description.findings, ...findings] }
}
