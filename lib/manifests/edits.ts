/** What someone has changed in a manifest of ours since we wrote it outranks the carried record. */
import { ArcpipeError } from '../errors.js'
import type { MetadataRecord, Profile } from '../model/model.js'
import type { Element } from '../xml/element.js'
import { parseXml } from '../xml/parse.js'
import { serialise } from '../xml/write.js'
import { dublinCore, readDublinCore, SUMMARY_ID } from './dublin-core.js'
import type { Reading } from './format.js'

/** Without what a manifest cannot hold, or holds in another form. */
export const essence = (text = ''): string => text.replace(/[\s\p{Cc}\p{Cs}\ufffd-\uffff]/gu, '')

type Held = Pick<MetadataRecord, 'name' | 'body'>

function rootOf({ name, body }: Held): Element | undefined {
  try {
    return typeof body === 'string' ? undefined : parseXml(name, [body])
  } catch (error) {
    if (error instanceof ArcpipeError) return undefined
    throw error
  }
}

/** The same for a record, and for the copy of it that a manifest wraps. */
function fingerprint(record: Held): string {
  const root = rootOf(record)
  if (root) return essence(serialise(root).replace(/ xmlns(:[\w.-]+)?="[^"]*"/g, ''))
  return typeof record.body === 'string' ? record.body : Buffer.from(record.body).toString('latin1')
}

const fingerprintsOfOwn = ({ summary, owner }: Pick<Profile, 'summary' | 'owner'>): string[] =>
  [{ summary, owner }, { owner }, { summary }]
    .flatMap((fields) => dublinCore(fields) ?? [])
    .map((xml) => fingerprint({ name: 'dc.xml', body: Buffer.from(xml) }))

/** A record that someone has added beside ours is no edit of it. */
function dublinCoreNow(
  recorded: Profile,
  wrapped: readonly MetadataRecord[],
  changed: readonly MetadataRecord[],
): Pick<Profile, 'summary' | 'owner'> {
  const own = fingerprintsOfOwn(recorded)
  if (own.length === 0 || changed.length === 0 || wrapped.some((it) => own.includes(fingerprint(it)))) return {}
  const found = changed.flatMap((record) => {
    const root = rootOf(record)
    const fields = root && readDublinCore(root)
    return fields ? [record.name === `${SUMMARY_ID}.xml` ? fields : { owner: fields.owner }] : []
  })
  return found.find((fields) => Object.values(fields).some(Boolean)) ?? {}
}

export function withEdits(recorded: Profile, { profile: native, sidecar, tagsNow }: Reading): Profile {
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
  const known = new Set(
    wrapped.length > 0 ? [...recorded.metadata.map(fingerprint), ...fingerprintsOfOwn(recorded)] : [],
  )
  const changed = wrapped.filter((record) => !known.has(fingerprint(record)))
  const dc = dublinCoreNow(recorded, wrapped, changed)
  const edits = {
    title: edited(native.title, title),
    summary: edited(native.summary, recorded.summary ?? title) ?? edited(dc.summary, recorded.summary),
    owner: edited(native.owner ?? dc.owner, recorded.owner),
    securityTag: edited(native.securityTag, recorded.securityTag ?? 'open'),
  }
  const identifiers = (native.identifiers ?? []).filter(({ value }) => value !== '' && !knownIds.has(essence(value)))
  const owner = edits.owner ?? recorded.owner
  const tags = tagsNow?.({ ...recorded, owner }) ?? recorded.tags
  const saysNoMore = new Set(fingerprintsOfOwn(dc))
  const added = changed.filter((it) => !saysNoMore.has(fingerprint(it))).map((it) => ({ ...it, derived: undefined }))
  const isAmended =
    Object.values(edits).some(Boolean) || identifiers.length > 0 || tags !== recorded.tags || recorded.origin.isAmended
  return {
    ...recorded,
    title: edits.title ?? recorded.title,
    summary: edits.summary ?? recorded.summary,
    owner,
    tags,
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
