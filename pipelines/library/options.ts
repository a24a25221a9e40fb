/** Checks the values of options that are given in code, as those of flags are checked. An unknown key passes. */
import * as v from 'valibot'
import { ArcpipeError } from '../../lib/errors.js'
import { isXipChoice } from '../../lib/formats/pax/options.js'
import { REPACKAGE_FORMATS } from '../../lib/formats/table.js'
import { METADATA_KINDS } from '../../lib/model/model.js'
import type { Place } from '../../lib/places/place.js'
import { parsePlace } from '../../lib/places/table.js'
import { isSize, parseSize } from '../../lib/sizes.js'

const text = v.string('must be text')
const texts = v.array(text, 'must be a list')
const callback = v.function('must be a function')
const flag = v.pipe(
  v.union([v.boolean(), v.literal(0), v.literal(1)], 'must be true or false'),
  v.transform((value) => Boolean(value)),
)

const numberWhere = (holds: (value: number) => boolean, message: string): v.GenericSchema<unknown, number> =>
  v.pipe(
    v.unknown(),
    v.transform((value) => (typeof value === 'string' && isSize(value) ? parseSize(value) : value)),
    v.number(message),
    v.check(holds, message),
  )
const amount = numberWhere((value) => value > 0, 'must be a number of bytes above 0')
const count = numberWhere((value) => Number.isSafeInteger(value) && value > 0, 'must be a whole number above 0')
const between = (least: number, most: number): v.GenericSchema<unknown, number> =>
  numberWhere((value) => value >= least && value <= most, `must be a number from ${least} to ${most}`)

const named = (schema: v.GenericSchema, names: string): [string, v.GenericSchema][] =>
  names.split(' ').map((name) => [name, schema])

/** A name means the same wherever it is an option. */
const OPTIONS = new Map<string, v.GenericSchema>([
  ...named(flag, 'force keepGoing plain changesOnly verify isClass freshManifest fresh dryRun stats'),
  ...named(flag, 'needsManifest recordDamage inContainer bodies'),
  ...named(text, 'to namesEncoding object changer title securityTag name label'),
  ['xip', v.pipe(text, v.check(isXipChoice, 'must be a version from 6.0 to 8.x, or none'))],
  ...named(texts, 'next against nextSource paths checksums include exclude globs classes access preview'),
  ...named(amount, 'span size buffer rate'),
  ...named(count, 'chunkSize setVersion concurrency'),
  ...named(between(1, 100), 'parity percent'),
  ...named(between(0, 1), 'high low'),
  ...named(callback, 'onProgress onFinding onNotice onBytes askForMedium report notify beside writeParity'),
  ['level', between(-1, 9)],
  ['format', v.picklist(REPACKAGE_FORMATS, `must be one of ${REPACKAGE_FORMATS.join(', ')}`)],
  ['signal', v.instance(AbortSignal, 'must be an AbortSignal')],
  [
    'identifiers',
    v.array(
      v.object({ type: v.optional(text), authority: v.optional(text), value: text }, 'needs a value'),
      'must be a list',
    ),
  ],
  [
    'metadata',
    v.array(
      v.object(
        { kind: v.picklist(METADATA_KINDS, `needs a kind from ${METADATA_KINDS.join(', ')}`), file: text },
        'needs a kind and a file',
      ),
      'must be a list',
    ),
  ],
])

function notThis(value: unknown): string {
  if (typeof value === 'string') return `, not "${value}"`
  return typeof value === 'number' ? `, not ${value}` : ''
}

/** `known` are the names that the caller takes. Null counts as absent. */
export function checkOptions<Options extends object>(options: Options, known: string): Options {
  if (typeof options !== 'object' || options === null)
    throw new ArcpipeError('USAGE', undefined, 'options are an object')
  const checked = { ...options } as Record<string, unknown>
  for (const name of known.split(' ')) {
    const value = (options as Record<string, unknown>)[name] ?? undefined
    const result = v.safeParse(v.optional(OPTIONS.get(name) as v.GenericSchema), value)
    if (!result.success) {
      throw new ArcpipeError('USAGE', undefined, `the option ${name} ${result.issues[0].message}${notThis(value)}`)
    }
    if (name in options) checked[name] = result.output
  }
  return checked as Options
}

export function checkedPlace(given: unknown): Place {
  if (typeof given === 'string') return parsePlace(given)
  throw new ArcpipeError('USAGE', undefined, 'a place is text')
}

export const CONTEXT = 'signal report notify'
export const READING = 'plain against namesEncoding object next changer setVersion changesOnly'
export const AMENDING = 'title identifiers metadata classes isClass access preview'
export const RUNNING = 'signal dryRun stats concurrency onProgress onFinding onNotice askForMedium'
export const CONVERTING = `${READING} ${AMENDING} force keepGoing to checksums include exclude span nextSource verify buffer rate parity chunkSize freshManifest xip securityTag`

/** A stage's maker, with its options checked. It cannot do without `required`. */
export const withOptions = <Maker extends (options: never) => unknown>(
  make: Maker,
  known = '',
  required?: string,
): Maker =>
  ((options: object = {}) => {
    const checked = checkOptions(options, `${CONTEXT} ${known}`.trim())
    if (required && (checked as Record<string, unknown>)[required] === undefined)
      throw new ArcpipeError('USAGE', undefined, `the option ${required} is needed`)
    return make(checked as never)
  }) as unknown as Maker
