import { constants } from 'node:buffer'
import { createHash, hash, randomUUID } from 'node:crypto'
import { asBuffer } from '../streams/bytes.js'
import { ArcpipeError, isFailure, type Finding } from '../errors.js'
import { inertJson } from '../text/json.js'
import {
  plainFieldsOf,
  type Description,
  type Entry,
  type FormatName,
  type MetadataRecord,
  type Profile,
} from '../model/model.js'
import { timestamp } from '../text/time.js'
import { VERSION } from '../installed/version.js'
import { block, type Lines } from '../xml/write.js'
import type { CarriedRecord, RecordedEntry, RecordedMetadata } from './schema.js'

export const RECORD_VERSION = 2
export const RECORD_NAMESPACE = 'urn:x-arcpipe:carried-record'

/** For the indentation that a manifest gives it. */
const ROOM_AROUND_A_LINE = 16

export type Stamped = Description & { uuid: string; created: string }

/** The description as a target records it: with an identity, and with this conversion in its history. */
export function stamp(description: Description, to: FormatName, time = timestamp()): Stamped {
  const { uuid = randomUUID(), created = time, history, format: from } = description
  return { ...description, uuid, created, history: [...history, { time, from, to, agent: `arcpipe ${VERSION}` }] }
}

export interface RecordOptions {
  base?: string
  deletions?: readonly Entry[]
  entries?: Iterable<RecordedEntry>
  findings?: readonly Finding[]
  /** Where the package keeps a metadata record's bytes. Without a place, they go in the carried record. */
  placeOf?: (record: MetadataRecord) => string | undefined
}

const base64 = (bytes: Uint8Array): string => asBuffer(bytes).toString('base64')

function recordedMetadata(record: MetadataRecord, at: string | undefined): RecordedMetadata {
  const { body, ...rest } = record
  if (typeof body === 'string') return { ...rest, path: body }
  return at === undefined ? { ...rest, base64: base64(body) } : { ...rest, at, sha256: hash('sha256', body) }
}

/** The record as lines of JSON, one for each entry. */
export function* recordLines(profile: Profile, options: RecordOptions): Generator<string> {
  const { origin } = profile
  const about: CarriedRecord['package'] = {
    ...plainFieldsOf(profile),
    metadata: profile.metadata.map((record) => recordedMetadata(record, options.placeOf?.(record))),
    origin: { ...origin, sidecar: origin.sidecar && base64(origin.sidecar) },
    deletions: options.deletions?.map(({ path, kind }) => ({ path, kind })),
    base: options.base,
    damage: (options.findings ?? []).filter(isFailure).map(({ code, path, message }) => ({ code, path, message })),
  }
  const seal = createHash('sha256')
  let length = 0
  const sealed = (value: unknown): string => {
    const json = JSON.stringify(value)
    seal.update(json)
    const text = inertJson(json)
    if ((length += Buffer.byteLength(text) + ROOM_AROUND_A_LINE) > constants.MAX_STRING_LENGTH)
      throw new ArcpipeError(
        'UNSUPPORTED',
        profile.name,
        'its carried record would be too long to read back; write AXF, or several packages',
      )
    return text
  }
  // A reader of version 1 would drop these in silence. Without them, it can go on reading what we write.
  const isFirstVersion =
    (about.owner ?? about.tags ?? about.classType) === undefined && !about.metadata.some((it) => it.about)
  yield `{"version":${isFirstVersion ? 1 : RECORD_VERSION},`
  yield `"package":${sealed(about)},`
  yield '"entries":['
  let separator = ''
  for (const entry of options.entries ?? []) {
    yield separator + sealed(entry)
    separator = ','
  }
  yield `],"sha256":"${seal.digest('hex')}"}`
}

/** The record inside an XML extension point. Comments between its lines keep each run of text short, as libxml2 needs. */
export function recordElement(lines: Lines): Lines {
  function* inRuns(): Generator<string> {
    let run = 0
    for (const line of lines) {
      let text = ''
      for (let at = 0; at < line.length; at += LONGEST_RUN) {
        const part = line.slice(at, at + LONGEST_RUN)
        run += part.length
        text += run > LONGEST_RUN ? `<!---->${part}` : part
        if (run > LONGEST_RUN) run = part.length
      }
      yield text
    }
  }
  return block('arcpipe:record', { 'xmlns:arcpipe': RECORD_NAMESPACE }, inRuns())
}

const LONGEST_RUN = 2 ** 20
