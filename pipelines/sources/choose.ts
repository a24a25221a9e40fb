/** Which of a medium's objects is meant. */
import { ArcpipeError } from '../../lib/errors.js'
import { documentOf, unlessUnreadable, type Known } from '../../lib/formats/axf/holding.js'
import { mayBeSelected } from '../../lib/model/selection.js'

export const severalObjects = (
  place: string,
  some: readonly { name: string; uuid: string }[],
  all = '',
): ArcpipeError =>
  new ArcpipeError('USAGE', place, `it holds several objects; choose one with --object${all}: ${listOf(some)}`)

const listOf = (some: readonly { name: string; uuid: string }[]): string =>
  some
    .slice(0, 5)
    .map(({ name, uuid }) => `${name} (${uuid})`)
    .join(', ') + (some.length > 5 ? ', …' : '')

/** Those of the paths, or globs, that an object has. Undefined if it cannot tell. */
export async function pathsIn(holding: Known, paths: readonly string[]): Promise<string[] | undefined> {
  const document = await unlessUnreadable(documentOf(holding))
  const own = document && [...document.folders, ...document.files].map(({ path }) => path)
  return own && paths.filter((path) => own.some(mayBeSelected([path])))
}

/** Of several versions of one set, the last. A torn object is taken only if it is asked for, or is all there is. */
export async function choose(
  holdings: readonly Known[],
  place: string,
  wanted: string | undefined,
  paths: readonly string[] = [],
): Promise<Known | ArcpipeError> {
  const named = holdings.filter(
    ({ summary: { uuid, name, title } }) =>
      wanted === undefined || wanted.toLowerCase() === uuid || wanted === name || wanted === title,
  )
  const sound = named.filter(({ state }) => state !== 'incomplete')
  let candidates = sound.length > 0 ? sound : named
  if (candidates.length === 0) {
    const only = listOf(holdings.map(({ summary }) => summary))
    const reason = holdings.length === 0 ? 'it holds no object' : `it has no object "${wanted}", only ${only}`
    return new ArcpipeError('OBJECT_NOT_FOUND', place, reason)
  }
  const isOneSet = (): boolean => new Set(candidates.map(({ summary }) => summary.set)).size === 1
  if (paths.length > 0 && !isOneSet()) {
    const held = await pathsBySet(candidates, paths)
    const absent = paths.find((path) => ![...held.values()].some((own) => own.has(path)))
    if (absent !== undefined)
      return new ArcpipeError(
        'PATH_NOT_FOUND',
        absent,
        `no object on ${place} has it; "arcpipe list" shows what they have`,
      )
    const all = candidates.filter(({ summary }) => paths.every((path) => held.get(summary.set)?.has(path)))
    candidates = all.length > 0 ? all : candidates.filter(({ summary }) => held.get(summary.set)?.size)
  }
  if (!isOneSet())
    return severalObjects(
      place,
      candidates.map(({ summary }) => summary),
      ', or extract or convert each with --all',
    )
  return candidates
    .toSorted((a, b) => a.summary.sequence - b.summary.sequence || b.fragment - a.fragment)
    .at(-1) as Known
}

/** An object that cannot be read may have any path. */
export async function pathsBySet(
  holdings: readonly Known[],
  paths: readonly string[],
): Promise<Map<string, Set<string>>> {
  const held = new Map<string, Set<string>>()
  for (const holding of holdings) {
    const { set } = holding.summary
    held.set(set, new Set([...(held.get(set) ?? []), ...((await pathsIn(holding, paths)) ?? paths)]))
  }
  return held
}
