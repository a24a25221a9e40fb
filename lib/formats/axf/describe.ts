/** From an object's header or footer, and the containers before its payload, to the model. */
import { failure, warning, type Finding } from '../../errors.js'
import { blankProfile, type Description, type MetadataRecord, type Profile } from '../../model/model.js'
import { asSegment } from '../../text/names.js'
import { damagedMark, looksLikeRecord } from '../../record/marks.js'
import { damageOf, parseFailure, parseRecord, profileOf } from '../../record/read.js'
import { GAP, KIND, type Container } from './container.js'
import { gap } from './parse.js'
import type { ObjectDocument } from './read-documents.js'
import { entityNameOf, RECORD_DESCRIPTION } from './vocabulary.js'

const KNOWN_KINDS: readonly string[] = Object.values(KIND)

/** What is wrong with a container, or worth knowing about it. */
export function findingsOn(label: string, { kind, start, end, fault }: Container): Finding[] {
  if (kind === GAP)
    return [
      warning(
        'CONTAINER_IRREGULAR',
        label,
        `bytes ${start} to ${end} belong to no file that it lists, and are passed over`,
      ),
    ]
  if (fault && (kind === KIND.header || kind === KIND.footer)) {
    const [lost, used] =
      kind === KIND.header ? ['Header', 'Object Footer'] : ['Footer', 'Object Header and the File Footers']
    return [
      warning('CONTAINER_DAMAGED', label, `its Object ${lost} is damaged (${fault}), so it is read by its ${used}`),
    ]
  }
  if (fault)
    return [
      (kind === KIND.payloadStart || kind === KIND.payloadStop ? warning : failure)(
        'CONTAINER_DAMAGED',
        label,
        `its ${kind} at byte ${start} is damaged: ${fault}`,
      ),
    ]
  if (KNOWN_KINDS.includes(kind)) return []
  return [warning('CONTAINER_IRREGULAR', label, `a container of the unknown kind ${kind} is passed over`)]
}

export const recordedDamage = (label: string, { damage }: ObjectDocument): Finding[] =>
  damage.map((json) => parseFailure(label, json))

/** What a forward reader must compute. With no ChecksumType, the container's own algorithm is the best guess. */
export const announcedBy = ({ algorithms }: ObjectDocument, containerAlgorithm = 'SHA-256'): string[] =>
  algorithms.length > 0 ? algorithms : [containerAlgorithm]

export function describeObject(label: string, document: ObjectDocument, opening: readonly Container[]): Description {
  const { root, folders, files, deletions, uuid, created, properties } = document
  const { profile, damage, isOurs } = profileFor(
    label,
    document,
    opening.filter(({ kind }) => kind === KIND.metadata),
  )
  if (!isOurs || document.hasFullerFileFooters)
    noteUnreadFacts(document, opening[0]?.chunkSize ?? document.chunkSize ?? 0)
  return {
    ...profile,
    format: 'axf',
    uuid,
    // The package may be older than its first AXF object.
    created: (profile.uuid === uuid ? profile.created : undefined) ?? created,
    owner: entityNameOf(properties.ObjectOwner),
    root,
    folders,
    files,
    announced: [],
    deletions: deletions.length > 0 ? deletions : undefined,
    properties: { ...profile.properties, axf: { ...properties, ...(created && { CreationTime: created }) } },
    findings: [...findingsOnOpening(label, document, opening), ...damage],
  }
}

/** Of a File Footer's last chunk, so much is taken to be XML at most. On a tape the rest of it is padding. */
const LONGEST_TAIL = 8192

/** The gap before the next file shows how long a File Footer can be. */
function noteUnreadFacts({ files, footerPosition }: ObjectDocument, chunkSize: number): void {
  for (const file of files) {
    const chunks = (file.nextPosition ?? footerPosition ?? NaN) - file.position - Math.ceil(file.size / chunkSize)
    const length = (chunks - 1) * chunkSize + Math.min(chunkSize, LONGEST_TAIL)
    const isExact = chunkSize <= LONGEST_TAIL || file.nextPosition !== undefined
    file.unreadFacts = length > 0 && isExact ? Math.min(length, 2 ** 16) : LONGEST_TAIL
  }
}

function findingsOnOpening(label: string, { files }: ObjectDocument, opening: readonly Container[]): Finding[] {
  const findings = opening.flatMap((container) => findingsOn(label, container))
  const sound = opening.filter(({ fault }) => !fault)
  const stranger = sound.find(({ owner, chunkSize }) => owner !== sound[0]?.owner || chunkSize !== sound[0].chunkSize)
  if (stranger)
    findings.push(
      failure('CONTAINER_DAMAGED', label, `its ${stranger.kind} at byte ${stranger.start} is of another object`),
    )
  for (const { description, start } of sound.filter(({ isDescriptionGuessed }) => isDescriptionGuessed))
    findings.push(
      warning(
        'ENCODING_GUESSED',
        label,
        `the description "${description}" at byte ${start} is not in the encoding that it states`,
      ),
    )
  const { kind, end = Infinity, chunkSize = 0 } = sound.at(-1) ?? {}
  const payloadStart = (files[0]?.position ?? 0) * chunkSize
  if (kind === KIND.payloadStart && payloadStart > end)
    findings.push(...findingsOn(label, gap(end, payloadStart, chunkSize)))
  return findings
}

function profileFor(
  label: string,
  document: ObjectDocument,
  containers: readonly Container[],
): { profile: Profile; damage: Finding[]; isOurs: boolean } {
  const bodyOf = (container: Container | undefined): Buffer | undefined =>
    container && !container.fault ? Buffer.concat(container.payload) : undefined
  const unclaimed = new Set(containers)
  const marked = containers.findLast(({ description }) => description === RECORD_DESCRIPTION)
  // No checksum covers a container's description.
  const isRecord = ({ payload }: Container): boolean =>
    looksLikeRecord(payload[0]?.toString('utf8', 0, 16 * 1024) ?? '')
  const carrier = marked ?? containers.slice(-1).find(isRecord)
  const text = bodyOf(carrier)?.toString()
  const record = text === undefined ? undefined : parseRecord(label, text)
  unclaimed.delete(carrier as Container)

  const profile = record
    ? profileOf(record, (at) => {
        const container = containers[Number(at) - 1]
        unclaimed.delete(container as Container)
        return bodyOf(container)
      })
    : foreignProfile(document)
  for (const container of unclaimed) {
    const body = bodyOf(container)
    const name = container.description || `metadata-${containers.indexOf(container) + 1}`
    const mediaType = container.mediaType || 'application/octet-stream'
    if (body) profile.metadata.push({ kind: 'other', name, mediaType, body } satisfies MetadataRecord)
  }
  return {
    profile,
    isOurs: record !== undefined,
    damage: record ? [...(marked ? [] : [damagedMark(label)]), ...damageOf(record)] : [],
  }
}

function foreignProfile({ name, title, summary, identifiers, uuid }: ObjectDocument): Profile {
  const profile = blankProfile(asSegment(name ?? title ?? uuid), 'axf')
  return { ...profile, title: title === profile.name ? undefined : title, summary, identifiers }
}
