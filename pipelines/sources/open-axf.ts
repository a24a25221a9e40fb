/** Gathers what an AXF source is made of: its fragments, and the earlier objects of its Collected Set. */
import { readdir } from 'node:fs/promises'
import { basename, dirname, join as joinPath } from 'node:path'
import type { SeekableSource } from '../../lib/streams/byte-source.js'
import { ArcpipeError, failure, warning } from '../../lib/errors.js'
import { holdingOfFile, summarise, type Holding, type Summary } from '../../lib/formats/axf/holding.js'
import type { MoreFragments } from '../../lib/formats/axf/joined-object.js'
import { fileOnDemand } from '../../lib/places/disk/file-source.js'
import { isMediumPlace } from '../../lib/places/table.js'
import type { PackageStream } from '../../lib/model/model.js'
import type { Selection } from '../../lib/model/selection.js'
import { readAxf } from './read-axf.js'
import { canChange, changeMedium } from '../media/changer.js'
import type { Medium } from '../media/medium.js'
import type { SourceOptions } from './open-source.js'

type Known = Holding & { summary: Summary }

const isKnown = (holding: Holding): holding is Known => holding.summary !== undefined

/** Everything at hand, by the place that it is in. */
class Shelf {
  readonly #places = new Map<string, { holdings: Known[]; medium?: Medium }>()
  /** The medium that a changer or an operator would swap. */
  #changeable: string | undefined
  /** Why a medium could not be listed to its end. */
  impasse: ArcpipeError | undefined

  constructor(private readonly options: SourceOptions) {
    options.cleanup.add(() => Promise.all(Array.from(this.#places.values(), async ({ medium }) => medium?.close())))
  }

  get holdings(): Known[] {
    return [...this.#places.values()].flatMap(({ holdings }) => holdings)
  }

  isOnTape(holding: Holding): boolean {
    return [...this.#places.values()].some(
      ({ holdings, medium }) => medium?.drive && holdings.includes(holding as Known),
    )
  }

  async addFile(source: SeekableSource): Promise<Known[]> {
    const holdings = this.#places.get(source.label)?.holdings ?? [await holdingOfFile(source)].filter(isKnown)
    this.#places.set(source.label, { holdings })
    return holdings
  }

  async addMedium(medium: Medium): Promise<Known[]> {
    const entry = { medium, holdings: [] as Known[] }
    this.#places.set(medium.place, entry)
    this.#changeable = medium.place
    const { holdings, findings } = await medium.catalogue()
    // What lies behind a bad spot matters less to someone who has named the object.
    const isNamed = this.options.object !== undefined
    for (const { code, path, message, severity } of findings) {
      if (severity === 'error') this.impasse = new ArcpipeError(code, path, message)
      this.options.report?.(
        severity === 'error' && !isNamed ? failure(code, path, message) : warning(code, path, message),
      )
    }
    for (const { source, block } of holdings.filter((holding) => !isKnown(holding))) {
      const where = block === undefined ? '' : ` at block ${block}`
      this.options.report?.(
        warning('MEDIUM_IRREGULAR', source.label, `the object${where} has no readable header or footer`),
      )
    }
    return (entry.holdings = holdings.filter(isKnown))
  }

  async add(place: string): Promise<Known[]> {
    if (this.#places.has(place)) return this.#places.get(place)?.holdings ?? []
    if (!isMediumPlace(place)) return this.addFile(await fileOnDemand(place, this.options))
    return this.addMedium(await (await import('../media/medium.js')).openMedium(place, 'read', this.options))
  }

  async nameOf(place: string): Promise<string> {
    return (await this.#places.get(place)?.medium?.survey())?.identity?.label ?? place
  }

  get more(): MoreFragments | undefined {
    const place = this.#changeable
    if (place === undefined || !canChange(this.options)) return undefined
    return async ({ uuid, number, label }) => {
      for (let complaint: string | undefined; ;) {
        await this.#places.get(place)?.medium?.close()
        this.#places.delete(place)
        if (!(await changeMedium({ place, purpose: 'read', fragment: number, label, complaint }, this.options)))
          return undefined
        const found = (await this.add(place)).filter(({ summary }) => summary.uuid === uuid)
        if (found.some(({ fragment }) => fragment >= number)) return found
        complaint = `${await this.nameOf(place)} is the wrong medium: fragment ${number} is on ${label ?? 'another'}`
        if (this.options.changer !== undefined) throw new ArcpipeError('MEDIUM_MISSING', place, complaint)
      }
    }
  }
}

/** Reads the AXF object in a file, with whatever else it needs from beside it. */
export async function* readAxfFile(
  source: SeekableSource,
  path: string | undefined,
  options: SourceOptions,
): PackageStream {
  const shelf = new Shelf(options)
  const [own] = await shelf.addFile(source)
  const isAlone =
    !own || (own.state !== 'continues' && own.fragment === 1 && !options.next?.length && options.version === undefined)
  if (!own || (isAlone && (own.summary.sequence === 1 || options.changesOnly)))
    return yield* readAxf(source, { ...options, byTurns: options.isAudit && path !== undefined })
  if (path !== undefined) for (const sibling of await siblingsOf(path, own, options)) await shelf.add(sibling)
  yield* readChosen(shelf, own, options)
}

export async function* readAxfMedium(medium: Medium, options: SourceOptions): PackageStream {
  const shelf = new Shelf(options)
  const holdings = await shelf.addMedium(medium)
  yield* readChosen(shelf, choose(holdings, medium.place, options.object, shelf.impasse), options)
}

/** Fragments are NAME.1.axf, NAME.2.axf and so on. Other objects of its set may have any name in its folder. */
async function siblingsOf(path: string, own: Known, { changesOnly, version }: SourceOptions): Promise<string[]> {
  const stem = /^(.*\.)\d+(\.axf)?$/i.exec(basename(path))?.[1]
  const needsSet = (!changesOnly && own.summary.sequence > 1) || version !== undefined
  const entries = await readdir(dirname(path), { withFileTypes: true })
  const isFragment = (name: string): boolean =>
    stem !== undefined && name.startsWith(stem) && /^\d+(\.axf)?$/i.test(name.slice(stem.length))
  return entries
    .filter(
      (entry) =>
        !entry.isDirectory() &&
        entry.name !== basename(path) &&
        (isFragment(entry.name) || (needsSet && /\.axf$/i.test(entry.name))),
    )
    .map(({ name }) => joinPath(dirname(path), name))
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

async function* readChosen(shelf: Shelf, chosen: Known, options: SourceOptions): PackageStream {
  const { set } = chosen.summary
  let { sequence } = chosen.summary
  const named: Known[] = []
  for (const place of options.next ?? []) {
    const related = (await shelf.add(place)).filter(({ summary }) => summary.set === set)
    if (related.length === 0)
      throw new ArcpipeError(
        'MEDIUM_MISSING',
        place,
        `${await shelf.nameOf(place)} is the wrong medium: it holds no part of ${chosen.summary.name}`,
      )
    named.push(...related)
    if (options.object?.toLowerCase() !== chosen.summary.uuid)
      sequence = Math.max(sequence, ...related.map(({ summary }) => summary.sequence))
  }
  sequence = options.version ?? sequence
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
    options.changesOnly && options.version === undefined
      ? [chosen.summary.sequence]
      : Array.from({ length: Math.min(sequence, 1e5) }, (_, at) => at + 1)
  const members = numbers.map(memberOf)
  const open = (member: Known) => (selection: Selection) =>
    readObject(shelf, member, { ...options, paths: undefined, ...selection })
  if (members.includes(undefined)) {
    const reason = `version ${numbers[members.indexOf(undefined)]} of its Collected Set is not at hand; name it with --next, or use --changes-only`
    if (options.bodies !== false || options.version !== undefined)
      throw new ArcpipeError('SET_INCOMPLETE', chosen.source.label, reason)
    options.report?.(warning('SET_INCOMPLETE', chosen.source.label, `${reason}. Only its own changes are listed`))
    return yield* readObject(shelf, chosen, options)
  }
  if (members.length === 1) return yield* readObject(shelf, members[0] as Known, options)
  yield* (await import('./compile-set.js')).compileSet((members as Known[]).map(open), options)
}

async function* readObject(shelf: Shelf, holding: Known, options: SourceOptions): PackageStream {
  const isWhole = holding.state === 'complete' && holding.fragment === 1
  checkPlacement(holding, options)
  // A tape is read by its header, straight through, rather than wound to its footer and back.
  const byFooter = (): PackageStream => readAxf(holding.source, options)
  if (isWhole && (!shelf.isOnTape(holding) || options.bodies === false)) return yield* byFooter()
  const { join } = await import('./join.js')
  const isPart = ({ summary, state, fragment }: Known): boolean =>
    summary.uuid === holding.summary.uuid && fragment !== holding.fragment && (fragment > 1 || state === 'continues')
  const others = isWhole
    ? []
    : shelf.holdings.filter(isPart).sort((a, b) => Number(b.state === 'incomplete') - Number(a.state === 'incomplete'))
  yield* join(holding, others, { ...options, more: isWhole || options.bodies === false ? undefined : shelf.more })
}

function checkPlacement({ footer, block, source, summary }: Known, { report }: SourceOptions): void {
  const said = footer && block !== undefined ? summarise(source.label, footer).headerPosition : undefined
  if (said === undefined || said === block) return
  const message = `${summary.name} begins at block ${block}, but its Object Footer says ${said}`
  report?.(warning('MEDIUM_IRREGULAR', source.label, message))
}
