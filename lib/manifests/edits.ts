/** What someone has changed in a manifest of ours since we wrote it outranks the carried record. */
import { ArcpipeError } from '../errors.js'
import type { MetadataRecord, Profile } from '../model/model.js'
import { parseXml } from '../xml/parse.js'
import { serialise } from '../xml/write.js'
import { dublinCore } from './dublin-core.js'
import type { Reading } from './format.js'

/** Without what a manifest cannot hold, or holds in another form. */
const essence = (text = ''): string => text.replace(/[\s\p{Cc}\p{Cs}\ufffd-\uffff]/gu, '')

/** The same for a record, and for the copy of it that a manifest wraps. */
function fingerprint({ name, body }: Pick<MetadataRecord, 'name' | 'body'>): string {
  if (typeof body === 'string') return body
  try {
    return essence(serialise(parseXml(name, [body])).replace(/ xmlns(:[\w.-]+)?="[^"]*"/g, ''))
  } catch (error) {
    if (error instanceof ArcpipeError) return Buffer.from(body).toString('latin1')
    throw error
  }
}

export function withEdits(recorded: Profile, { profile: native, sidecar }: Reading): Profile {
  const { name, uuid = '', title = name } = recorded
  const edited = (found: string | undefined, written: string | undefined): string | undefined =>
    found === undefined ||
    [essence(written), ...(recorded.tags ?? []).map(({ value }) => essence(value))].includes(essence(found))
      ? undefined
      : found
  const knownIds = new Set([uuid, `urn:uuid:${uuid}`, ...recorded.identifiers.map(({ value }) => value)].map(essence))
  const tagged = (recorded.tags ?? []).map(({ value }) => essence(value))
  for (const value of tagged) knownIds.add(value)
  // A bag-info.txt is a record of its own only once it has tags that we did not put there.
  const isInfoOurs = native.tags?.every(({ value }) => [essence(recorded.owner), ...tagged].includes(essence(value)))
  const wrapped = (native.metadata ?? []).filter(({ body }) => typeof body !== 'string' && !isInfoOurs)
  const ourOwn = [
    dublinCore(recorded),
    dublinCore({ owner: recorded.owner }),
    dublinCore({ summary: recorded.summary }),
  ]
    .filter((xml) => xml !== undefined)
    .map((xml) => ({ name: 'dc.xml', body: Buffer.from(xml) }))
  const knownRecords = new Set(wrapped.length > 0 ? [...recorded.metadata, ...ourOwn].map(fingerprint) : [])
  const edits = {
    title: edited(native.title, title),
    summary: edited(native.summary, recorded.summary ?? title),
    owner: edited(native.owner, recorded.owner),
    securityTag: edited(native.securityTag, recorded.securityTag ?? 'open'),
  }
  const identifiers = (native.identifiers ?? []).filter(({ value }) => value !== '' && !knownIds.has(essence(value)))
  const added = wrapped
    .filter((record) => !knownRecords.has(fingerprint(record)))
    .map((record) => ({ ...record, derived: undefined }))
  const isAmended = Object.values(edits).some(Boolean) || identifiers.length > 0 || recorded.origin.isAmended
  return {
    ...recorded,
    title: edits.title ?? recorded.title,
    summary: edits.summary ?? recorded.summary,
    owner: edits.owner ?? recorded.owner,
    securityTag: edits.securityTag ?? recorded.securityTag,
    origin: { ...recorded.origin, isAmended },
    identifiers: [...recorded.identifiers, ...identifiers],
    metadata: [
      ...recorded.metadata,
      ...added,
      ...(sidecar
        ? [{ kind: 'descriptive' as const, name: 'sidecar.opex', mediaType: 'application/xml', body: sidecar }]
        : []),
    ],
  }
}
