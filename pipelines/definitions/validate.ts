/** From a definition as people write it to one that the runner can take. */
import { closest, distance } from 'fastest-levenshtein'
import * as v from 'valibot'
import { ArcpipeError } from '../../lib/errors.js'
import { parsePlace } from '../../lib/places/table.js'
import {
  mapPlaces,
  type Definition,
  type SinkDefinition,
  type SourceDefinition,
  type StageDefinition,
  type StageName,
} from './definition.js'
import { checkFit, DefinitionError } from './fit.js'
import { PARAMETER, SINK, SOURCE, STAGE_OPTIONS, TOP } from './schema.js'

type Keys = readonly (string | number)[]
export type Parameters = Readonly<Record<string, string | number | boolean>>

export function suggestion(word: string, known: readonly string[]): string {
  if (known.length === 0) return 'there are none'
  const squeeze = (name: string): string => name.toLowerCase().replace(/[-_]/g, '')
  const nearest = closest(squeeze(word), known.map(squeeze))
  const meant =
    distance(squeeze(word), nearest) <= Math.max(2, word.length / 3)
      ? known.find((name) => squeeze(name) === nearest)
      : known.find((name) => word.length > 3 && name.includes(word.slice(0, 5)))
  return meant ? `did you mean "${meant}"?` : `choose from ${known.join(', ')}`
}

const isMapping = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

function mapping(value: unknown, keys: Keys, what: string): Record<string, unknown> {
  if (isMapping(value)) return value
  throw new DefinitionError(keys, `${what} must be a set of keys and values`)
}

function listAt(value: unknown, keys: Keys): unknown[] {
  if (value === undefined || Array.isArray(value)) return value ?? []
  throw new DefinitionError(keys, `${keys.at(-1)} must be a list, with "- " before each item`)
}

/** `others` are keys that the caller checks itself. */
function check(
  entries: v.ObjectEntries,
  value: Record<string, unknown>,
  keys: Keys,
  what: string,
  others: string[] = [],
): Record<string, unknown> {
  const unknown = Object.keys(value).find((key) => !Object.hasOwn(entries, key) && !others.includes(key))
  if (unknown !== undefined) {
    throw new DefinitionError(
      [...keys, unknown],
      `${what} has no option "${unknown}"; ${suggestion(unknown, [...Object.keys(entries), ...others.filter((it) => it !== 'stage')])}`,
    )
  }
  const result = v.safeParse(v.object(entries), value)
  if (result.success) return result.output
  const [{ path = [], input, message }] = result.issues
  const inner = path.map(({ key }) => key as string | number)
  const shown = typeof input === 'string' ? `, not "${input}"` : ''
  throw new DefinitionError(
    [...keys, ...inner],
    input === undefined
      ? `${what} needs "${inner.at(-1)}"`
      : `${inner.findLast((key) => typeof key === 'string')} ${message}${shown}`,
  )
}

function stagesAt(value: unknown, keys: Keys): StageDefinition[] {
  return listAt(value, keys).map((item, at) => {
    const given = typeof item === 'string' ? { stage: item } : mapping(item, [...keys, at], 'a stage')
    const { stage } = given
    if (typeof stage !== 'string')
      throw new DefinitionError([...keys, at], 'a stage needs its name, as in "- stage: gzip"')
    if (!Object.hasOwn(STAGE_OPTIONS, stage)) {
      throw new DefinitionError(
        [...keys, at, 'stage'],
        `there is no stage "${stage}"; ${suggestion(stage, Object.keys(STAGE_OPTIONS))}`,
      )
    }
    return {
      stage,
      ...check(STAGE_OPTIONS[stage as StageName], given, [...keys, at], stage, ['stage']),
    } as StageDefinition
  })
}

const placed = (value: unknown, keys: Keys, what: string): Record<string, unknown> =>
  typeof value === 'string' ? { place: value } : mapping(value, keys, what)

export function validate(input: unknown, parameters: Parameters = {}): Definition {
  const { parameters: declared, ...rest } = mapping(input, [], 'a definition')
  check(TOP, rest, [], 'a definition', ['parameters', 'source', 'stages', 'sinks'])
  const top = substitute(rest, valuesOf(declared, parameters), []) as Record<string, unknown>
  if (top.source === undefined) throw new DefinitionError([], 'a definition needs "source"')
  const definition: Definition<string> = {
    version: 1,
    description: top.description as string | undefined,
    source: check(
      SOURCE,
      placed(top.source, ['source'], 'the source'),
      ['source'],
      'the source',
    ) as unknown as SourceDefinition<string>,
    stages: stagesAt(top.stages, ['stages']),
    sinks: listAt(top.sinks, ['sinks']).map((item, at) => {
      const sink = placed(item, ['sinks', at], 'a sink')
      return {
        ...check(SINK, sink, ['sinks', at], 'a sink', ['stages']),
        stages: stagesAt(sink.stages, ['sinks', at, 'stages']),
      } as SinkDefinition<string>
    }),
  }
  checkFit(definition)
  return mapPlaces(definition, parsePlace)
}

function valuesOf(declared: unknown, given: Parameters): Map<string, string> {
  const parameters = Object.entries(mapping(declared ?? {}, ['parameters'], 'parameters'))
  const names = parameters.map(([name]) => name)
  const stray = Object.keys(given).find((name) => !names.includes(name))
  if (stray !== undefined)
    throw new ArcpipeError(
      'USAGE',
      undefined,
      `the definition has no parameter "${stray}"; ${suggestion(stray, names)}`,
    )
  return new Map(
    parameters.map(([name, about]) => {
      const keys = ['parameters', name]
      const checked = check(
        PARAMETER,
        mapping(about ?? {}, keys, `the parameter ${name}`),
        keys,
        `the parameter ${name}`,
      ) as { description?: string; default?: string }
      const value = Object.hasOwn(given, name) ? given[name] : checked.default
      if (value !== undefined) return [name, String(value)]
      throw new ArcpipeError(
        'USAGE',
        undefined,
        `the definition needs --set ${name}=VALUE${checked.description ? ` (${checked.description})` : ''}`,
      )
    }),
  )
}

const quotedForShell = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`

/** Values go in after the file is parsed, so they can never change its structure. `$${` stands for `${`. */
function substitute(value: unknown, values: ReadonlyMap<string, string>, keys: Keys): unknown {
  if (Array.isArray(value)) return value.map((item, at) => substitute(item, values, [...keys, at]))
  if (isMapping(value) && Object.getPrototypeOf(value) === Object.prototype) {
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => [key, substitute(item, values, [...keys, key])]),
    )
  }
  if (typeof value !== 'string') return value
  return value.replace(/\$\$\{|\$\{([^}]*)\}/g, (found, name?: string) => {
    if (name === undefined) return '${'
    const text = values.get(name)
    if (text === undefined)
      throw new DefinitionError(keys, `there is no parameter "${name}"; ${suggestion(name, [...values.keys()])}`)
    // Within a command, a parameter is one word.
    return keys.at(-1) === 'changer' && found !== value ? quotedForShell(text) : text
  })
}
