/** Keeps the catalogue in step with what jobs write and verify. The media stay the truth, so its failure fails no job. */
import { failure, messageOf, warning, type Finding } from '../../lib/errors.js'
import { isKnown, type Holding, type Known } from '../../lib/formats/axf/holding.js'
import type { MediumIdentity } from '../../lib/formats/axf/medium.js'
import { portionOf, type Portion } from '../../lib/formats/axf/portion.js'
import type { Context } from '../../lib/streams/stage.js'
import { timestamp } from '../../lib/text/time.js'
import { catalogueOf, changeCatalogue } from '../catalogue/file.js'
import { hasObject, keyOf, recordMedium, recordObject, recordVerdict, spotOf } from '../catalogue/record.js'
import type { Spot, Verdict } from '../catalogue/record.js'
import { unprepared, type Medium } from './medium.js'

export interface Recorded {
  medium: MediumIdentity
  objects: number
  /** Those that the catalogue did not have. */
  added: number
  findings: Finding[]
}

/** Records a medium, and those of its objects that are not torn: all, or the ones at these spots. */
export async function catalogueMedium(
  path: string,
  medium: Medium,
  context: Context,
  only?: { spots: readonly Omit<Spot, 'medium'>[]; verdicts: readonly Verdict[] },
): Promise<Recorded> {
  const { holdings, doubt } = await medium.stock()
  const survey = await medium.survey()
  const { identity } = survey
  if (!identity) throw unprepared(medium.place, survey)
  const keys = only && new Set(only.spots.map(keyOf))
  const chosen = holdings
    .filter(isKnown)
    .filter((it) => it.state !== 'incomplete' && keys?.has(keyOf(spotOf(identity, it))) !== false)
  // The tape moves for these, which must not keep others from the catalogue.
  const spanned = new Map<Known, Portion>()
  for (const it of chosen) if (it.fragment > 1 || !it.footer) spanned.set(it, await portionOf(it))
  return changeCatalogue(path, context, async (database) => {
    const isCertain = doubt === undefined && holdings.every(isKnown)
    const gone = recordMedium(
      database,
      identity,
      isCertain ? holdings.map((it) => spotOf(identity, it)) : undefined,
      !only,
    )
    let added = 0
    for (const holding of chosen) {
      if (hasObject(database, spotOf(identity, holding))) continue
      recordObject(database, identity, holding, spanned.get(holding) ?? (await portionOf(holding)))
      added++
    }
    for (const verdict of only?.verdicts ?? []) recordVerdict(database, verdict)
    const advice = only ? '; "arcpipe tape catalogue" forgets it' : ''
    const findings = gone.map((name) =>
      warning('FILE_MISSING', identity.label, `the catalogue had the object ${name} there, which is gone${advice}`),
    )
    return { medium: identity, objects: chosen.length, added, findings }
  })
}

export class Cataloguer {
  /** Read since the last verdict. */
  readonly #reading: Spot[] = []
  #unrecorded: Spot[] = []
  /** An object that is gone fails a job that vouches for the whole medium. */
  vouchesForAll = false
  readonly #verdicts: Verdict[] = []

  private constructor(
    private readonly path: string,
    private readonly context: Context,
  ) {}

  static of(options: { catalogue?: string }, context: Context): Cataloguer | undefined {
    const path = catalogueOf(options)
    return path === undefined ? undefined : new Cataloguer(path, context)
  }

  /** It holds nothing now. */
  async notePrepared(identity: MediumIdentity): Promise<void> {
    await this.#warnOfFailure(changeCatalogue(this.path, this.context, (it) => recordMedium(it, identity, [], true)))
  }

  async noteWritten(medium: Medium, fragments: readonly Omit<Spot, 'medium'>[], wasReadBack: boolean): Promise<void> {
    const uuid = (await medium.survey()).identity?.uuid ?? ''
    const spots = fragments.map((it) => ({ ...it, medium: uuid }))
    this.#unrecorded = this.#unrecorded.concat(spots)
    for (const spot of wasReadBack ? spots : []) this.#verdicts.push({ spot, isSound: true, time: timestamp() })
    await this.leave(medium)
  }

  noteReading(identity: MediumIdentity, holding: Holding): void {
    this.#reading.push(spotOf(identity, holding))
    this.#unrecorded.push(spotOf(identity, holding))
  }

  /** Of all that has been read since the last. Undefined where a job proves neither. */
  judge(isSound: boolean | undefined): void {
    const spots = this.#reading.splice(0)
    // A version that is compiled from several objects proves none of them whole, nor says which is at fault.
    if (isSound === undefined || spots.some(({ object }) => object !== spots[0]?.object)) return
    for (const spot of spots) this.#verdicts.push({ spot, isSound, time: timestamp() })
  }

  /** Records what concerns a medium, while that is still at hand. */
  async leave(medium: Medium): Promise<void> {
    const uuid = (await medium.survey()).identity?.uuid
    const spots = this.#unrecorded.filter((it) => it.medium === uuid)
    this.#unrecorded = this.#unrecorded.filter((it) => it.medium !== uuid)
    const isPending = ({ spot }: Verdict): boolean => this.#unrecorded.some((it) => it.medium === spot.medium)
    const all = this.#verdicts.splice(0)
    const verdicts = all.filter((it) => !isPending(it))
    for (const verdict of all.filter(isPending)) this.#verdicts.push(verdict)
    if (spots.length + verdicts.length === 0) return
    const recorded = await this.#warnOfFailure(catalogueMedium(this.path, medium, this.context, { spots, verdicts }))
    for (const finding of recorded?.findings ?? [])
      this.context.report?.(this.vouchesForAll ? failure('FILE_MISSING', finding.path, finding.message) : finding)
  }

  async #warnOfFailure<Result>(work: Promise<Result>): Promise<Result | undefined> {
    try {
      return await work
    } catch (error) {
      const cause = messageOf(error).replace(`${this.path}: `, '')
      const message = `this job is not recorded, and "arcpipe tape catalogue" can make up for that: ${cause}`
      this.context.report?.(warning('CATALOGUE_FAILED', this.path, message))
      return undefined
    }
  }
}
