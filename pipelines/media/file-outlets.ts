/** Fragments as files: NAME.1.axf, NAME.2.axf and so on, or NAME.axf if one is enough. */
import { ArcpipeError, warning } from '../../lib/errors.js'
import { NOWHERE } from '../../lib/formats/axf/fragments.js'
import type { Outlets } from '../../lib/formats/axf/outlet.js'
import { stored, unable, type Draft, type Place, type StoredPlace } from '../../lib/places/place.js'
import { Cleanup } from '../../lib/streams/cleanup.js'
import type { Context, Session } from '../../lib/streams/stage.js'
import { fragmentPlace } from './fragment-names.js'
import type { MediumOutlet } from './medium.js'

/** Writes under a hidden name in a folder. */
export async function fileOutlet(
  label: string,
  folder: StoredPlace,
  session: Session,
): Promise<{ outlet: MediumOutlet; draft: Draft }> {
  const draft = await folder.store.draft?.(label, session)
  if (!draft) throw unable(folder, 'fragments cannot be written there')
  const discard = (): Promise<void> => draft.discard()
  session.cleanup.add(discard)
  let end = 0
  let checkpoint = 0
  const outlet: MediumOutlet = {
    place: label,
    placement: NOWHERE,
    room: Infinity,
    async write(bytes) {
      await draft.write(bytes, end)
      end += bytes.length
      return bytes.length
    },
    checkpoint() {
      checkpoint = end
    },
    rollBack() {
      end = checkpoint
      return draft.truncate(end)
    },
    finish: () => draft.finish(),
    decline: discard,
    abandon: discard,
    async *readBack() {
      yield* (await draft.read()).read()
    },
  }
  return { outlet, draft }
}

export interface FileOutlets extends Outlets {
  /** Gives the fragments their names, the first last, and returns their labels. */
  commit(): Promise<string[]>
  close(): Promise<void>
}

const STALE = 'it is no part of what was just written; remove it, and any later ones, if they are of the old object'

/** `next` names the fragments after the first. */
export function fileOutlets(whole: StoredPlace, next: readonly Place[], force: boolean, context: Context): FileOutlets {
  const cleanup = new Cleanup()
  const named = next.length > 0 ? [whole, ...next.map(stored)] : []
  const written: { draft: Draft; place: StoredPlace }[] = []
  return {
    upcoming: () => undefined,
    async next(number) {
      if (written.length >= number)
        throw new ArcpipeError('USAGE', whole.label, 'the span is too small for the header and some payload')
      const place = named[number - 1] ?? fragmentPlace(whole, number)
      await place.store.checkVacant('file', force)
      const { outlet, draft } = await fileOutlet(place.label, place.store.parent(), { ...context, cleanup })
      written.push({ draft, place })
      return outlet
    },
    async commit() {
      const files = written.length === 1 ? written.map(({ draft }) => ({ draft, place: whole })) : written
      for (const { draft, place } of files.toReversed()) await draft.publishAs(place, force)
      // Its name alone is no ground for removing it.
      const stale = fragmentPlace(whole, written.length === 1 ? 1 : written.length + 1)
      if (force && named.length === 0 && (await stale.store.look().catch(() => undefined)))
        context.report?.(warning('CONTAINER_IRREGULAR', stale.label, STALE))
      return files.map(({ place }) => place.label)
    },
    close: () => cleanup.run(),
  }
}
