/** The syntax of a definition, version 1. The published JSON Schema is made from this: see scripts/schema.js. */
import * as v from 'valibot'
import { ALGORITHMS, algorithmName, isAlgorithm } from '../../lib/checksums/algorithms.js'
import { isC4 } from '../../lib/checksums/c4.js'
import { isXipChoice } from '../../lib/formats/pax/options.js'
import { REPACKAGE_FORMATS } from '../../lib/formats/table.js'
import { METADATA_KINDS } from '../../lib/model/model.js'
import { isSize, parseSize } from '../../lib/sizes.js'
import { patternOf } from '../../lib/text/globs.js'
import type { StageName } from './definition.js'

const text = v.string('must be text')

// A file's values all come as text, so that `7.10` or `no` stays what was typed until we know what it is for.
const flag = v.pipe(
  v.union(
    [v.boolean(), v.pipe(v.string(), v.regex(/^([Tt]rue|[Ff]alse|[Yy]es|[Nn]o|TRUE|FALSE)$/))],
    'must be true or false',
  ),
  v.transform((value) => value === true || /^[ty]/i.test(String(value))),
)
const between = (least: number, most: number): v.GenericSchema<number | string, number> => {
  const message = `must be a number from ${least} to ${most}`
  return v.pipe(
    v.union([v.number(), v.string()], message),
    v.transform(Number),
    v.number(message),
    v.minValue(least, message),
    v.maxValue(most, message),
  )
}
const SIZE = 'must be a size, such as 512, 64KiB or 18TB'
const size = v.pipe(
  v.union([v.number(), v.string()], SIZE),
  v.check((value) => isSize(String(value)) && parseSize(String(value)) > 0, SIZE),
  v.transform((value) => parseSize(String(value))),
)
/** One may be written without its brackets. */
const listOf = <Input, Output>(item: v.GenericSchema<Input, Output>): v.GenericSchema<Input | Input[], Output[]> =>
  v.pipe(
    v.union(
      [item, v.array(item)],
      (issue) => issue.issues?.findLast((it) => it.expected !== 'Array')?.message ?? 'must be a list',
    ),
    v.transform((value) => [value].flat() as Output[]),
  )
const oneOf = <const Options extends readonly string[]>(options: Options): v.PicklistSchema<Options, string> =>
  v.picklist(options, `must be one of ${options.join(', ')}`)

const checksum = v.pipe(
  text,
  v.check((name) => isAlgorithm(algorithmName(name)) || isC4(name), `must be one of ${ALGORITHMS.join(', ')}`),
)
const streamKind = oneOf(['package', 'entries', 'bytes'])
const maybe = v.optional

export const STAGE_OPTIONS = {
  amend: {
    title: maybe(text),
    description: maybe(text),
    owner: maybe(text),
    tags: maybe(v.array(v.strictObject({ label: text, value: text }))),
    identifiers: maybe(v.array(v.strictObject({ type: maybe(text), authority: maybe(text), value: text }))),
    metadata: maybe(v.array(v.strictObject({ kind: oneOf(METADATA_KINDS), file: text }))),
    classes: maybe(listOf(text)),
    isClass: maybe(flag),
    classType: maybe(text),
    access: maybe(listOf(text)),
    preview: maybe(listOf(text)),
  },
  'check-fixity': { checksums: maybe(listOf(checksum)), keepGoing: maybe(flag), needsManifest: maybe(flag) },
  include: { globs: listOf(text) },
  exclude: { globs: listOf(text) },
  rename: {
    from: v.pipe(
      text,
      v.check((pattern) => patternOf(pattern) !== undefined, 'must be a regular expression'),
    ),
    to: maybe(text, ''),
  },
  'add-files': {
    files: v.array(
      v.pipe(
        v.strictObject(
          { path: text, file: maybe(text), text: maybe(text) },
          'must each have a path, and a file or a text',
        ),
        v.check(({ file, text }) => (file === undefined) !== (text === undefined), 'must each have a file or a text'),
      ),
      'must be a list',
    ),
  },
  'emit-footers': { chunkSize: maybe(size) },
  frame: {},
  pad: {},
  chunk: {},
  span: { size: maybe(size) },
  deframe: {},
  'read-footers': {},
  repackage: {
    format: oneOf(REPACKAGE_FORMATS),
    fresh: maybe(flag),
    recordDamage: maybe(flag),
    records: maybe(flag),
    xip: maybe(v.pipe(text, v.check(isXipChoice, 'must be a version from 6.0 to 8.x, or none'))),
    securityTag: maybe(text),
  },
  'write-xfdu-document': { fresh: maybe(flag) },
  'pack-zip': {},
  'pack-tar': {},
  'unpack-zip': {},
  'unpack-tar': {},
  gzip: { level: maybe(between(0, 9)) },
  buffer: { size, high: maybe(between(0, 1)), low: maybe(between(0, 1)) },
  parity: { percent: maybe(between(1, 100)) },
  'rate-limit': { rate: size },
  meter: { label: maybe(text) },
  module: { path: text, takes: streamKind, gives: maybe(streamKind), options: maybe(v.record(text, v.unknown())) },
} satisfies Record<StageName, v.ObjectEntries>

const LOADING = {
  changer: maybe(text),
  library: maybe(text),
  libraryDrive: maybe(between(0, 65535)),
  labels: maybe(listOf(text)),
  catalogue: maybe(text),
}

export const SOURCE = {
  place: text,
  plain: maybe(flag),
  whole: maybe(flag),
  digests: maybe(v.array(v.strictObject({ algorithm: text, value: text, rivals: maybe(v.array(text)) }))),
  against: maybe(listOf(text)),
  namesEncoding: maybe(text),
  paths: maybe(listOf(text)),
  bodies: maybe(flag),
  object: maybe(text),
  next: maybe(listOf(text)),
  all: maybe(flag),
  ...LOADING,
  version: maybe(between(1, 1e5)),
  changesOnly: maybe(flag),
  prefersVersion: maybe(flag),
  salvage: maybe(flag),
  since: maybe(listOf(text)),
}

export const SINK = {
  place: text,
  to: maybe(text),
  force: maybe(flag),
  merge: maybe(flag),
  next: maybe(listOf(text)),
  ...LOADING,
  verify: maybe(flag),
  setAside: maybe(text),
  s3Metadata: maybe(v.record(v.string(), text, 'must map names to text')),
  storageClass: maybe(text),
  tokenFile: maybe(text),
  name: maybe(text),
}

export const PARAMETER = {
  description: maybe(text),
  default: maybe(v.union([v.string(), v.number(), v.boolean()], 'must be text')),
}

export const TOP = {
  $schema: maybe(text),
  version: v.union([v.literal(1), v.literal('1')], 'must be 1; a later version needs a later arcpipe'),
  description: maybe(text),
}

type Input<Entries extends v.ObjectEntries> = v.InferInput<v.ObjectSchema<Entries, undefined>>

/** A stage with no options may be given by its name alone. */
export type StageInput =
  StageName | { [Name in StageName]: { stage: Name } & Input<(typeof STAGE_OPTIONS)[Name]> }[StageName]

type Placed<Entries extends v.ObjectEntries, Where> = Omit<Input<Entries>, 'place'> & { place: Where }

/** A definition as people write it, in YAML, JSON or TypeScript. */
export interface DefinitionInput<Source = string, Destination = string> extends Input<typeof TOP> {
  /** Each may be used in any text as `${name}`. One with no default must be given. */
  parameters?: Record<string, Input<typeof PARAMETER>>
  source: Source | Placed<typeof SOURCE, Source>
  stages?: StageInput[]
  sinks?: (Destination | (Placed<typeof SINK, Destination> & { stages?: StageInput[] }))[]
}
