/** Gathers what an AXF source is made of: its fragments, and the earlier objects of its Collected Set. */
import { ArcpipeError, asError, failure, warning, type Failure } from '../../lib/errors.js'
import { holdingOfFile, summarise, type Known } from '../../lib/formats/axf/holding.js'
import type { PackageStream } from '../../lib/model/model.js'
import type { Selection } from '../../lib/model/selection.js'
import { isStored, neighbour, type Place, type StoredPlace } from '../../lib/places/place.js'
import type { SeekableSource } from '../../lib/streams/byte-source.js'
import type { Context } from '../../lib/streams/stage.js'
import { fragmentsWith } from '../media/fragment-names.js'
import { checkObject } from './as-chosen.js'
import { compileSet } from './compile-set.js'
import { join } from './join.js'
import { neededBeside, objectToAbsence, readAlone } from './lone-object.js'
import { findFooter, readAxf, type Footer } from './read-axf.js'
import type { Choice, MediaSession, NamedFile } from './request.js'
import { Shelf, type Shelved } from './shelf.js'

/** Reads the AXF object in a file, with whatever else it needs from beside it. */
export async function* readAxfFile(
  { source, place }: NamedFile,
  choice: Choice,
  selection: Selection,
  session: MediaSession,
): PackageStream {
  const { next = [], version, changesOnly } = choice
  const footer = await footerIfSufficient(source, session.mayReplace ? { ...choice, changesOnly: false } : choice)
  if (footer) return yield* readAxf(source, selection, session, footer)
  const shelf = new Shelf(choice, session)
  const [own] = (await shelf.addFile(source, place)).holdings
  const isSpanned = own && (own.state === 'continues' || own.fragment > 1)
  const isLater = (own?.summary.sequence ?? 1) > 1
  const needsSet = version !== undefined || (!changesOnly && isLater)
  if (own && place && isLater && !needsSet && session.mayReplace) await spareEarlier(own, place, choice, session)
  if (!own || (!isSpanned && !needsSet && next.length === 0))
    return yield* readAlone(source.label, readAxf(source, selection, session), { choice, selection, context: session })
  for (const other of place ? await relativesOf(place, needsSet) : []) await shelf.add(other)
  for (const named of next.filter(isStored)) for (const other of await fragmentsWith(named)) await shelf.add(other)
  yield* readChosen(shelf, own, choice, selection, session)
}

/** An object that is read alone is still of no use without those before it. */
async function spareEarlier(
  { summary: own }: Known,
  place: StoredPlace,
  choice: Choice,
  session: MediaSession,
): Promise<void> {
  const shelf = new Shelf(choice, session)
  for (const other of await relativesOf(place, true)) await shelf.add(other)
  await shelf.take(shelf.holdings.filter(({ summary }) => summary.set === own.set && summary.sequence < own.sequence))
}

/** Most objects need nothing beside them. Their footer shows that, which spares reading the header for it. */
async function footerIfSufficient(source: SeekableSource, choice: Choice): Promise<Footer | undefined> {
  if (choice.next?.length || choice.version !== undefined) return undefined
  const { state, fragment } = await holdingOfFile(source, false)
  const footer = state === 'complete' && fragment === 1 ? await findFooter(source) : undefined
  return neededBeside(footer?.document.properties, choice) ? undefined : footer
}

/** Its fragments are named as it is. Other objects of its set may have any name in its folder. */
async function relativesOf(place: StoredPlace, needsSet: boolean): Promise<Place[]> {
  const others = needsSet ? await place.store.parent().store.list() : []
  const objects = others.filter(({ name, isFolder }) => !isFolder && /\.axf$/i.test(name))
  return [...(await fragmentsWith(place)), ...objects.map(({ name }) => neighbour(place, name))]
}

export async function* readChosen(
  shelf: Shelf,
  chosen: Known,
  choice: Choice,
  selection: Selection,
  context: Context,
): PackageStream {
  const { set } = chosen.summary
  let { sequence } = chosen.summary
  const named: Known[] = []
  for (const place of choice.next ?? []) await shelf.add(place)
  for (const place of choice.next ?? []) {
    const shelved = await shelf.add(place)
    const related = shelved.holdings.filter(({ summary }) => summary.set === set)
    if (related.length === 0) checkIsSpare(shelved, shelf, chosen, context)
    named.push(...related)
    if (choice.object?.toLowerCase() !== chosen.summary.uuid)
      sequence = Math.max(sequence, ...related.map(({ summary }) => summary.sequence))
  }
  sequence = choice.version ?? sequence
  const { file, stock } = shelf.homeOf(chosen) ?? {}
  if (choice.object !== undefined && !stock) {
    // A UUID must be that of the version that is read, or of the file that was named.
    const ofSet = shelf.holdings.map(({ summary }) => summary).filter((it) => it.set === set)
    const names = ofSet.map((it) =>
      it.sequence === sequence || it === chosen.summary ? it : { ...it, uuid: undefined },
    )
    checkObject(choice.object, file ?? chosen.source, names)
  }
  const memberOf = (number: number): Known | undefined => {
    const isIt = ({ summary, state }: Known): boolean =>
      summary.set === set && summary.sequence === number && state !== 'incomplete'
    // A copy that was named goes before one that merely lies beside it.
    const found = (named.some((it) => isIt(it) && it.fragment === 1) ? named : shelf.holdings).filter(isIt)
    if (number === chosen.summary.sequence) return chosen
    if (new Set(found.map(({ summary }) => summary.uuid)).size > 1) {
      throw new ArcpipeError(
        'SET_INCOMPLETE',
        chosen.source.label,
        `two different objects claim to be version ${number} of its set; move one away`,
      )
    }
    return found.toSorted((a, b) => a.fragment - b.fragment || Number(!!a.lacksHeader) - Number(!!b.lacksHeader))[0]
  }
  const numbers =
    choice.changesOnly && choice.version === undefined
      ? [chosen.summary.sequence]
      : Array.from({ length: Math.min(sequence, 1e5) }, (_, at) => at + 1)
  const members = numbers.map(memberOf)
  const open = (member: Known) => (part: Selection) => readObject(shelf, member, part, context)
  if (members.includes(undefined)) {
    const absent = numbers[members.indexOf(undefined)] as number
    const torn = shelf.holdings.find(({ summary }) => summary.set === set && summary.sequence === absent)
    if (torn && selection.bodies !== false)
      throw new ArcpipeError(
        'SET_INCOMPLETE',
        torn.where,
        `its version ${absent} of the Collected Set is cut short; name a whole copy with --next`,
      )
    objectToAbsence(chosen.source.label, absent, { choice, selection, context })
    return yield* readObject(shelf, chosen, selection, context)
  }
  if (members.length === 1) return yield* readObject(shelf, members[0] as Known, selection, context)
  yield* compileSet((members as Known[]).map(open), selection)
}

export const wrongMedium = ({ name, place = name }: Shelved, { summary }: Known): Failure =>
  failure('MEDIUM_MISSING', place, `${name} is the wrong medium: it holds no part of ${summary.name}`)

/** Beside an object that is not spanned, a medium that holds others was meant for a version of its set. */
function checkIsSpare(shelved: Shelved, { holdings }: Shelf, chosen: Known, { notify, report }: Context): void {
  const parts = holdings.filter(({ summary }) => summary.uuid === chosen.summary.uuid)
  const last = parts.find(({ state }) => state === 'complete')?.fragment ?? 0
  const isAtHand = new Set(parts.map(({ fragment }) => fragment)).size === last
  const fault = wrongMedium(shelved, chosen)
  if (shelved.file && shelved.holdings.length === 0)
    throw asError({
      ...fault,
      message: 'it is no AXF object, or it is compressed, or neither its header nor its footer is sound',
    })
  if (shelved.stock?.holdings.length !== 0 && !(shelved.stock && isAtHand && last > 1)) throw asError(fault)
  if (isAtHand) notify?.(`${shelved.name} holds no part of ${chosen.summary.name}, and is not needed`)
  else report?.({ ...fault, severity: 'warning' })
}

/** What a medium's index says of a block is held against what is read there. */
async function* readObject(shelf: Shelf, holding: Known, selection: Selection, context: Context): PackageStream {
  const { block, summary, source } = holding
  for await (const event of readHolding(shelf, holding, selection, context)) {
    if (event.type === 'description' && block !== undefined && event.description.uuid !== summary.uuid) {
      const reason = `${summary.name} should begin at block ${block}, but ${event.description.name} does; run "arcpipe tape index"`
      throw new ArcpipeError('CONTAINER_DAMAGED', source.label, reason)
    }
    yield event
  }
}

async function* readHolding(shelf: Shelf, holding: Known, selection: Selection, context: Context): PackageStream {
  const isWhole = holding.state === 'complete' && holding.fragment === 1
  checkPlacement(holding, context)
  await shelf.take([holding])
  // A tape is read by its header, straight through, rather than wound to its footer and back.
  const byFooter = (): PackageStream => readAxf(holding.source, selection, context)
  if (isWhole && (!shelf.homeOf(holding)?.isTape || selection.bodies === false || selection.byFile))
    return yield* byFooter()
  const isPart = ({ summary, state, fragment }: Known): boolean =>
    summary.uuid === holding.summary.uuid && fragment !== holding.fragment && (fragment > 1 || state === 'continues')
  const others = isWhole
    ? []
    : shelf.holdings.filter(isPart).sort((a, b) => Number(b.state === 'incomplete') - Number(a.state === 'incomplete'))
  await shelf.take(others)
  yield* join(holding, others, isWhole || selection.bodies === false ? undefined : shelf.more, selection, context)
}

function checkPlacement({ footer, block, source, summary }: Known, { report }: Context): void {
  const said = footer && block !== undefined ? summarise(source.label, footer).headerPosition : undefined
  if (said === undefined || said === block) return
  const message = `${summary.name} begins at block ${block}, but its Object Footer says ${said}`
  report?.(warning('MEDIUM_IRREGULAR', source.label, message))
}
