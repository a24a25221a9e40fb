/** Which options each function takes, and the check of those that it is given. */
import * as v from 'valibot'
import { ArcpipeError, warning, type Finding } from '../../lib/errors.js'
import { suggestion } from '../definitions/validate.js'
import { OPTIONS } from './option-values.js'

function notThis(value: unknown): string {
  if (typeof value === 'string') return `, not "${value}"`
  return typeof value === 'number' ? `, not ${value}` : ''
}

type SizeName = 'span' | 'size' | 'buffer' | 'rate' | 'chunkSize' | 'blockSize' | 'capacity' | 'maxSize'

/** Sizes may be given as `'64KiB'`. */
export type Sized<Options> = {
  [Name in keyof Options]:
    Options[Name] | (Name extends SizeName ? string : Name extends 'blockSizes' ? (number | string)[] : never)
}

type Checked<Options> = {
  [Name in keyof Options]: Name extends SizeName
    ? Exclude<Options[Name], string>
    : Name extends 'blockSizes'
      ? number[] | undefined
      : Name extends 'report'
        ? Exclude<Options[Name], string>
        : Options[Name]
}

const strays = new WeakMap<object, Finding[]>()

/** The warnings on options that `checkJobOptions` has given. */
export const findingsOf = (checked: object): Finding[] => strays.get(checked) ?? []

/**
 * `known` are the names that the caller takes, and `required` those that it cannot do without. Null counts as absent.
 * The warnings go into the job's report. With no listener for them, they go to the process too.
 */
export function checkJobOptions<Options extends object>(
  options: Options,
  known: string,
  required = '',
): Checked<Options> {
  if (typeof options !== 'object' || options === null)
    throw new ArcpipeError('USAGE', undefined, 'options are an object')
  const checked = { ...options } as Record<string, unknown>
  const names = known.split(' ').map((key) => key.replace(/:.*/, ''))
  for (const [at, key] of known.split(' ').entries()) {
    const name = names[at] as string
    const value = (options as Record<string, unknown>)[name] ?? undefined
    const result = v.safeParse(v.optional(OPTIONS.get(key) as v.GenericSchema), value)
    if (!result.success) {
      const shown = name === 'token' ? '' : notThis(value)
      throw new ArcpipeError('USAGE', undefined, `the option ${name} ${result.issues[0].message}${shown}`)
    }
    if (name in options) checked[name] = result.output
  }
  const absent = required.split(' ').find((name) => name !== '' && checked[name] === undefined)
  if (absent) throw new ArcpipeError('USAGE', undefined, `the option ${absent} is needed`)

  const unknown = Object.keys(checked).filter((name) => !names.includes(name) && checked[name] !== undefined)
  const findings = unknown.map((name) =>
    warning('OPTION_UNKNOWN', undefined, `there is no option "${name}" here; ${suggestion(name, names)}`),
  )
  for (const name of unknown) delete checked[name]
  strays.set(checked, findings)
  for (const { code, message } of listenerIn(checked) ? [] : findings)
    process.emitWarning(message, { type: 'ArcpipeWarning', code })
  return checked as Checked<Options>
}

const listenerIn = ({ onFinding, report }: Record<string, unknown>): ((finding: Finding) => void) | undefined =>
  [onFinding, report].find((it) => typeof it === 'function') as ((finding: Finding) => void) | undefined

/** The same, for what has no report. */
export function checkOptions<Options extends object>(
  options: Options,
  known: string,
  required?: string,
): Checked<Options> {
  const checked = checkJobOptions(options, known, required)
  for (const finding of findingsOf(checked)) listenerIn(checked)?.(finding)
  return checked
}

export const CONTEXT = 'signal report notify'
const LIBRARY = 'library libraryDrives'
const LOADING = `${LIBRARY} changer labels catalogue`
export const READING = `${LOADING} plain against namesEncoding object next setVersion changesOnly`
export const AMENDING = 'title description owner tags identifiers metadata classes isClass classType access preview'
export const FORMATTING = 'chunkSize freshManifest xip securityTag'
const LISTENING = 'signal limit onFinding onNotice askForMedium'
const RUNNING = `${LISTENING} dryRun stats concurrency onProgress report:files force`
const STORING = 's3Metadata storageClass'
const WRITING = `${AMENDING} ${FORMATTING} keepGoing checksums include exclude verify rate parity ${STORING}`

/** The options of each function. */
export const TAKEN = {
  convert: `${RUNNING} ${READING} ${WRITING} to span nextSource sourceLabels buffer all`,
  verify: `${RUNNING} ${READING} include exclude strict all`,
  extract: `${RUNNING} ${READING} ${STORING} keepGoing paths all metadataTo`,
  list: `${RUNNING} ${READING} paths sums`,
  open: `${LISTENING} ${READING} concurrency`,
  diff: `${LISTENING} ${READING.replace(' against', '')} concurrency onProgress attributes`,
  update: `${RUNNING} ${LOADING} ${STORING} from out plain object next title checksums chunkSize keepGoing span verify buffer parity`,
  salvage: `${RUNNING} object next`,
  send: `${RUNNING} ${READING} token tokenFile name checksums chunkSize rate`,
  run: `${RUNNING} parameters`,
  prepareTape: `${LIBRARY} catalogue label blockSize capacity owner force signal onNotice onFinding`,
  ejectTape: `${LIBRARY} signal onFinding`,
  medium: `${LISTENING} ${LOADING}`,
  findOnTapes: 'catalogue signal onNotice',
  batch: `${WRITING} ${LOADING} next buffer askForMedium to run parameters out:text list find keepTree opex jobs concurrency queue journal plain namesEncoding force report:files dryRun signal limit onResult onNotice`,
  worker: 'queue jobs allowModules stalledAfter onResult onNotice',
  serve: 'token tokenFile port host tlsCert tlsKey maxSize maxConnections idleTimeout limit onReceived onRefused',
  bench: 'size blockSizes buffer force report:files signal onNotice onFinding',
}

/** A stage's maker, with its options checked. It cannot do without `required`. */
export const withOptions = <Maker extends (options: never) => unknown>(
  make: Maker,
  known = '',
  required?: string,
): Maker =>
  ((options: object = {}) =>
    make({ ...options, ...checkOptions(options, `${CONTEXT} ${known}`.trim(), required) } as never)) as unknown as Maker

/** The same, for one whose sizes may be text. */
export const withSizes = withOptions as <Given extends unknown[], Made>(
  make: (...options: Given) => Made,
  known: string,
  required?: string,
) => (...options: { [At in keyof Given]: Sized<Given[At]> }) => Made
