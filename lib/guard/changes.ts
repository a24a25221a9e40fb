/** What became of a watched package in the stages that it went through. */
import { mergeDigests } from '../checksums/algorithms.js'
import { updateCrc } from '../checksums/hashers.js'
import { asAltered, withoutIdentity, type Description, type EndEvent, type Entry, type Piece } from '../model/model.js'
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
    watch.suspects = new Set(fresh.length > 0 ? gone : [])
    for (const file of fresh) this.#forgetSource(file)

    const pairs = [...given.folders, ...files].map(
      (entry) => [entry, entries.get(byPath.get(entry.path) as Entry)] as const,
    )
    const hasSameTree =
      fresh.length === 0 && pairs.length === entries.size && pairs.every(([now, was]) => was && isAlike(now, was))
    const hasSameAttributes = pairs.every(([now, was]) => now.mode === was?.mode && now.modified === was?.modified)
    const description = unwatched({ ...given, files })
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

function updated(
  original: Entry,
  { mode, modified, hardLink, mediaType, identifiers, attributes, declared }: Entry,
): Entry {
  if (declared?.length) original.declared = mergeDigests(original.declared, declared)
  return Object.assign(original, { mode, modified, hardLink, mediaType, identifiers, attributes })
}
