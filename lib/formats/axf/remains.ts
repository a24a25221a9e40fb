/** What is left of the objects in a damaged source, from the containers that survive in it. */
import type { ByteSource, SeekableSource } from '../../streams/byte-source.js'
import { paddingFor } from '../../streams/bytes.js'
import { ArcpipeError } from '../../errors.js'
import { safePath } from '../../text/names.js'
import { KIND, type Container } from './container.js'
import { readFileFooter, readObjectDocument, type AxfEntry, type ObjectDocument } from './read-documents.js'
import { findContainers } from './search.js'

export interface Span {
  start: number
  end: number
}

export interface Survivor extends Span {
  kind: string
  /** Of a File Footer. */
  file?: AxfEntry
  /** Of Generic Metadata. */
  container?: Container
}

/** One object. Its offsets are those of `source`, in which its fragments are joined. */
export interface Remains {
  source: SeekableSource
  chunkSize: number
  survivors: Survivor[]
  header?: ObjectDocument
  footer?: ObjectDocument
  /** Where the next object begins, or the source ends. */
  limit: number
}

type Gathered = Omit<Remains, 'source' | 'limit'>

export const dataBefore = ({ start }: Span, { size }: AxfEntry, chunkSize: number): number =>
  start - size - paddingFor(size, chunkSize)

function ifReadable<Result>(read: () => Result): Result | undefined {
  try {
    return read()
  } catch (error) {
    if (error instanceof ArcpipeError) return undefined
    throw error
  }
}

/** A medium may hold many objects, and a file holds one. */
export async function findRemains(source: ByteSource, isMedium: boolean): Promise<Remains[]> {
  const objects = new Map<string, Gathered>()
  const mediumStructures: Span[] = []
  const size = await findContainers(source, (container, end) => {
    const { kind, owner, start, chunkSize } = container
    if (kind === KIND.index || kind === KIND.mediumIdentifier) return void mediumStructures.push({ start, end })
    const object = objects.get(owner) ?? { chunkSize, survivors: [] }
    const file = kind === KIND.fileFooter ? ifReadable(() => fileOf(source.label, container)) : undefined
    if (kind === KIND.header) object.header ??= ifReadable(() => readObjectDocument(source.label, container))
    if (kind === KIND.footer) object.footer ??= ifReadable(() => readObjectDocument(source.label, container))
    if (file || kind !== KIND.fileFooter)
      object.survivors.push({ kind, start, end, file, container: kind === KIND.metadata ? container : undefined })
    objects.set(owner, object)
  })
  const all = [...objects.values()].filter(({ survivors }) => survivors.length > 0)
  const outermost = all.filter(
    (object) =>
      !all.some((other) => other !== object && encloses(other, object, isMedium ? mediumStructures : undefined)),
  )
  const whole = { label: source.label, size, read: (start?: number, end?: number) => source.read(start, end) }
  return outermost.map((object) => {
    const last = object.survivors.at(-1)?.end ?? 0
    const next = [
      ...outermost.flatMap(({ survivors }) => survivors[0] ?? []),
      ...(isMedium ? mediumStructures : []),
    ].map(({ start }) => start)
    return joined(object, whole, Math.min(size, ...next.filter((start) => start >= last)))
  })
}

function fileOf(label: string, container: Container): AxfEntry | undefined {
  const file = readFileFooter(label, container)
  file.path = safePath(file.path)
  return file.path !== '' && file.size >= 0 ? file : undefined
}

/** Whether one object is a file of another. */
function encloses(outer: Gathered, inner: Gathered, mediumStructures: readonly Span[] | undefined): boolean {
  const { start } = inner.survivors[0] as Survivor
  const before = outer.survivors.findLast(({ end }) => end <= start)
  const after = outer.survivors.find((survivor) => survivor.start > start)
  if (after?.file && dataBefore(after, after.file, outer.chunkSize) <= start) return true
  if (before && after) return before.kind !== KIND.fragmentFooter && after.kind !== KIND.header
  // The outer object breaks off, and in a file nothing else can follow it. On a medium, an index would.
  const isOpen = before !== undefined && before.kind !== KIND.footer && before.kind !== KIND.fragmentFooter
  if (isOpen) return !mediumStructures?.some((it) => it.start >= before.end && it.start < start)
  const planned = after?.kind === KIND.footer ? (outer.footer?.footerPosition ?? 0) * outer.chunkSize : 0
  return after !== undefined && (!mediumStructures || after.start - planned <= start) && after.kind !== KIND.header
}

/** Cuts out what links one fragment to the next, so that a file that was spanned lies in one piece. */
function joined(object: Gathered, source: SeekableSource, limit: number): Remains {
  const cuts = object.survivors.flatMap(({ kind, start }, at): Span[] => {
    const resumes =
      kind === KIND.fragmentFooter &&
      object.survivors.slice(at + 1, at + 3).find((it) => it.kind === KIND.fragmentHeader)
    return resumes ? [{ start, end: resumes.end }] : []
  })
  const moved = (offset: number): number =>
    cuts.reduce((result, cut) => result - (cut.end <= offset ? cut.end - cut.start : 0), offset)
  const kept = [0, ...cuts.map(({ end }) => end)].map((start, at) => ({ start, end: cuts[at]?.start ?? source.size }))
  return {
    ...object,
    limit: moved(limit),
    survivors: object.survivors
      .filter(({ start }) => !cuts.some((cut) => cut.start <= start && start < cut.end))
      .map((it) => ({ ...it, start: moved(it.start), end: moved(it.start) + it.end - it.start })),
    source: {
      label: source.label,
      size: moved(source.size),
      async *read(start = 0, end = Infinity) {
        for (const part of kept) {
          const shift = part.start - moved(part.start)
          const from = Math.max(part.start, start + shift)
          const to = Math.min(part.end, end + shift)
          if (from < to) yield* source.read(from, end === Infinity && to === source.size ? undefined : to)
        }
      },
    },
  }
}
