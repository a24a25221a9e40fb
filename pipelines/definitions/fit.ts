/** Whether a definition's stages fit one another, and what it leaves unsaid. */
import { DEFAULT_ALGORITHM, requireAlgorithm } from '../../lib/checksums/algorithms.js'
import { ArcpipeError } from '../../lib/errors.js'
import type { FormatName } from '../../lib/model/model.js'
import { formatNamed } from '../../lib/formats/table.js'
import type { Definition, SinkDefinition, StageDefinition } from './definition.js'
import { kindsOf, STAGES, type StreamKind } from './stages.js'
import { stagesFor, targetOf } from './targets.js'

export type Complete = Required<Omit<Definition, 'description'>>

/** A fault in a definition, with the keys that lead to it, by which a file's reader finds its line. */
export class DefinitionError extends ArcpipeError {
  constructor(
    readonly keys: readonly (string | number)[],
    reason: string,
  ) {
    super('DEFINITION_INVALID', undefined, reason)
  }
}

/** For a drive with a motor: at LTO-9's speed, over a second of streaming beyond the drive's own buffer. */
const TAPE_BUFFER = 512 * 2 ** 20

const kindAfter = (kind: StreamKind, stages: readonly StageDefinition[]): StreamKind =>
  stages.reduce((before, it) => kindsOf(it, before).gives, kind)

function formatOf(stages: readonly StageDefinition[]): FormatName | undefined {
  for (const it of stages) {
    if (it.stage === 'repackage') return it.format
    if (it.stage === 'emit-footers') return 'axf'
    if (it.stage === 'write-xfdu-document') return 'xfdu'
  }
  return undefined
}

/**
 * Adds what every job needs and a definition may leave out: the stages that write a sink's format, the spanner
 * before a medium, a buffer before a drive, and one fixity check, with a checksum that each target can hold.
 */
export function completed({ version, source, stages = [], sinks = [] }: Definition): Complete {
  const trunk = kindAfter('package', stages)
  const whole = sinks.map((sink): SinkDefinition => {
    const own = [...(sink.stages ?? [])]
    if (kindAfter(trunk, own) === 'package') own.push(...stagesFor(targetOf(sink.place, sink.to), {}))
    const isAxf = formatOf([...stages, ...own]) === 'axf' && !own.some(({ stage }) => stage === 'gzip')
    if (sink.place.medium && !sink.merge && isAxf && kindAfter(trunk, own) === 'bytes') own.push({ stage: 'span' })
    if (sink.place.medium?.drive?.isMechanical && ![...stages, ...own].some(({ stage }) => stage === 'buffer')) {
      own.splice(own.at(-1)?.stage === 'span' ? -1 : own.length, 0, { stage: 'buffer', size: TAPE_BUFFER })
    }
    return { ...sink, stages: own }
  })
  const formats = whole.flatMap((sink) => formatOf([...stages, ...(sink.stages ?? [])]) ?? [])
  const isChecked = stages.some(({ stage }) => stage === 'check-fixity') || source.bodies === false
  const at = stages.findIndex((it) => STAGES[it.stage].takes === 'package' && STAGES[it.stage].gives !== 'package')
  const all = isChecked ? stages : stages.toSpliced(at < 0 ? stages.length : at, 0, { stage: 'check-fixity' })
  return {
    version,
    source,
    sinks: whole,
    stages: all.map((it) =>
      it.stage === 'check-fixity' ? { ...it, checksums: checksumsFor(formats, it.checksums) } : it,
    ),
  }
}

/** Those asked for, and the default too if a target can hold none of them. */
function checksumsFor(formats: readonly FormatName[], asked: readonly string[] = []): string[] {
  const checksums: string[] = [...new Set(asked.map(requireAlgorithm))]
  const isServed = (format: FormatName): boolean =>
    formatNamed(format)?.algorithms.some((it) => checksums.includes(it)) ?? true
  return formats.every(isServed) ? checksums : [...checksums, DEFAULT_ALGORITHM]
}

/** The stages that lead from one kind of stream to another, by the shortest way. */
function bridge(from: StreamKind, to: StreamKind): string[] | undefined {
  const ways = new Map<StreamKind, string[]>([[from, []]])
  for (const [kind, way] of ways) {
    for (const [name, { takes, gives }] of Object.entries(STAGES)) {
      if (takes === kind && gives !== 'same' && !ways.has(gives)) ways.set(gives, [...way, name])
    }
  }
  return ways.get(to)
}

function follow(kind: StreamKind, stages: readonly StageDefinition[], keys: readonly (string | number)[]): StreamKind {
  return stages.reduce((given, it, at) => {
    const { takes, gives } = kindsOf(it, given)
    if (takes === given) return gives
    const way = bridge(given, takes)
    throw new DefinitionError(
      [...keys, at],
      `${it.stage} takes ${takes}, but is given ${given}; ${way ? `put ${way.join(', ')} before it` : 'move it earlier'}`,
    )
  }, kind)
}

/** Returns the kind of stream that reaches each sink. A sink that is still given a package will have its stages added. */
export function checkFit({
  stages = [],
  sinks = [],
}: Definition<unknown>): ('bytes' | 'entries' | 'fragments' | undefined)[] {
  const trunk = follow('package', stages, ['stages'])
  const needsOwnSink = stages.findIndex(
    ({ stage }) =>
      ['span', 'parity', 'repackage', 'emit-footers'].includes(stage) &&
      (sinks.length > 1 || (sinks.length === 0 && stage !== 'emit-footers')),
  )
  if (needsOwnSink >= 0)
    throw new DefinitionError(
      ['stages', needsOwnSink],
      `${stages[needsOwnSink]?.stage} works for one sink; move it into that sink's stages`,
    )
  return sinks.map((sink, at) => {
    const kind = follow(trunk, sink.stages ?? [], ['sinks', at, 'stages'])
    if (kind === 'bytes' || kind === 'entries' || kind === 'fragments') return kind
    if (kind === 'package') return undefined
    throw new DefinitionError(
      ['sinks', at],
      `a sink cannot take ${kind}; end its stages with ${bridge(kind, 'bytes')?.join(', ')}`,
    )
  })
}
