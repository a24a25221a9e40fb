/** Finds the structures and the files' data in an object's bytes. */
import { paddingFor } from '../../streams/bytes.js'
import type { Cursor, Parsing } from '../../streams/cursor.js'
import { ArcpipeError, type ErrorCode } from '../../errors.js'
import { limitOf } from '../../limits.js'
import { wholePiece, type Piece } from '../../model/model.js'
import { damagedAt, GAP, KIND, type Container, type Framing } from './container.js'
import { isPiece, type ReadStructure } from './parts.js'
import { readContainer, type ReadOptions } from './read-container.js'
import { locatesFiles, readObjectDocument, type AxfEntry, type ObjectDocument } from './read-documents.js'
import type { UsualFooters } from './usual-footers.js'

export type Emit = (part: ReadStructure | Piece) => void

/** An object whose header is damaged, or does not locate its files, can be read only from its footer. */
export class NeedsFooter extends ArcpipeError {
  constructor(
    label: string,
    reason = 'its header does not locate its files, and its footer is not at hand',
    code: ErrorCode = 'UNSUPPORTED',
  ) {
    super(code, label, reason)
  }
}

export const framingOf = ({ chunkSize, algorithm = 'SHA-256' }: Container, { uuid }: ObjectDocument): Framing => ({
  uuid,
  chunkSize,
  algorithm,
})

export function sound<Read extends Container>(label: string, container: Read): Read {
  if (container.fault) throw damagedAt(label, container.start, `${container.fault} (${container.kind})`)
  return container
}

export function* readHeader(cursor: Cursor): Parsing<ReadStructure & { document: ObjectDocument }> {
  const header = sound(cursor.label, yield* readContainer(cursor))
  if (header.kind !== KIND.header)
    throw damagedAt(cursor.label, 0, `an object begins with a header, not ${header.kind}`)
  return { ...header, document: readObjectDocument(cursor.label, header) }
}

/** Reads containers up to and including the first of one of these kinds. */
export function* readThrough(cursor: Cursor, kinds: string[], emit: Emit, options?: ReadOptions): Parsing<Container> {
  for (;;) {
    const container = yield* readContainer(cursor, options)
    if (container.kind === KIND.fragmentHeader || container.kind === KIND.fragmentFooter) {
      throw new ArcpipeError('TRUNCATED', cursor.label, 'it is one fragment of a spanned object; start from the first')
    }
    emit(container)
    if (kinds.includes(container.kind)) return container
  }
}

interface Shortcuts {
  leftUnread?: (file: AxfEntry) => Piece | undefined
  usual?: UsualFooters
}

/**
 * Emits each file's data and then its File Footer, or a stand-in for one that is unreadable.
 * Returns whether the cursor ends at a container's edge.
 */
export function* readFiles(
  cursor: Cursor,
  chunkSize: number,
  files: readonly AxfEntry[],
  emit: Emit,
  { leftUnread, usual }: Shortcuts = {},
): Parsing<boolean> {
  const longest = limitOf('xmlToken')
  let inStep = true
  for (const entry of files) {
    let offset = 0
    cursor.position = entry.position * chunkSize
    const whole = entry.size === 0 ? wholePiece(entry) : leftUnread?.(entry)
    if (whole) emit(whole)
    else
      yield* cursor.stream(entry.size, entry.path, (bytes) =>
        emit({ entry, offset, bytes, last: (offset += bytes.length) === entry.size }),
      )
    const start = (cursor.position = entry.position * chunkSize + entry.size + paddingFor(entry.size, chunkSize))
    try {
      const known = usual?.read(cursor, longest)
      if (known) emit(known)
      else {
        const footer = yield* readThrough(cursor, [KIND.fileFooter], emit, { longest })
        usual?.learn(cursor, footer)
      }
      inStep = true
      const next = (entry.nextPosition ?? 0) * chunkSize
      if (next > cursor.position) emit(gap(cursor.position, next, chunkSize))
    } catch (error) {
      if (!isDamage(error)) throw error
      inStep = false
      emit(unreadable(KIND.fileFooter, start, chunkSize))
    }
  }
  return inStep
}

/** Files that share chunks would make a small object hold any amount. */
export function checkPositions(label: string, { files }: ObjectDocument, chunkSize: number): void {
  let free = 1
  for (const { path, position, size } of files) {
    if (!(position >= free && size >= 0)) {
      throw new ArcpipeError('MANIFEST_INVALID', label, `the position or size of ${path} is absent or impossible`)
    }
    free = position + Math.ceil(size / chunkSize) + 1
  }
}

/** Reads a whole object forward, as from a pipe. It emits nothing before it knows that it can. */
export function* readObject(cursor: Cursor, emit: Emit): Parsing<Container | void> {
  let header
  try {
    header = yield* readHeader(cursor)
  } catch (error) {
    throw isDamage(error) && error.code !== 'LIMIT_EXCEEDED'
      ? new NeedsFooter(cursor.label, `${error.reason}; "arcpipe salvage" restores what is left`, error.code)
      : error
  }
  const { document, chunkSize } = header
  if (!locatesFiles(document)) throw new NeedsFooter(cursor.label)
  if (document.files.length === 0) return yield* readEmptyObject(cursor, header, emit)
  checkPositions(cursor.label, document, chunkSize)
  emit(header)
  yield* readThrough(cursor, [KIND.payloadStart], emit)
  const inStep = yield* readFiles(cursor, chunkSize, document.files, emit)
  if (!inStep) cursor.position = Math.max(cursor.position, (document.footerPosition ?? 0) * chunkSize)
  const footer = yield* readFooter(cursor, chunkSize, emit)
  emit(footer)
  return footer
}

/** Emits what precedes the Object Footer. Returns that, or a stand-in for one that is unreadable. */
export function* readFooter(cursor: Cursor, chunkSize: number, emit: Emit): Parsing<Container> {
  try {
    return yield* readThrough(
      cursor,
      [KIND.footer],
      (part) => (isPiece(part) || part.kind !== KIND.footer) && emit(part),
    )
  } catch (error) {
    if (!isDamage(error)) throw error
    return unreadable(KIND.footer, cursor.position, chunkSize)
  }
}

/** Emits File Payload Stop, and whatever else lies before the Object Footer. */
export function* readClosing(cursor: Cursor, chunkSize: number, footerStart: number, emit: Emit): Parsing {
  for (let start; (start = cursor.position) < footerStart;) {
    try {
      emit(yield* readContainer(cursor, { longest: footerStart - start }))
    } catch (error) {
      if (!isDamage(error)) throw error
      return emit(unreadable(KIND.payloadStop, start, chunkSize))
    }
  }
}

export const unreadable = (kind: string, start: number, chunkSize: number): Container => ({
  kind,
  start,
  chunkSize,
  length: 0,
  payload: [],
  owner: '',
  fault: 'it is unreadable',
})

export const gap = (start: number, end: number, chunkSize: number): Container => ({
  ...unreadable(GAP, start, chunkSize),
  end,
  fault: undefined,
})

/** A header with no files may be of an empty object, or may just be bare. */
function* readEmptyObject(cursor: Cursor, header: ReadStructure, emit: Emit): Parsing {
  const containers = [header]
  const keep: Emit = (part) => containers.push(part as Container)
  yield* readThrough(cursor, [KIND.payloadStart], keep)
  let next: Container | undefined
  try {
    next = yield* readContainer(cursor)
  } catch (error) {
    if (!isDamage(error)) throw error
  }
  if (next?.owner !== header.owner || next.kind === KIND.fileFooter) throw new NeedsFooter(cursor.label)
  keep(next)
  if (next.kind !== KIND.footer) yield* readThrough(cursor, [KIND.footer], keep)
  containers.forEach(emit)
}

export const isDamage = (error: unknown): error is ArcpipeError =>
  error instanceof ArcpipeError && (error.code === 'CONTAINER_DAMAGED' || error.code === 'LIMIT_EXCEEDED')
