/** Each object of a set is a change to just one version before it. On any other it would make a tree that never was. */
import { hash } from 'node:crypto'
import { failure, warning, type Finding } from '../../lib/errors.js'
import { isByUs } from '../../lib/formats/axf/read-documents.js'
import type { Description, Entry } from '../../lib/model/model.js'
import { parentOf } from '../../lib/text/names.js'

export interface Member {
  description: Description
  /** All its files, whether they are wanted or not. */
  seen: Entry[]
}

const shareOf = ({ path, kind, size, mode, modified }: Entry): bigint =>
  BigInt(`0x${hash('sha256', JSON.stringify(kind === 'folder' ? [path] : [path, size, mode, modified]))}`)

/**
 * The entries of one version after another. Its mark is of the tree and not of a UUID, since one update may have been
 * made for each copy of a set. Objects hold such marks, so they must never be computed in another way.
 */
class Version {
  readonly entries = new Map<string, Entry>()
  #sum = 0n

  constructor(private readonly isMarked: boolean) {}

  get mark(): string | undefined {
    return this.isMarked ? this.#sum.toString(16).padStart(64, '0') : undefined
  }

  remove(path: string): void {
    const entry = this.entries.get(path)
    if (entry && this.isMarked) this.#sum ^= shareOf(entry)
    this.entries.delete(path)
  }

  put(entry: Entry): void {
    this.remove(entry.path)
    this.entries.set(entry.path, entry)
    if (this.isMarked) this.#sum ^= shareOf(entry)
  }
}

const followed = ({ description }: Member): unknown => description.properties.axf?.CollectedSetFollows

/** Section 9.3. A change that is impossible is carried out as nearly as it can be, and reported. */
export function replayed(
  members: readonly Member[],
  wantsMark: boolean,
): { findings: Finding[]; deleted: Set<string>; mark?: string } {
  const findings: Finding[] = []
  const deleted = new Set<string>()
  // Another product's modes and times may lie only in its File Footers.
  const areOurs = members.every(({ description }) => isByUs({ properties: description.properties.axf ?? {} }))
  const version = new Version(areOurs && (wantsMark || members.some(followed)))
  const { entries } = version
  for (const [at, member] of members.entries()) {
    const { deletions = [], folders, name } = member.description
    const subject = `version ${at + 1} of its Collected Set`
    const note = (path: string, what: string): number =>
      findings.push(warning('MANIFEST_IRREGULAR', path, `${subject} ${what}`))
    if (areOurs && followed(member) !== undefined && followed(member) !== version.mark) {
      const reason = `${subject} was made from another version ${at} than the one at hand`
      findings.push(failure('SET_INCOMPLETE', name, `${reason}; name the right objects with --next`))
    }
    for (const { path } of deletions) if (!entries.has(path)) note(path, 'deletes it, though it is not there')
    const gone = new Set(deletions.map(({ path }) => path))
    const isGone = (path: string): boolean => path !== '' && (gone.has(path) || isGone(parentOf(path)))
    for (const path of gone.size > 0 ? [...entries.keys()].filter(isGone) : []) {
      version.remove(path)
      deleted.add(path)
    }
    for (const { path, attributes } of member.seen) {
      const replaces = attributes?.processing === 'REPLACE'
      if (replaces !== entries.has(path))
        note(path, replaces ? 'replaces it, though it is not there' : 'adds it, though it is there already')
    }
    for (const entry of [...folders, ...member.seen]) {
      version.put(entry)
      deleted.delete(entry.path)
    }
  }
  return { findings, deleted, mark: version.mark }
}
