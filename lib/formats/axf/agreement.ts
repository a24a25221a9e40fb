/** Holds an object's header and footer against each other, and against where they lie. */
import { mergeDigests } from '../../checksums/algorithms.js'
import { ArcpipeError, failure, warning, type Finding } from '../../errors.js'
import type { Digest, Entry } from '../../model/model.js'
import type { Container } from './container.js'
import { readObjectDocument, type AxfEntry, type ObjectDocument } from './read-documents.js'

type Read = [Container, ObjectDocument]

/** What a header or footer says of itself that is not so, and what it has that we do not know. */
export function findingsOnDocument(label: string, [container, document]: Read, footerStart: number): Finding[] {
  const { chunkSize, footerPosition, oddities } = document
  const lies = footerStart / container.chunkSize
  const messages = [
    ...oddities,
    chunkSize !== undefined &&
      chunkSize !== container.chunkSize &&
      `it gives a ChunkSize of ${chunkSize}, but its chunks are of ${container.chunkSize}`,
    footerPosition !== undefined &&
      footerPosition !== lies &&
      `it gives a FooterPosition of ${footerPosition}, but its footer lies at ${lies}`,
  ]
  return messages.flatMap((message) => (message ? [warning('CONTAINER_IRREGULAR', label, message)] : []))
}

export function findingsOnPair(label: string, header: Read, footer: Read): Finding[] {
  const [first] = header
  const [last] = footer
  const isOneObject = first.owner === last.owner && first.chunkSize === last.chunkSize
  return [
    ...findingsOnDocument(label, header, last.start),
    ...findingsOnDocument(label, footer, last.start),
    ...(isOneObject
      ? []
      : [failure('CONTAINER_DAMAGED', label, 'its header and its footer are marked as of different objects')]),
  ]
}

const differ = (given: number, other: number): boolean => given >= 0 && given !== other

/** A header may leave out files, sizes and positions, if `mayBeBare`. What it does say must be so in the footer. */
function disagreement(header: ObjectDocument, footer: ObjectDocument, mayBeBare: boolean): string | undefined {
  if (header.uuid !== footer.uuid) return `they give the UUIDs ${header.uuid} and ${footer.uuid}`
  const set = ['CollectedSetUUID', 'CollectedSetSequence'].find((it) => header.properties[it] !== footer.properties[it])
  if (set) return `they give different values for ${set}`
  if (header.files === footer.files) return undefined
  const twins = new Map(footer.files.map((file) => [file.path, file]))
  for (const { path, kind, size, position } of header.files) {
    const twin = twins.get(path)
    if (!twin) return `only the header lists ${path}`
    if (
      differ(size, twin.size) ||
      (position > 0 && position !== twin.position) ||
      (kind === 'link' && twin.kind !== kind)
    )
      return `they give different sizes or places for ${path}`
    twins.delete(path)
  }
  if (mayBeBare && header.files.length === 0) return undefined
  const [extra] = twins.keys()
  if (extra !== undefined) return `only the footer lists ${extra}`
  return onlyInOne(header.folders, footer.folders) ?? onlyInOne(header.deletions, footer.deletions)
}

function onlyInOne(inHeader: readonly Entry[], inFooter: readonly Entry[]): string | undefined {
  const unmatched = new Set(inFooter.map(({ path }) => path))
  const path = inHeader.find((entry) => !unmatched.delete(entry.path))?.path ?? [...unmatched][0]
  return path === undefined ? undefined : `only one of them lists ${path}`
}

export function checkAgreement(
  label: string,
  header: ObjectDocument,
  footer: ObjectDocument,
  mayBeBare: boolean,
): ArcpipeError | undefined {
  const reason = disagreement(header, footer, mayBeBare)
  return reason === undefined
    ? undefined
    : new ArcpipeError('MANIFEST_INVALID', label, `its header and its footer disagree: ${reason}`)
}

/** For each file, the digests that only the other document has. */
export function furtherDigests(files: readonly AxfEntry[], other: ObjectDocument): Map<Entry, Digest[]> {
  const twins = new Map(other.files.flatMap(({ path, declared }) => (declared?.length ? [[path, declared]] : [])))
  const further = new Map<Entry, Digest[]>()
  for (const file of twins.size > 0 ? files : []) {
    const digests = mergeDigests(file.declared, twins.get(file.path)).slice(file.declared?.length ?? 0)
    if (digests.length > 0) further.set(file, digests)
  }
  return further
}

export function addDigestsFrom(other: ObjectDocument, files: readonly AxfEntry[]): void {
  for (const [file, digests] of furtherDigests(files, other)) file.declared = [...(file.declared ?? []), ...digests]
}

const CHECKSUMS = /<Checksums>(?:<Checksum algorithm="[^"<]*">[^<]*<\/Checksum>)*<\/Checksums>/g

/** The bytes of a header or footer in three parts, of which the File Tree is the second. */
function split({ payload }: Pick<Container, 'payload'>): [Buffer, Buffer, Buffer] | undefined {
  const xml = payload.length === 1 ? (payload[0] as Buffer) : Buffer.concat(payload)
  const start = xml.indexOf('<FileTree')
  const end = xml.lastIndexOf('</FileTree>') + '</FileTree>'.length
  return start < 0 || end <= start ? undefined : [xml.subarray(0, start), xml.subarray(start, end), xml.subarray(end)]
}

const STRETCH = 64 * 1024

/** It goes stretch by stretch, since each may be hundreds of megabytes. */
function isSameButForChecksums(bare: Buffer, full: Buffer): boolean {
  let at = 0
  for (let start = 0, end; start < full.length; start = end) {
    const next = full.indexOf('<File ', start + STRETCH)
    end = next < 0 ? full.length : next
    if (end - start > 256 * STRETCH) return false
    const text = full.toString('latin1', start, end).replace(CHECKSUMS, '')
    if (text !== bare.toString('latin1', at, (at += text.length))) return false
  }
  return at === bare.length
}

/**
 * Reads a header for comparison with its footer. Where its File Tree is the footer's to the byte, but for the
 * checksums, the tree is not parsed again, and the result has the footer's own.
 */
export function readHeaderBeside(
  label: string,
  header: Container,
  footer: Container,
  known: ObjectDocument,
): ObjectDocument {
  const [before, tree, after] = split(header) ?? []
  const other = split(footer)?.[1]
  if (!before || !tree || !after || !other || !isSameButForChecksums(tree, other))
    return readObjectDocument(label, header)
  const { folders, files, deletions } = known
  const bare = readObjectDocument(label, { kind: header.kind, payload: [before, after] })
  return { ...bare, folders, files, deletions }
}
