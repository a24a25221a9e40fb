/** Finds the object that is meant: on the medium in the drive, on those named by label, or where the catalogue says. */
import { ArcpipeError, messageOf, warning } from '../../lib/errors.js'
import type { Known } from '../../lib/formats/axf/holding.js'
import { askCatalogue, catalogueOf } from '../catalogue/file.js'
import { copiesOf, locate, rivalsIn, type Located, type Sought } from '../catalogue/locate.js'
import type { Bay } from '../media/bay.js'
import { choose, pathsBySet, severalObjects } from './choose.js'
import type { Choice, MediaSession } from './request.js'
import type { Shelf } from './shelf.js'

export interface Quest {
  shelf: Shelf
  bay: Bay
  choice: Choice
  paths: readonly string[]
  session: MediaSession
}

/** `vacancy` says why the drive has nothing to look at, if that is so. */
export async function fetchObject(quest: Quest, vacancy?: ArcpipeError): Promise<Known> {
  const { shelf, bay, choice, paths } = quest
  const chosen = (): ReturnType<typeof choose> => choose(shelf.holdings, bay.place.label, choice.object, paths)
  if (!vacancy) await shelf.addMedium(bay)
  let local = vacancy ?? (await chosen())
  for (const label of choice.labels?.slice(1) ?? []) {
    // A set's versions may lie on any of them.
    if (!(local instanceof Error) && local.summary.sequence === 1 && (await hasPaths(local, paths))) break
    await bay.open(label)
    await shelf.addMedium(bay)
    local = await chosen()
  }
  if (local instanceof Error && local.code === 'USAGE' && !vacancy) throw local
  const here =
    local instanceof Error || (choice.object === undefined && !(await hasPaths(local, paths))) ? undefined : local
  const found = await byCatalogue(quest, here)
  if (found) return found
  if (vacancy && local === vacancy && (choice.object !== undefined || paths.length > 0)) {
    const reason = `the catalogue has no one object with all that is asked for, and the drive has none: ${vacancy.reason}`
    throw new ArcpipeError(vacancy.code, vacancy.path, reason)
  }
  if (local instanceof Error) throw shelf.impasse ?? local
  return local
}

const hasPaths = async (holding: Known, paths: readonly string[]): Promise<boolean> =>
  paths.length === 0 ||
  holding.summary.sequence > 1 ||
  (await pathsBySet([holding], paths)).get(holding.summary.set)?.size === new Set(paths).size

/** A catalogue that cannot be read leaves a restore as it would be without one. */
async function setsIn({ choice, session }: Quest, sought: Sought): Promise<Located[][]> {
  const path = catalogueOf(choice)
  if (path === undefined || ((sought.set ?? sought.object) === undefined && !sought.paths?.length)) return []
  return askCatalogue(path, session, (database) => locate(database, sought)).catch((error: Error) => {
    session.signal?.throwIfAborted()
    const isYetToBeMade = error instanceof ArcpipeError && error.code === 'SOURCE_NOT_FOUND' && !choice.catalogue
    if (!isYetToBeMade) session.report?.(warning('CATALOGUE_FAILED', undefined, messageOf(error)))
    return []
  })
}

/** Has each version's first medium loaded, and leaves the shelf the route through the rest. */
async function byCatalogue(quest: Quest, here: Known | undefined): Promise<Known | undefined> {
  const { shelf, bay, choice, paths, session } = quest
  const { object, version, changesOnly } = choice
  const [rows, ...others] = await setsIn(quest, { object, set: here?.summary.set, paths })
  if (!rows) return undefined
  if (others.length > 0) {
    const each = [rows, ...others].map((set) => set.at(-1) as Located)
    throw severalObjects(catalogueOf(choice) ?? '', each)
  }
  const named = rows.find(({ uuid }) => uuid === object?.toLowerCase())?.version
  const isBound = here && (object?.toLowerCase() === here.summary.uuid || changesOnly)
  const latest = Math.max(here?.summary.sequence ?? 0, ...rows.map((row) => row.version))
  const last = version ?? named ?? (isBound ? here.summary.sequence : latest)
  const versions = [...new Set(rows.map((row) => row.version))]
    .filter((it) => (changesOnly && version === undefined ? it === last : it <= last))
    .sort((a, b) => a - b)

  for (const number of versions) {
    const own = rows.filter((row) => row.version === number)
    const copy = await bestCopy(quest, own)
    const [{ uuid, label, name }] = copy as [Located]
    const rivals = rivalsIn(own).join(', ')
    const rivalry = `${name} has one UUID but differing content on ${rivals}; the last copy on the medium that is read is taken`
    if (rivals) session.report?.(warning('MEDIUM_IRREGULAR', catalogueOf(choice), rivalry))
    shelf.route.push(...copy)
    if (shelf.holdings.some(({ summary, state }) => summary.uuid === uuid && state !== 'incomplete')) continue
    const labels = copy.map((it) => it.label).join(', ')
    const where = `by the catalogue, ${name}${number > 1 ? `, version ${number},` : ''} is on ${labels}`
    if (bay.canFetch(label)) {
      session.notify?.(where)
      await bay.open(label)
      await shelf.addMedium(bay)
    } else if (!here) throw new ArcpipeError('MEDIUM_MISSING', bay.place.label, `${where}; load that first`)
    else if (!choice.next?.length) session.report?.(warning('SET_INCOMPLETE', bay.place.label, where))
  }
  // What has been loaded may hold a later version, or a later copy, than the catalogue knows.
  const isFixed = (version ?? named) !== undefined || isBound
  const ofSet = shelf.holdings.filter(
    ({ summary }) => summary.set === rows[0]?.set && !(isFixed && summary.sequence > last),
  )
  const chosen = await choose(ofSet, bay.place.label, named === undefined ? undefined : object)
  if (!(chosen instanceof Error) && (chosen === here || chosen.summary.sequence >= last)) return chosen
  if (here && !bay.canFetch('')) return here
  const reason = `${rows[0]?.name} is not where the catalogue says; "arcpipe tape catalogue" brings that up to date`
  throw new ArcpipeError('MEDIUM_MISSING', bay.place.label, reason)
}

/** One that is at hand already, or else in the library. */
async function bestCopy({ shelf, bay }: Quest, rows: Located[]): Promise<Located[]> {
  const copies = copiesOf(rows)
  const seen = new Set(shelf.holdings.map(({ where }) => where))
  const atHand = copies.find((copy) => copy.some(({ label }) => seen.has(label)))
  if (atHand) return atHand
  for (const copy of copies) if (await bay.library?.has(copy.map(({ label }) => label))) return copy
  return copies[0] as Located[]
}
