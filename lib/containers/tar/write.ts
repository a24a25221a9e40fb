import { paddingFor, zeros } from '../../streams/bytes.js'
import { ArcpipeError } from '../../errors.js'
import { HardLinks, provenSame } from '../../model/hard-links.js'
import { enforce } from '../../limits.js'
import type { Entry, Piece } from '../../model/model.js'
import { nameFromBytes } from '../../text/names.js'
import { encodeHeader, TAR_BLOCK } from './header.js'

/** Turns pieces into the bytes of a POSIX tar. */
export class TarEncoder {
  readonly #now = Math.floor(Date.now() / 1000) * 1e6
  readonly #hardLinks = new HardLinks()
  #linkedTo: Entry | undefined
  #target = Buffer.alloc(0)

  needsBodyOf = ({ kind }: Entry): boolean => kind === 'link';

  *encode({ entry, offset, bytes, last }: Piece): Generator<Uint8Array> {
    const modified = entry.modified ?? this.#now
    if (entry.kind === 'link') {
      enforce('pathLength', entry.size, entry.path, "the length of the link's target")
      this.#target = Buffer.concat(offset === 0 ? [bytes] : [this.#target, bytes])
      if (last) yield* encodeHeader(entry, modified, { type: 'symlink', target: nameFromBytes(this.#target) })
      return
    }
    if (offset === 0) {
      this.#linkedTo = this.#hardLinks.firstOf(entry)
      yield* encodeHeader(entry, modified, this.#linkedTo && { type: 'link', target: this.#linkedTo.path })
    }
    if (!this.#linkedTo) {
      yield bytes
      if (last) yield* zeros(paddingFor(entry.size, TAR_BLOCK))
    } else if (last && entry.digests && !provenSame(this.#linkedTo, entry)) {
      const reason = `it is said to be a hard link to ${this.#linkedTo.path}, but one of them is damaged; write a zip or AXF`
      throw new ArcpipeError('CHECKSUM_MISMATCH', entry.path, reason)
    }
  }

  end(): Iterable<Uint8Array> {
    return zeros(2 * TAR_BLOCK)
  }
}
