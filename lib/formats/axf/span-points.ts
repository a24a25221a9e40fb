/**
 * Where an object may be cut: on a chunk boundary inside a file or just before one, never between a file and its
 * File Footer; or after the last File Footer. Offsets are in bytes of the unspanned object.
 */
import { paddingFor } from '../../streams/bytes.js'
import { NOT_XML, standInPaths } from '../../model/stand-ins.js'
import { escapeXml } from '../../xml/write.js'
import type { Link } from './fragments.js'
import type { AxfEntry, ObjectDocument } from './read-documents.js'

export class SpanPoints {
  readonly #files: readonly AxfEntry[]
  readonly #storedPath: (path: string) => string

  constructor(
    { folders, deletions, files }: ObjectDocument,
    private readonly chunkSize: number,
    /** Where the closing structures begin. */
    readonly payloadEnd: number,
  ) {
    this.#files = files
    this.#storedPath = standInPaths([...folders, ...deletions, ...files], NOT_XML)
  }

  get payloadStart(): number {
    return this.#startOf(0)
  }

  /** The most that cannot be cut: a file's last chunk and its File Footer. */
  get longestStep(): number {
    return this.#files.reduce((most, _, at) => Math.max(most, this.#startOf(at + 1) - this.#lastPointIn(at)), 0)
  }

  /** In bytes of XML. */
  get longestPath(): number {
    return this.#files.reduce(
      (most, { path }) => Math.max(most, Buffer.byteLength(escapeXml(this.#storedPath(path)))),
      0,
    )
  }

  atOrBefore(offset: number): number {
    if (offset >= this.payloadEnd) return this.payloadEnd
    return Math.min(offset - (offset % this.chunkSize), this.#lastPointIn(this.#fileAt(offset)))
  }

  atOrAfter(offset: number): number {
    return this.atOrBefore(offset) === offset ? offset : this.#startOf(this.#fileAt(offset) + 1)
  }

  /** How a link names a point. */
  describe(offset: number): Pick<Link, 'fileIndex' | 'fileOffset' | 'filePath'> {
    const at = this.#fileAt(offset)
    const { index, size, path } = this.#files[at] as AxfEntry
    return {
      fileIndex: index,
      fileOffset: Math.min(size, offset - this.#startOf(at)),
      filePath: this.#storedPath(path),
    }
  }

  #startOf(at: number): number {
    const file = this.#files[at]
    return file ? file.position * this.chunkSize : this.payloadEnd
  }

  #lastPointIn(at: number): number {
    const size = this.#files[at]?.size ?? 0
    return this.#startOf(at) + Math.max(0, size + paddingFor(size, this.chunkSize) - this.chunkSize)
  }

  /** The last file that starts at or before an offset. */
  #fileAt(offset: number): number {
    let low = 0
    let high = this.#files.length - 1
    while (low < high) {
      const middle = Math.ceil((low + high) / 2)
      if (this.#startOf(middle) <= offset) low = middle
      else high = middle - 1
    }
    return low
  }
}
