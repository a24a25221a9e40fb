/** The job for one object of a whole medium, from the definition for them all. */
import { ArcpipeError } from '../../lib/errors.js'
import { documentOf, unlessUnreadable, type Known } from '../../lib/formats/axf/holding.js'
import { stored, unable } from '../../lib/places/place.js'
import { asSegment, UniqueNames } from '../../lib/text/names.js'
import type { Definition, SinkDefinition } from '../definitions/definition.js'
import { completed } from '../definitions/fit.js'
import { checkOverlaps } from '../runner/overlaps.js'
import { unwantedBy } from '../runner/plan.js'
import { pathsIn } from '../sources/choose.js'
import { isMediumSink } from './series.js'

/** Refuses what could not be meant for every object, before a medium is opened. */
export async function checkWhole(definition: Definition): Promise<void> {
  const { source, sinks = [] } = definition
  if (!source.place.medium) throw unable(source.place, '--all is for a tape, or another medium')
  const { object, version, against, since, salvage, plain } = source
  if ((object ?? version ?? since) !== undefined || against?.length || salvage || plain)
    throw new ArcpipeError('USAGE', undefined, '--all goes with none of --object, --set-version, --against and --plain')
  for (const sink of sinks) {
    const { place, to, merge, stages = [] } = sink
    if (isMediumSink(sink)) {
      if (completed({ ...definition, sinks: [sink] }).sinks[0]?.stages?.at(-1)?.stage !== 'span')
        throw unable(place, 'a medium takes several objects only as AXF')
    } else if (!place.store || (await place.store.look())?.isFolder === false)
      throw unable(place, 'with --all, a destination is a medium or a folder')
    else if (!merge && to === undefined && stages.length > 0)
      throw unable(place, 'with "all", a sink that has stages needs "to", for the suffix of its files')
  }
  await checkOverlaps(
    source,
    sinks.map((sink) => ({ ...sink, stages: [], kind: 'medium' })),
  )
}

export class ObjectJobs {
  /** Of those that were asked for. */
  readonly unmatchedPaths: Set<string>
  readonly #names = new UniqueNames()

  constructor(private readonly whole: Definition) {
    this.unmatchedPaths = new Set(whole.source.paths)
  }

  /** Undefined if nothing in it is wanted. */
  async for(holding: Known, dryRun = false): Promise<Definition | undefined> {
    const { source, stages = [], sinks = [] } = this.whole
    const paths = source.paths?.length ? ((await pathsIn(holding, source.paths)) ?? source.paths) : undefined
    const unwanted = unwantedBy(stages)
    const files = unwanted && (await unlessUnreadable(documentOf(holding)))?.files
    if (paths?.length === 0 || files?.every(({ path }) => unwanted?.file(path))) return undefined
    for (const path of paths ?? []) this.unmatchedPaths.delete(path)

    const { name, sequence, uuid } = holding.summary
    const own = this.#names.claim(asSegment(name).normalize() + (sequence > 1 ? `.v${sequence}` : ''))
    const placed: SinkDefinition[] = []
    for (const sink of sinks) placed.push(isMediumSink(sink) ? sink : await within(sink, own, dryRun))
    return { ...this.whole, source: { ...source, all: undefined, next: undefined, object: uuid, paths }, sinks: placed }
  }
}

async function within(sink: SinkDefinition, name: string, dryRun: boolean): Promise<SinkDefinition> {
  const { store } = stored(sink.place)
  const { merge, to = 'axf' } = sink
  if (!dryRun) await store.makeFolder()
  const place = store.child(merge ? name : `${name}.${to.replace(/^\./, '')}`)
  // A dry run makes no folder, and nothing can be in the way within one that is yet to be made.
  return dryRun && !(await store.look()) ? { ...sink, to } : { ...sink, place }
}
