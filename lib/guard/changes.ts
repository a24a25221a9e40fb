/** What became of a watched package in the stages that it went through. */
import { mergeDigests } from '../checksums/algorithms.js'
import { updateCrc } from '../checksums/hashers.js'
import { isFailure } from '../errors.js'
import { asAltered, withoutIdentity } from '../model/identity.js'
import type { Description, EndEvent, Entry, Piece } from '../model/model.js'
import { leftOut } from '../model/selection.js'
import type { Blame } from './rules.js'
import { unwatched, type SourceWatch } from './source-watch.js'

export interface ChangeOptions {
  notify?: (message: string) => void
  /** Whether a copy of an entry, described in its place, announces other bytes. */
  copiesReplace?: boolean
}

const isAlike = (a: Entry, b: Entry): boolean => a.path === b.path && a.kind === b.kind && a.size === b.size

export class Changes {
  /** With the source's own entries for the files that are still the same, since its checks know them. */
  readonly description: Description
  #crc = 0

  constructor(
    private readonly watch: SourceWatch,
    given: Description,
    { notify, copiesReplace }: ChangeOptions,
  ) {
    const { entries } = watch
    const byPath = new Map(Array.from(entries, ([entry, { path }]) => [path, entry]))
    const described = new Set(given.files)
    const originalOf = (file: Entry): Entry | undefined => {
      const original = entries.has(file) || copiesReplace ? undefined : byPath.get(file.path)
      const was = original && entries.get(original)
      const isSame = was && isAlike(file, was) && isAlike(original, was) && !described.has(original)
      return isSame && (!was.declared?.length || file.declared?.length) ? updated(original, file) : undefined
    }
    const files = given.files.map((file) => originalOf(file) ?? file)
    const fresh = files.filter((file) => !entries.has(file))
    const kept = new Set(files)
    const gone = (watch.description?.files ?? []).filter((file) => !kept.has(file))
    const resized = files.filter((file) => entries.has(file) && entries.get(file)?.size !== file.size)
    watch.suspects = new Set([...(fresh.length > 0 ? gone : []), ...resized])
    for (const file of files) restoreClaims(file, entries.get(file))
    for (const file of fresh) this.#forgetSource(file)

    const pairs = [...given.folders, ...files].map(
      (entry) => [entry, entries.get(byPath.get(entry.path) as Entry)] as const,
    )
    const hasSameTree =
      fresh.length === 0 && pairs.length === entries.size && pairs.every(([now, was]) => was && isAlike(now, was))
    const hasSameAttributes = pairs.every(([now, was]) => now.mode === was?.mode && now.modified === was?.modified)
    const isRenamed = given.isRenamed ?? (gone.length > 0 && files.some(({ path }) => !byPath.has(path)))
    const description = unwatched({
      ...given,
      files,
      ...(isRenamed && { isRenamed }),
      ...verdictsKept(watch.description, given, kept),
    })
    const changed = hasSameTree ? withoutIdentity(description) : asAltered(description, notify)
    const { uuid, created } = given
    const hasOwnIdentity = uuid !== watch.description?.uuid
    this.description =
      hasSameTree && hasSameAttributes ? description : { ...changed, ...(hasOwnIdentity && { uuid, created }) }
  }

  /** Under a thorough watch, bytes that change under an entry of the source's are an error. */
  check(pieces: readonly Piece[], blame: Blame): void {
    for (const { entry, bytes, last } of this.watch.isThorough ? pieces : []) {
      this.#crc = updateCrc(bytes, this.#crc)
      if (!last) continue
      if (!this.watch.entries.has(entry)) this.#forgetSource(entry)
      else if (this.#crc !== this.watch.crcs.get(entry))
        throw blame(entry.path, 'a file whose bytes change is described by a new entry, which its pieces then carry')
      this.#crc = 0
    }
  }

  /** A stage cannot drop what the source found at its end. */
  completed(end: EndEvent): EndEvent {
    const { findings = [], lateDigests } = this.watch.end ?? {}
    return {
      type: 'end',
      findings: [...new Set([...findings, ...end.findings, ...this.watch.faults()])],
      lateDigests: lateDigests ?? end.lateDigests,
    }
  }

  /** The thorough watch has checked the digests that a copy took along, and they may no longer fit. */
  #forgetSource(file: Entry): void {
    if (this.watch.isThorough) file.declared = file.digests = file.declaredSize = file.outcome = undefined
  }
}

/** A stage cannot take from a file what the source says of it. */
function restoreClaims(file: Entry, was: Entry | undefined): void {
  if (was?.size !== file.size) return
  const lost = was.declared?.filter((digest) => !file.declared?.includes(digest)) ?? []
  if (lost.length > 0) file.declared = [...lost, ...(file.declared ?? [])]
  if (was.declaredSize !== undefined) file.declaredSize = was.declaredSize
  if (was.damage !== undefined) file.damage ??= was.damage
}

/** Nor can it drop what the source has found, or a check of several files that it keeps. */
function verdictsKept(
  source: Description | undefined,
  given: Description,
  kept: ReadonlySet<Entry>,
): Pick<Description, 'findings' | 'checks' | 'doubts'> {
  const failures = source?.findings.filter((finding) => isFailure(finding) && !leftOut.has(finding)) ?? []
  const checks = source?.checks?.filter(({ covers }) => covers.every((file) => kept.has(file))) ?? []
  return {
    findings: [...new Set([...given.findings, ...failures])],
    checks: [...new Set([...(given.checks ?? []), ...checks])],
    doubts: given.doubts ?? source?.doubts,
  }
}

function updated(
  original: Entry,
  { mode, modified, hardLink, mediaType, identifiers, attributes, declared }: Entry,
): Entry {
  if (declared?.length) original.declared = mergeDigests(original.declared, declared)
  return Object.assign(original, { mode, modified, hardLink, mediaType, identifiers, attributes })
}
