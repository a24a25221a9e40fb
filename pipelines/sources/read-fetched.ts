/** Reads the object, or the version of a set, that is meant on a medium. */
import { ArcpipeError, warning } from '../../lib/errors.js'
import type { Known } from '../../lib/formats/axf/holding.js'
import type { PackageStream } from '../../lib/model/model.js'
import { fetchObject, type Quest } from './fetch.js'
import type { Selection } from '../../lib/model/selection.js'
import { readChosen } from './open-axf.js'

/** `vacancy` says why the drive has nothing to look at, if that is so. */
export async function* readFetched(quest: Quest, selection: Selection, vacancy?: ArcpipeError): PackageStream {
  const { shelf, choice, session } = quest
  const chosen = await fetchObject(quest, vacancy)
  const { uuid, set, sequence } = chosen.summary
  const isPinned = choice.version !== undefined || choice.object?.toLowerCase() === uuid
  if (!isPinned) checkIsLatest(quest, chosen, selection)
  const hasEarlier = shelf.holdings.some(({ summary }) => summary.set === set && summary.sequence < sequence)
  const changesOnly = choice.changesOnly && !(choice.prefersVersion && hasEarlier && !isPinned)
  if (choice.changesOnly && !changesOnly)
    session.notify?.(`version ${sequence} is read whole; --changes-only takes its last object alone, and --all each`)
  yield* readChosen(shelf, chosen, { ...choice, changesOnly }, selection, session)
}

/** On a tape or a disk, a torn object is what an interrupted write leaves. In a folder it was whole once. */
function checkIsLatest({ shelf, bay, session }: Quest, { summary: own }: Known, { bodies }: Selection): void {
  const torn = shelf.holdings.filter(({ state, isDraft }) => state === 'incomplete' && !isDraft)
  const spoilt = [
    ...shelf.media.flatMap(({ stock }) => stock?.lost ?? []),
    ...torn.filter(({ block }) => block === undefined).map(({ summary }) => summary),
  ]
  const isLater = ({ set, sequence }: Known['summary']): boolean => set === own.set && sequence > own.sequence
  const later = [...spoilt, ...torn.map(({ summary }) => summary)].find(isLater)
  if (!later) return
  const reason = `version ${later.sequence} of ${own.name} is cut short or gone`
  if (spoilt.includes(later) && bodies !== false)
    throw new ArcpipeError(
      'SET_INCOMPLETE',
      bay.place.label,
      `${reason}; --set-version ${own.sequence} reads the one before`,
    )
  session.report?.(warning('MEDIUM_IRREGULAR', bay.place.label, `${reason}, so version ${own.sequence} is read`))
}
