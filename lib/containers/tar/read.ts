import { haulFrom, type ByteSource } from '../../streams/byte-source.js'
import { unreadPiece } from '../../streams/hauling.js'
import { zeros } from '../../streams/bytes.js'
import { FLUSH, parseBytes, parseValue, type Cursor, type Parsing } from '../../streams/cursor.js'
import { ArcpipeError, warning, type Finding } from '../../errors.js'
import { enforce } from '../../limits.js'
import { NO_BYTES, wholePiece, type Entry, type Piece } from '../../model/model.js'
import { HEAD_SIZE, type Tree } from '../../streams/tree.js'
import { takeInventory } from '../../model/inventory.js'
import type { OpenOptions } from '../container.js'
import { walkTar, type TarMember } from './members.js'
import { withRepeats } from './repeats.js'

const MOST_KEPT = 128 * 2 ** 20

export async function openTar(
  source: ByteSource,
  { keep, scratch, onListed }: Pick<OpenOptions, 'keep' | 'scratch' | 'onListed'>,
): Promise<Tree> {
  const findings: Finding[] = []
  const members = new Map<Entry, TarMember>()
  const kept = new Map<Entry, Buffer>()
  let room = source.size === undefined ? MOST_KEPT : 0

  await parseValue(source, (cursor) =>
    walkTar(cursor, findings, function* (member) {
      const { entry } = member
      members.set(entry, member)
      enforce('entries', members.size, source.label, 'the number of its entries')
      onListed?.(members.size)
      const wish = room > 0 && entry.kind === 'file' && !member.sparse && !member.linkedTo && keep(entry.path)
      if (!wish) return
      const length = wish === 'whole' && entry.size <= room ? entry.size : Math.min(entry.size, HEAD_SIZE)
      kept.set(entry, Buffer.from(yield* cursor.read(length, entry.path)))
      room -= length
    }),
  )
  const hasLinks = resolveHardLinks(members)
  let holes = 0
  for (const { entry, sparse } of members.values())
    if (sparse) enforce('expansion', (holes += entry.size), entry.path, 'the size of the sparse files')
  for (const finding of dropSuperseded(members)) findings.push(finding)
  const inventory = takeInventory(members.keys())
  const memberOf = (entry: Entry): TarMember => members.get(entry) as TarMember
  const repeats = hasLinks && source.size === undefined
  if (repeats) inventory.files.sort((a, b) => memberOf(a).offset - memberOf(b).offset)
  const offsetOf = (file: Entry): number | undefined =>
    file.hardLink === undefined ? undefined : memberOf(file).offset

  const read: Tree['read'] = (files, leavesWork) =>
    parseBytes<Piece>(source.label, source, function* (cursor, emit) {
      for (const entry of files) {
        const member = memberOf(entry)
        const body = kept.get(entry)
        const haul =
          leavesWork && !member.sparse && !member.target && haulFrom(source, entry, { offset: member.offset })
        if (body?.length === entry.size) emit(wholePiece(entry, body))
        else if (haul) emit(unreadPiece(entry, haul, () => read([entry])))
        else yield* readMember(cursor, member, emit)
      }
    })

  return {
    ...inventory,
    findings,
    isSequential: source.size === undefined,
    headOf: (file) => kept.get(file)?.subarray(0, HEAD_SIZE),
    read: repeats ? (files) => withRepeats(files, offsetOf, read, scratch) : read,
  }
}

/** "tar -u" adds a file again when it has changed, and the last counts. Where the times do not show that, both stay, and collide. */
function dropSuperseded(members: Map<Entry, TarMember>): Finding[] {
  const latest = new Map<string, Entry>()
  const findings: Finding[] = []
  for (const entry of members.keys()) {
    const earlier = latest.get(entry.path)
    latest.set(entry.path, entry)
    if (!earlier || earlier.kind === 'folder' || earlier.kind !== entry.kind) continue
    if (!entry.modified || entry.modified < (earlier.modified ?? 0)) continue
    members.delete(earlier)
    findings.push(warning('ENTRY_SKIPPED', entry.path, 'the tar has an earlier version of it too, which is left out'))
  }
  return findings
}

/** Points each hard link at its data, and says whether there are any. */
function resolveHardLinks(members: Map<Entry, TarMember>): boolean {
  const byPath = new Map<string, TarMember>()
  let hasLinks = false
  for (const member of members.values()) {
    const { entry, linkedTo } = member
    if (linkedTo !== undefined) {
      const first = byPath.get(linkedTo)
      if (!first || first.entry.kind === 'folder') {
        throw new ArcpipeError('CONTAINER_DAMAGED', entry.path, `it is a hard link to ${linkedTo}, which the tar lacks`)
      }
      // tar stores a file that is named twice as a link to itself.
      if (linkedTo === entry.path) {
        members.delete(entry)
        continue
      }
      first.entry.hardLink ??= linkedTo
      Object.assign(member, { offset: first.offset, sparse: first.sparse, target: first.target })
      Object.assign(entry, { kind: first.entry.kind, size: first.entry.size, hardLink: first.entry.hardLink })
      hasLinks = true
    }
    byPath.set(entry.path, member)
  }
  return hasLinks
}

export function* readMember(cursor: Cursor, member: TarMember, emit: (piece: Piece) => void): Parsing {
  const { entry, sparse, target } = member
  if (target || entry.size === 0) return emit(wholePiece(entry, target ?? NO_BYTES))
  let offset = 0
  const pass = (bytes: Uint8Array): void =>
    emit({ entry, offset, bytes, last: (offset += bytes.length) === entry.size })
  cursor.position = member.offset
  if (!sparse) return yield* cursor.stream(entry.size, entry.path, pass)
  for (let at = 0; at <= sparse.stretches.length; at += 2) {
    for (const hole of zeros((sparse.stretches[at] ?? entry.size) - offset)) {
      pass(hole)
      yield FLUSH
    }
    yield* cursor.stream(sparse.stretches[at + 1] ?? 0, entry.path, pass)
  }
}
