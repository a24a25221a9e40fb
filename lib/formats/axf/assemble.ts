/** Joins each file's data with its File Footer, so that a file's last piece comes with what is declared for it. */
import { mergeDigests } from '../../checksums/algorithms.js'
import { ArcpipeError, failure, warning, type Finding } from '../../errors.js'
import { NO_BYTES, type EndEvent, type Piece } from '../../model/model.js'
import type { JobPiece } from '../../streams/hauling.js'
import { checkAgreement, findingsOnPair, furtherDigests } from './agreement.js'
import { KIND, type Container } from './container.js'
import { findingsOn, recordedDamage } from './describe.js'
import { complete, learnFrom } from './facts.js'
import { isPiece, type ReadStructure } from './parts.js'
import { readFileFooter, readObjectDocument, type AxfEntry, type ObjectDocument } from './read-documents.js'
import { repeats } from './usual-footers.js'

export class Assembler {
  readonly findings: Finding[] = []
  readonly #oddities = new Set<string>()
  #current: AxfEntry | undefined
  #unread: JobPiece | undefined

  /** Without `hasPositions`, the structures of its fragments need not agree on those. */
  constructor(
    private readonly label: string,
    private readonly owner: string,
    private readonly hasPositions = true,
  ) {}

  assemble(parts: Iterable<ReadStructure | JobPiece>): Piece[] {
    const pieces: Piece[] = []
    for (const part of parts) {
      if (isPiece(part)) {
        this.#current = part.entry as AxfEntry
        this.#unread = part.unread && part
        if (part.bytes.length > 0)
          pieces.push({ entry: part.entry, offset: part.offset, bytes: part.bytes, last: false })
      } else if (part.kind === KIND.fileFooter && this.#current) {
        const entry = this.#current
        this.#current = undefined
        this.#applyFooter(entry, part)
        const previous = pieces.at(-1)
        if (previous?.entry === entry) previous.last = true
        else pieces.push(this.#unread ?? { entry, offset: entry.size, bytes: NO_BYTES, last: true })
      } else this.findings.push(...this.#findingsOn(part))
    }
    return pieces
  }

  /** After a forward read: holds the Object Footer against the header, by which the files were found, or its `last` repeat. */
  compare(headerContainer: Container, header: ObjectDocument, container: Container, last = header): EndEvent {
    const { label, findings } = this
    if (container.fault) return { type: 'end', findings: [...findings, ...findingsOn(label, container)] }
    const footer = readObjectDocument(label, container)
    const disagreement = checkAgreement(label, last, footer, false)
    if (disagreement) throw disagreement
    const start = this.hasPositions ? container.start : (footer.footerPosition ?? 0) * container.chunkSize
    const isFuller = header.files.some(({ unreadFacts }) => unreadFacts) && complete(header, footer, true)
    const dropped = 'its footer says more than its header, and comes too late to be carried; read it from a file'
    return {
      type: 'end',
      findings: [
        ...findings,
        ...findingsOnPair(label, [headerContainer, last], [{ ...container, start }, footer]),
        ...(isFuller ? [warning('METADATA_DROPPED', label, dropped)] : []),
        ...recordedDamage(label, footer),
      ],
      lateDigests: furtherDigests(header.files, footer),
    }
  }

  #findingsOn(container: Container): Finding[] {
    const { kind, start, fault, description } = container
    if (fault || kind === KIND.payloadStop || !(Object.values(KIND) as string[]).includes(kind))
      return findingsOn(this.label, container)
    const what = kind === KIND.metadata ? `the Generic Metadata "${description}"` : `an ${kind}`
    const message = `${what} lies at byte ${start}, behind the start of its files, and is neither read nor carried`
    return [warning('CONTAINER_IRREGULAR', this.label, message)]
  }

  #noteOddity(message: string): void {
    if (!this.#oddities.has(message)) this.findings.push(warning('CONTAINER_IRREGULAR', this.label, message))
    this.#oddities.add(message)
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
      const twin = readFileFooter(this.label, footer, (message) => this.#noteOddity(message))
      // The standard can be read to begin a FilePath with the root's name.
      if (twin.size !== entry.size || ![twin.path, twin.path.replace(/^[^/]*\//, '')].includes(entry.path))
        return `it describes ${twin.path}, of ${twin.size} bytes`
      if (this.hasPositions && twin.position >= 0 && twin.position !== entry.position)
        return `it gives the position ${twin.position}, but the file lies at ${entry.position}`
      entry.declared = mergeDigests(entry.declared, twin.declared)
      learnFrom(entry, twin)
      return undefined
    } catch (error) {
      if (error instanceof ArcpipeError) return error.reason
      throw error
    }
  }
}
