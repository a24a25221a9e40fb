/** A later object of a Collected Set holds only changes, and must never pass for the version that it completes. */
import { ArcpipeError, warning, type Finding } from '../../lib/errors.js'
import type { Description, PackageStream, Properties } from '../../lib/model/model.js'
import type { Selection } from '../../lib/model/selection.js'
import type { Context } from '../../lib/streams/stage.js'
import { wholeNumber } from '../../lib/xml/element.js'
import type { Choice } from './request.js'

export interface Reading {
  choice: Choice
  selection: Selection
  context: Context
}

/** The first version that is needed beside an object with these properties, if any is. */
export function neededBeside(properties: Properties | undefined, { version, changesOnly }: Choice): number | undefined {
  const given = properties?.CollectedSetSequence
  const sequence = wholeNumber(typeof given === 'string' ? given : undefined) ?? 1
  if (sequence > 1) return changesOnly && version === undefined ? undefined : 1
  return (version ?? 1) > 1 ? 2 : undefined
}

/** For a reader that can only take an object as it is. */
export const findingsIfPartial = (label: string, properties: Properties | undefined): Finding[] =>
  neededBeside(properties, {})
    ? [warning('SET_INCOMPLETE', label, 'it is a later object of a Collected Set, and holds only what has changed')]
    : []

/** Only a listing may go on without it. */
export function objectToAbsence(label: string, version: number, { choice, selection, context }: Reading): void {
  const reason = `version ${version} of its Collected Set is not at hand; name it with --next, or use --changes-only`
  if (selection.bodies !== false || choice.version !== undefined)
    throw new ArcpipeError('SET_INCOMPLETE', label, reason)
  context.report?.(warning('SET_INCOMPLETE', label, `${reason}. Only its own changes are listed`))
}

/** A file that it has itself is the latest, whatever came before. */
function holdsAllThatIsAsked({ files }: Description, { choice, selection }: Reading): boolean {
  const paths = selection.paths ?? selection.byFile?.paths ?? []
  const own = new Set(files.map(({ path }) => path))
  return choice.version === undefined && paths.length > 0 && paths.every((path) => own.has(path))
}

/** For an object that is read with no other at hand, as from a pipe. */
export async function* readAlone(label: string, events: PackageStream, reading: Reading): PackageStream {
  for await (const event of events) {
    const absent = event.type === 'description' && neededBeside(event.description.properties.axf, reading.choice)
    if (absent && !holdsAllThatIsAsked(event.description, reading)) objectToAbsence(label, absent, reading)
    yield event
  }
}
