import { constants } from 'node:buffer'
import { createHash } from 'node:crypto'
import { ArcpipeError, messageOf, type Failure } from '../errors.js'
import { plainFieldsOf, type MetadataRecord, type Profile } from '../model/model.js'
import { decodeText, evidentEncoding } from '../text/encodings.js'
import { asSegment, safePath } from '../text/names.js'
import { schemas, valibot, type CarriedRecord, type RecordedEntry, type RecordedFailure } from './schema.js'
import { RECORD_VERSION } from './write.js'

/** A record is parsed as one string, which V8 keeps under 512 MiB: some five million files. */
function checkRecordLength(label: string, length: number): void {
  if (length > constants.MAX_STRING_LENGTH)
    throw new ArcpipeError(
      'UNSUPPORTED',
      label,
      'its carried record is over 512 MiB; --plain takes the files as they are stored',
    )
}

export function recordText(label: string, bytes: Buffer): string {
  checkRecordLength(label, bytes.length)
  return decodeText(bytes, evidentEncoding(bytes))
}

export function parseRecord(label: string, text: string): CarriedRecord {
  const v = valibot()
  const invalid = (reason: string): ArcpipeError =>
    new ArcpipeError(
      'RECORD_INVALID',
      label,
      `its carried record ${reason}; --plain takes the files as they are stored`,
    )
  try {
    const json: unknown = JSON.parse(text)
    const { version } = v.parse(v.object({ version: v.number() }), json)
    if (version > RECORD_VERSION) {
      throw new ArcpipeError('UNSUPPORTED', label, `its carried record is of version ${version}; upgrade arcpipe`)
    }
    const record = v.parse(schemas().envelope, json)
    const seal = createHash('sha256').update(JSON.stringify(record.package))
    for (const entry of record.entries) seal.update(JSON.stringify(entry))
    if (seal.digest('hex') !== record.sha256) throw invalid('fails its own checksum')
    // Each is replaced by its checked copy, so that a million are not held twice.
    const { entries } = record
    let shared: RecordedEntry['attributes']
    entries.forEach((entry, at) => {
      const checked = (entries[at] = v.parse(schemas().entry, entry))
      if (checked.attributes)
        checked.attributes = shared = areAlike(checked.attributes, shared) ? shared : checked.attributes
    })
    return { package: v.parse(schemas().about, record.package), entries: entries as RecordedEntry[] }
  } catch (error) {
    throw error instanceof ArcpipeError ? error : invalid(`is unreadable (${messageOf(error)})`)
  }
}

function areAlike(a: Record<string, string>, b: Record<string, string> = {}): boolean {
  const names = Object.keys(a)
  return names.length > 0 && names.length === Object.keys(b).length && names.every((name) => a[name] === b[name])
}

const carried = (damage: RecordedFailure): Failure => ({ severity: 'error', ...damage })

export const damageOf = (record: CarriedRecord): Failure[] => record.package.damage.map(carried)

/** One failure as JSON, as an AXF Object Footer holds it. */
export function parseFailure(label: string, text: string): Failure {
  const { parse } = valibot()
  try {
    return carried(parse(schemas().failure, JSON.parse(text)))
  } catch {
    return carried({ code: 'RECORD_INVALID', path: label, message: 'it records damage, in a form that is unreadable' })
  }
}

/** `bodyAt` gives the bytes of a metadata record that the package keeps elsewhere, unless they are lost. */
export function profileOf(
  record: CarriedRecord,
  bodyAt: (at: string, sha256?: string) => Uint8Array | undefined,
): Profile {
  const { name, origin } = record.package
  const metadata = record.package.metadata.flatMap(({ path, at, base64, sha256, ...rest }): MetadataRecord[] => {
    const body = path ?? (at === undefined ? Buffer.from(base64 ?? '', 'base64') : bodyAt(at, sha256))
    return body === undefined ? [] : [{ ...rest, body }]
  })
  return {
    ...plainFieldsOf(record.package),
    name: asSegment(name),
    metadata,
    origin: {
      ...origin,
      enclosure: origin.enclosure && safePath(origin.enclosure),
      sidecar: origin.sidecar === undefined ? undefined : Buffer.from(origin.sidecar, 'base64'),
    },
  }
}
