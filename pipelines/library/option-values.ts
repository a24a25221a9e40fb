/** What each option of the library may be: the values that its flag would take. */
import * as v from 'valibot'
import { isXipChoice } from '../../lib/formats/pax/options.js'
import { REPACKAGE_FORMATS } from '../../lib/formats/table.js'
import { METADATA_KINDS } from '../../lib/model/model.js'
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
export const OPTIONS = new Map<string, v.GenericSchema>([
  ...named(flag, 'force keepGoing plain changesOnly verify isClass freshManifest fresh dryRun stats'),
  ...named(
    flag,
    'needsManifest recordDamage records inContainer bodies strict attributes all keepTree opex allowModules',
  ),
  ...named(text, 'to namesEncoding object changer title securityTag name label summary sums'),
  ...named(text, 'token tokenFile host tlsCert tlsKey run queue journal library catalogue'),
  ...named(text, 'description owner classType metadataTo storageClass'),
  ['s3Metadata', v.record(v.string(), text, 'must map names to text')],
  ['tags', v.array(v.object({ label: text, value: text }, 'must be a list of { label, value }'), 'must be a list')],
  ['xip', v.pipe(text, v.check(isXipChoice, 'must be a version from 6.0 to 8.x, or none'))],
  ...named(texts, 'next against nextSource paths checksums include exclude globs classes access preview list find'),
  ...named(texts, 'labels sourceLabels libraryDrives'),
  ...named(amount, 'span size buffer rate capacity maxSize idleTimeout'),
  ...named(count, 'chunkSize setVersion concurrency blockSize jobs stalledAfter maxConnections'),
  ...named(between(1, 100), 'parity percent'),
  ...named(between(0, 1), 'high low'),
  ...named(callback, 'onProgress onFinding onNotice onBytes askForMedium notify beside writeParity'),
  ...named(callback, 'onResult onReceived onRefused'),
  ...named(v.unknown(), 'from out parameters'),
  ...named(text, 'from:text out:text'),
  ['port', between(0, 65535)],
  ['blockSizes', v.array(count, 'must be a list')],
  [
    'limit',
    v.union([texts, v.record(v.string(), v.union([v.string(), v.number()]))], "must be such as { entries: '20M' }"),
  ],
  // A stage's listener, and a job's records. A job passes over a listener, since one object may serve both.
  ['report', callback],
  [
    'report:files',
    v.pipe(
      v.union([text, texts, callback], 'must name files'),
      v.transform((it) => (typeof it === 'function' ? undefined : [it].flat())),
    ),
  ],
  ['level', between(-1, 9)],
  ['format', v.picklist(REPACKAGE_FORMATS, `must be one of ${REPACKAGE_FORMATS.join(', ')}`)],
  ['signal', v.instance(AbortSignal, 'must be an AbortSignal')],
  [
    'identifiers',
    v.array(
      v.object(
        { type: v.optional(text), authority: v.optional(text), value: text },
        'must be a list of { type, value }',
      ),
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
