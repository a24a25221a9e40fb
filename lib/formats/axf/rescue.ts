/** Works out where each file of a damaged object lies, and what else was lost. */
import { paddingFor } from '../../streams/bytes.js'
import { mergeDigests } from '../../checksums/algorithms.js'
import { createMultiHasher, matches } from '../../checksums/compare.js'
import { failure, type Finding } from '../../errors.js'
import { KIND } from './container.js'
import type { AxfEntry } from './read-documents.js'
import { dataBefore, type Remains, type Span } from './remains.js'

export interface Rescued {
  entry: AxfEntry
  start: number
}

async function holdsAt({ source }: Remains, { declared = [], size }: AxfEntry, start: number): Promise<boolean> {
  const hasher = await createMultiHasher(declared.map(({ algorithm }) => algorithm))
  for await (const bytes of source.read(start, start + size)) hasher.update(bytes)
  const computed = hasher.finish()
  return declared.some((digest) => matches(digest, computed))
}

/** The place at which a file's digest holds; the likeliest, if it holds at none. Only a doubt costs a read. */
async function bestOf(remains: Remains, entry: AxfEntry, places: readonly number[]): Promise<number | undefined> {
  const possible = [...new Set(places)].filter((start) => start >= 0 && (start < remains.limit || entry.size === 0))
  for (const start of possible.length > 1 ? possible : []) if (await holdsAt(remains, entry, start)) return start
  return possible[0]
}

export async function rescueFiles(remains: Remains): Promise<{ files: Rescued[]; findings: Finding[] }> {
  const { survivors, chunkSize, header, footer, limit } = remains
  const listed = new Map((footer ?? header)?.files.filter(({ size }) => size >= 0).map((file) => [file.path, file]))
  const found = new Map<string, Rescued>()
  const findings: Finding[] = []
  /** Places whose position in the object is known, and how far damage has shifted each. */
  const anchors: { position: number; shift: number }[] = []

  for (const [at, survivor] of survivors.entries()) {
    const { kind, file, start } = survivor
    if (kind === KIND.header) anchors.push({ position: 0, shift: start })
    if (kind === KIND.footer && footer?.footerPosition)
      anchors.push({ position: footer.footerPosition, shift: start - footer.footerPosition * chunkSize })
    if (!file) continue
    // The standard can be read to begin a FilePath with the root's name.
    const inner = file.path.replace(/^[^/]*\//, '')
    if (listed.get(inner)?.position === file.position) file.path = inner
    const expected = dataBefore(survivor, file, chunkSize)
    const previous = survivors[at - 1]
    const followsOn =
      previous &&
      (previous.file || previous.kind === KIND.payloadStart) &&
      Math.abs(previous.end - expected) < Math.max(chunkSize, 512)
        ? [previous.end]
        : []
    file.declared = mergeDigests(file.declared, listed.get(file.path)?.declared)
    if (file.position >= 0) anchors.push({ position: file.position, shift: expected - file.position * chunkSize })
    const place = await bestOf(remains, file, [expected, ...followsOn])
    // Its beginning is lost, and what is left of it ends at its File Footer.
    if (place === undefined) Object.assign(file, { declaredSize: file.size, size: Math.max(0, file.size + expected) })
    found.set(file.path, { entry: file, start: place ?? 0 })
  }

  let next = 0
  anchors.sort((a, b) => a.position - b.position)
  for (const file of listed.values()) {
    if (found.has(file.path)) continue
    while ((anchors[next]?.position ?? Infinity) < file.position) next++
    const shifts = [anchors[next - 1], anchors[next]].flatMap((anchor) => anchor?.shift ?? [])
    const start = await bestOf(
      remains,
      file,
      [...shifts, 0].map((shift) => file.position * chunkSize + shift),
    )
    const end = Math.min(limit, ...survivors.flatMap((it) => (it.kind === KIND.fragmentFooter ? [it.start] : [])))
    if (
      start === undefined ||
      start > end ||
      (start === end && file.size > 0) ||
      (survivors[1]?.kind === KIND.fragmentHeader && start < (survivors[1]?.end ?? 0))
    ) {
      findings.push(failure('FILE_MISSING', file.path, 'nothing of it survives here'))
      continue
    }
    if (start + file.size > end) Object.assign(file, { declaredSize: file.size, size: end - start })
    else if (!file.declared?.length)
      file.damage = 'its checksum is lost with its File Footer, so it cannot be vouched for'
    found.set(file.path, { entry: file, start })
  }
  const files = [...found.values()].sort((a, b) => a.start - b.start)
  return { files, findings: [...lostStructures(remains, files), ...findings] }
}

/** The header and footer if they are gone, and each stretch that is neither a sound structure nor a file. */
function lostStructures(
  { source, header, footer, survivors, chunkSize, limit }: Remains,
  files: readonly Rescued[],
): Finding[] {
  const lost = (message: string): Finding => failure('CONTAINER_DAMAGED', source.label, message)
  const known: Span[] = [
    ...survivors,
    ...files.map(({ start, entry: { size } }) => ({ start, end: start + size + paddingFor(size, chunkSize) })),
  ]
  const findings = [
    header ? [] : [lost('its Object Header is lost')],
    footer ? [] : [lost('its Object Footer is lost')],
  ].flat()
  known.sort((a, b) => a.start - b.start)
  let reached = known[0]?.start ?? 0
  for (const { start, end } of [...known, ...(footer ? [] : [{ start: limit, end: limit }])]) {
    if (start > reached) findings.push(lost(`bytes ${reached} to ${start} belong to no sound structure or known file`))
    reached = Math.max(reached, end)
  }
  return findings
}
