/** What a destination's media held before this run. A job that was done then is known by reading its object back. */
import { warning } from '../../lib/errors.js'
import type { Known } from '../../lib/formats/axf/holding.js'
import { keyOf } from '../catalogue/record.js'
import type { Deck } from '../media/deck.js'
import type { StoredFragment } from '../reports/report.js'
import { holds, type Content, type Reading } from '../runner/adoption.js'
import { verdictOn } from '../runner/audit.js'
import { run } from '../runner/run.js'
import type { MediaSession } from '../sources/request.js'
import { Shelf } from '../sources/shelf.js'

const keyOfStored = (stored: StoredFragment): string => `${stored.medium} ${keyOf(stored)}`

export class Earlier {
  readonly #shelf: Shelf
  readonly #media: { place: string; label: string; uuid: string; isSwappable: boolean }[] = []
  readonly #present = new Set<string>()

  /** `claimed` is shared by the destinations of a run: one object stands for one job, at one of them. */
  private constructor(
    private readonly deck: Deck,
    private readonly claimed: Set<string>,
    private readonly session: MediaSession,
  ) {
    this.#shelf = new Shelf({}, { ...session, cataloguer: deck.cataloguer })
  }

  static async on(deck: Deck, claimed: Set<string>, session: MediaSession): Promise<Earlier> {
    const earlier = new Earlier(deck, claimed, session)
    for await (const bay of deck.lookAround()) {
      const { identity, holdings } = await earlier.#shelf.addMedium(bay)
      const isSwappable = bay.isAutomatic || bay.place.medium?.drive?.isMechanical === true
      if (identity) earlier.#media.push({ ...identity, place: bay.place.label, isSwappable })
      for (const holding of holdings) earlier.#present.add(keyOfStored(earlier.#storedAs(holding)))
    }
    return earlier
  }

  get isEmpty(): boolean {
    return this.#present.size === 0
  }

  /** Holds a journal's word against the media, and claims what is found. */
  confirm(fragments: readonly StoredFragment[]): 'here' | 'elsewhere' | 'gone' {
    const isGone = ({ medium, label, place }: StoredFragment): boolean =>
      this.#media.some((it) => it.uuid === medium || it.label === label || (it.place === place && !it.isSwappable)) ||
      (this.deck.canChange && this.deck.sink.labels?.includes(label) === true)
    const absent = fragments.filter((it) => !this.#present.has(keyOfStored(it)))
    if (absent.some(isGone)) return 'gone'
    for (const it of fragments) this.claimed.add(keyOfStored(it))
    return absent.length === fragments.length ? 'elsewhere' : 'here'
  }

  /** Whole objects that no job has claimed. */
  unclaimed(isLikely: (holding: Known) => boolean): Known[] {
    return this.#shelf.holdings.filter(
      (it) => it.state === 'complete' && isLikely(it) && !this.claimed.has(keyOfStored(this.#storedAs(it))),
    )
  }

  /** Where the object lies, if it is sound and holds that content. */
  async adopt(holding: Known, expected: Content): Promise<StoredFragment[] | undefined> {
    const isSame = await holds(this.deck.sink.place, expected, this.#reading(holding))
    this.deck.cataloguer?.judge((isSame && expected.report.ok) || undefined)
    if (!isSame) return this.#reject(holding, 'is damaged, or differs from its source')
    const stored = [...this.#shelf.taken].map((it) => ({ ...this.#storedAs(it), verified: true }))
    for (const it of stored) this.claimed.add(keyOfStored(it))
    return stored.sort((a, b) => a.fragment - b.fragment)
  }

  /** Holds an object that was never read back against its own checksums, since its source may be gone. */
  async readsBack(fragments: readonly StoredFragment[]): Promise<boolean> {
    const keys = fragments.map(keyOfStored)
    const holding = this.#shelf.holdings.find((it) => keys.includes(keyOfStored(this.#storedAs(it)))) as Known
    const definition = { version: 1, source: { place: this.deck.sink.place, changesOnly: true } } as const
    const report = await run(definition, { ...this.#reading(holding), isUnseen: true })
    this.deck.cataloguer?.judge(verdictOn(definition, report))
    if (!report.ok) this.#reject(holding, 'cannot be read back')
    return report.ok
  }

  #reading(holding: Known): Reading {
    this.#shelf.taken.clear()
    return { signal: this.session.signal, onNotice: this.session.notify, shelved: { shelf: this.#shelf, holding } }
  }

  #reject({ summary, where, block }: Known, why: string): undefined {
    this.session.signal?.throwIfAborted()
    const what = `${summary.name}${block === undefined ? '' : ` at block ${block}`}`
    this.session.report?.(
      warning('MEDIUM_IRREGULAR', where, `${what} ${why}; it stays there, and does not count as done`),
    )
  }

  #storedAs(holding: Known): StoredFragment {
    const { summary, fragment, block, where } = holding
    const { identity, place = '' } = this.#shelf.homeOf(holding) ?? {}
    return { place, label: where, medium: identity?.uuid ?? '', object: summary.uuid, fragment, block }
  }
}
