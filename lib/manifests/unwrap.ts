/** Takes the content back out of a package that we wrote, as its carried record says. */
import { hash } from 'node:crypto'
import { mergeDigests } from '../checksums/algorithms.js'
import { createMultiHasher, firstMismatch } from '../checksums/compare.js'
import { failure, type Finding } from '../errors.js'
import type { Entry, Profile } from '../model/model.js'
import { isWithin, joinPath, parentOf, safePath } from '../text/names.js'
import { damageOf, profileOf } from '../record/read.js'
import type { CarriedRecord, RecordedEntry } from '../record/schema.js'
import { type Tree } from '../streams/tree.js'
import { takeInventory, type Inventory } from '../model/inventory.js'
import type { Listing } from './listing.js'

type Read = Tree['read']

export async function unwrap(
  listing: Listing,
  record: CarriedRecord,
  { read, hasNoOrder }: Pick<Tree, 'read' | 'hasNoOrder'>,
): Promise<{ profile: Profile; inventory: Inventory; findings: Finding[]; isAddedTo: boolean }> {
  const { base = '', metadata } = record.package
  const stored = new Map<string, RecordedEntry>()
  const entries: Entry[] = []
  for (const recorded of record.entries) {
    if (recorded.kind === 'folder') entries.push(restore({ path: '', kind: 'folder', size: 0 }, recorded))
    else stored.set(recorded.at ?? joinPath(base, recorded.path), recorded)
  }
  // An AXF object numbers its files in its own order, which a folder forgets.
  const followsRecord = hasNoOrder && record.package.origin.format === 'axf'
  for (const [path, recorded] of stored) {
    const file = listing.files.get(path)
    if (!file) listing.missing(path, 'the carried record lists it; if it was removed on purpose, remove the record too')
    else if (followsRecord) entries.push(restore(file, recorded))
  }

  const metadataPaths = new Set(metadata.map(({ at }) => at))
  let isAddedTo = false
  const wrapper = new Map<Entry, string>()
  const outOfBase = (path: string): string =>
    path !== base && isWithin(path, base) ? path.slice(base.length + 1) : path
  for (const [path, file] of listing.files) {
    const recorded = stored.get(path)
    if (recorded && followsRecord) continue
    if (recorded) entries.push(restore(file, recorded))
    else if (listing.own.has(file) || metadataPaths.has(path)) wrapper.set(file, path)
    else {
      entries.push(Object.assign(file, { path: outOfBase(path) }))
      isAddedTo = true
    }
  }
  for (const path of addedEmptyFolders(listing, record)) {
    entries.push({ path: outOfBase(path), kind: 'folder', size: 0 })
    isAddedTo = true
  }

  const { bodies, findings } = await checkWrapper(wrapper, metadataPaths, read)
  const profile = profileOf(record, (at, sha256) => {
    const body = bodies.get(at)
    if (!body) listing.missing(at, 'this metadata record is gone from the package')
    else if (hash('sha256', body) === sha256) return body
    else
      findings.push(failure('CHECKSUM_MISMATCH', at, 'this metadata record has changed since the package was written'))
    return undefined
  })
  const renamed = listing.findings.map((finding) => ({
    ...finding,
    path: stored.get(finding.path ?? '')?.path ?? finding.path,
  }))
  return {
    profile,
    inventory: takeInventory(entries),
    findings: [...renamed, ...findings, ...damageOf(record)],
    isAddedTo,
  }
}

function restore(entry: Entry, recorded: RecordedEntry): Entry {
  const { path, kind = 'file', mode, modified, hardLink, mediaType, identifiers, attributes, digests } = recorded
  if (digests) entry.declared = mergeDigests(entry.declared, digests)
  return Object.assign(entry, {
    path: safePath(path),
    kind,
    mode,
    modified,
    hardLink,
    mediaType,
    identifiers,
    attributes,
  })
}

function addedEmptyFolders(listing: Listing, { package: { base = '' }, entries }: CarriedRecord): string[] {
  const accounted = new Set(['', base, ...[...listing.files.keys(), ...listing.folders.keys()].map(parentOf)])
  for (const { path, at } of entries) {
    for (let place = at ?? joinPath(base, path); !accounted.has(place); place = parentOf(place)) {
      accounted.add(place)
    }
  }
  return [...listing.folders.keys()].filter((path) => !accounted.has(path) && isWithin(path, base))
}

/** The wrapper's own files are not content, so the fixity checker will not see them. */
async function checkWrapper(
  files: Map<Entry, string>,
  wanted: Set<string | undefined>,
  read: Read,
): Promise<{ bodies: Map<string, Buffer>; findings: Finding[] }> {
  const bodies = new Map<string, Buffer>()
  const findings: Finding[] = []
  for (const [file, path] of files) {
    const { declared = [] } = file
    const hasher = await createMultiHasher(declared.map(({ algorithm }) => algorithm))
    const kept: Buffer[] = []
    for await (const pieces of read(declared.length > 0 || wanted.has(path) ? [file] : [])) {
      for (const { bytes } of pieces) {
        hasher.update(bytes)
        if (wanted.has(path)) kept.push(Buffer.from(bytes))
      }
    }
    if (wanted.has(path)) bodies.set(path, Buffer.concat(kept))
    const fault = file.damage ?? (wanted.has(path) ? undefined : firstMismatch(declared, hasher.finish()))
    if (fault) findings.push(failure('CHECKSUM_MISMATCH', path, fault))
  }
  return { bodies, findings }
}
