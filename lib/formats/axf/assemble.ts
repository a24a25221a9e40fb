/** Joins each file's data with its File Footer, so that a file's last piece comes with what is declared for it. */
import { mergeDigests } from '../../checksums/algorithms.js'
import { ArcpipeError, failure, warning, type Finding } from '../../errors.js'
import { NO_BYTES, type Digest, type EndEvent, type Entry, type Piece } from '../../model.js'
import { KIND, type Container } from './container.js'
import { findingsOn, recordedDamage } from './describe.js'
import { isPiece, type ReadStructure } from './parts.js'
import { readFileFooter, readObjectDocument, type AxfEntry, type ObjectDocument } from './read-documents.js'

export class Assembler {
  readonly findings: Finding[] = []
  #current: AxfEntry | undefined

  constructor(
    private readonly label: string,
    private readonly owner: string,
  ) {}

  assemble(parts: Iterable<ReadStructure | Piece>): Piece[] {
    const pieces: Piece[] = []
    for (const part of parts) {
      if (isPiece(part)) {
        this.#current = part.entry as AxfEntry
        if (part.bytes.length > 0) pieces.push({ ...part, last: false })
      } else if (part.kind === KIND.fileFooter && this.#current) {
        const entry = this.#current
        this.#current = undefined
        this.#applyFooter(entry, part)
        const previous = pieces.at(-1)
        if (previous?.entry === entry) previous.last = true
        else pieces.push({ entry, offset: entry.size, bytes: NO_BYTES, last: true })
      } else this.findings.push(...findingsOn(this.label, part))
    }
    return pieces
  }

  /** After a forward read: holds the Object Footer against the header, by which the files were found. */
  compare(header: ObjectDocument, container: Container): EndEvent {
    if (container.fault) return { type: 'end', findings: [...this.findings, ...findingsOn(this.label, container)] }
    const footer = readObjectDocument(this.label, container)
    const lateDigests = new Map<Entry, Digest[]>()
    const agrees = (file: AxfEntry, at: number): boolean => {
      const twin = footer.files[at]
      const further = mergeDigests(file.declared, twin?.declared).slice(file.declared?.length ?? 0)
      if (further.length > 0) lateDigests.set(file, further)
      return twin?.path === file.path && twin.size === file.size && twin.position === file.position
    }
    if (footer.uuid !== header.uuid || footer.files.length !== header.files.length || !header.files.every(agrees)) {
      throw new ArcpipeError('MANIFEST_INVALID', this.label, 'its header and its footer list different files')
    }
    return { type: 'end', findings: [...this.findings, ...recordedDamage(this.label, footer)], lateDigests }
  }

  #applyFooter(entry: AxfEntry, footer: Container): void {
    const fault = footer.fault ?? (footer.owner === this.owner ? this.#merge(entry, footer) : 'it is of another object')
    // Where the Object Footer has given its digests, the file is checked all the same.
    if (fault)
      this.findings.push(
        (entry.declared?.length ? warning : failure)(
          'CONTAINER_DAMAGED',
          entry.path,
          `its File Footer is damaged: ${fault}`,
        ),
      )
  }

  #merge(entry: AxfEntry, footer: Container): string | undefined {
    if (repeats(entry, footer)) return undefined
    try {
      const twin = readFileFooter(this.label, footer)
      if (twin.size !== entry.size || twin.path !== entry.path)
        return `it describes ${twin.path}, of ${twin.size} bytes`
      entry.declared = mergeDigests(entry.declared, twin.declared)
      return undefined
    } catch (error) {
      if (error instanceof ArcpipeError) return error.reason
      throw error
    }
  }
}

/** Whether a File Footer plainly says no more than the Object Footer did, which spares parsing it. */
function repeats({ declared, size, position }: AxfEntry, { payload }: Container): boolean {
  if (!declared?.length || payload.length !== 1) return false
  const xml = (payload[0] as Buffer).toString('latin1')
  return (
    xml.includes(` size="${size}" position="${position}"`) &&
    xml.split('<Checksum ').length === declared.length + 1 &&
    declared.every(({ value }) => xml.includes(`>${Buffer.from(value, 'hex').toString('base64')}</Checksum>`))
  )
}
