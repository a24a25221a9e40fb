/** Gathers what an AXF source is made of: its fragments, and the earlier objects of its Collected Set. */
import { ArcpipeError, warning } from '../../lib/errors.js'
import { summarise } from '../../lib/formats/axf/holding.js'
import type { PackageStream } from '../../lib/model/model.js'
import type { Selection } from '../../lib/model/selection.js'
import { neighbour, type Place, type StoredPlace } from '../../lib/places/place.js'
import type { Context } from '../../lib/streams/stage.js'
import { fragmentsWith } from '../media/fragment-names.js'
import type { Medium } from '../media/medium.js'
import { compileSet } from './compile-set.js'
import { join } from './join.js'
import { readAxf } from './read-axf.js'
import type { Choice, MediaSession, NamedFile } from './request.js'
import { Shelf, type Known } from './shelf.js'

/** Reads the AXF object in a file, with whatever else it needs from beside it. */
export async function* readAxfFile(
  { source, place }: NamedFile,
  choice: Choice,
  selection: Selection,
  session: MediaSession,
): PackageStream {
  const { next = [], version, changesOnly } = choice
  const shelf = new Shelf(choice.object !== undefined, session)
  const [own] = await shelf.addFile(source, place)
  const isSpanned = own && (own.state === 'continues' || own.fragment > 1)
  const needsSet = version !== undefined || (!changesOnly && (own?.summary.sequence ?? 1) > 1)
  if (!own || (!isSpanned && !needsSet && next.length === 0)) return yield* readAxf(source, selection, session)
  for (const other of place ? await relativesOf(place, needsSet) : []) await shelf.add(other)
  yield* readChosen(shelf, own, choice, selection, session)
}

export async function* readAxfMedium(
  place: Place,
  medium: Medium,
  choice: Choice,
  selection: Selection,
  session: MediaSession,
): PackageStream {
  const shelf = new Shelf(choice.object !== undefined, session)
  const chosen = choose(await shelf.addMedium(place, medium), place.label, choice.object, shelf.impasse)
  yield* readChosen(shelf, chosen, choice, selection, session)
}

/** Its fragments are named as it is. Other objects of its set may have any name in its folder. */
async function relativesOf(place: StoredPlace, needsSet: boolean): Promise<Place[]> {
  const others = needsSet ? await place.store.parent().store.list() : []
  const objects = others.filter(({ name, isFolder }) => !isFolder && /\.axf$/i.test(name))
  return [...(await fragmentsWith(place)), ...objects.map(({ name }) => neighbour(place, name))]
}

/** Of several versions of one set, the last. A torn object is taken only if it is asked for, or is all there is. */
function choose(holdings: readonly Known[], place: string, wanted: string | undefined, impasse?: ArcpipeError): Known {
  const named = holdings.filter(
    ({ summary: { uuid, name, title } }) =>
      wanted === undefined || wanted.toLowerCase() === uuid || wanted === name || wanted === title,
  )
  const sound = named.filter(({ state }) => state !== 'incomplete')
  const candidates = sound.length > 0 ? sound : named
  const chosen = candidates
    .toSorted((a, b) => a.summary.sequence - b.summary.sequence || b.fragment - a.fragment)
    .at(-1)
  const list = (some: readonly Known[]): string =>
    some
      .slice(0, 5)
      .map(({ summary }) => `${summary.name} (${summary.uuid})`)
      .join(', ') + (some.length > 5 ? ', …' : '')
  if (!chosen && impasse) throw impasse
  if (!chosen)
    throw new ArcpipeError(
      'OBJECT_NOT_FOUND',
      place,
      holdings.length === 0 ? 'it holds no object' : `it has no object "${wanted}", only ${list(holdings)}`,
    )
  if (candidates.every(({ summary }) => summary.set === chosen.summary.set)) return chosen
  throw new ArcpipeError('USAGE', place, `it holds several objects; choose one with --object: ${list(candidates)}`)
}

async function* readChosen(
  shelf: Shelf,
  chosen: Known,
  choice: Choice,
  selection: Selection,
  context: Context,
): PackageStream {
  const { set } = chosen.summary
  let { sequence } = chosen.summary
  const named: Known[] = []
  for (const place of choice.next ?? []) {
    const related = (await shelf.add(place)).filter(({ summary }) => summary.set === set)
    if (related.length === 0)
      throw new ArcpipeError(
        'MEDIUM_MISSING',
        place.label,
        `${await shelf.nameOf(place)} is the wrong medium: it holds no part of ${chosen.summary.name}`,
      )
    named.push(...related)
    if (choice.object?.toLowerCase() !== chosen.summary.uuid)
      sequence = Math.max(sequence, ...related.map(({ summary }) => summary.sequence))
  }
  sequence = choice.version ?? sequence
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
    return found.toSorted((a, b) => a.fragment - b.fragment)[0]
  }
  const numbers =
    choice.changesOnly && choice.version === undefined
      ? [chosen.summary.sequence]
      : Array.from({ length: Math.min(sequence, 1e5) }, (_, at) => at + 1)
  const members = numbers.map(memberOf)
  const open = (member: Known) => (part: Selection) => readObject(shelf, member, part, context)
  if (members.includes(undefined)) {
    const reason = `version ${numbers[members.indexOf(undefined)]} of its Collected Set is not at hand; name it with --next, or use --changes-only`
    if (selection.bodies !== false || choice.version !== undefined)
      throw new ArcpipeError('SET_INCOMPLETE', chosen.source.label, reason)
    context.report?.(warning('SET_INCOMPLETE', chosen.source.label, `${reason}. Only its own changes are listed`))
    return yield* readObject(shelf, chosen, selection, context)
  }
  if (members.length === 1) return yield* readObject(shelf, members[0] as Known, selection, context)
  yield* compileSet((members as Known[]).map(open), selection)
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
  if (isWhole && (!shelf.isOnTape(holding) || selection.bodies === false || selection.byFile)) return yield* byFooter()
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
