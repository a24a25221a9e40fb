/** Most mismatches in real packages come from a transfer, or from git, that changed the line ends of a text. */
import type { Entry, Piece } from '../model/model.js'
import { isLarge } from '../streams/hauling.js'
import { createMultiHasher, matches } from './compare.js'

const mayBeText = (bytes: Uint8Array): boolean => !bytes.subarray(0, 4096).includes(0)

export class LineEnds {
  /** Texts that come in several pieces, as far as they have come. */
  readonly #begun = new Map<Entry, Buffer[]>()

  /** Gives a file's bytes with its last piece, if it is one that a hint could be given for. */
  see({ entry, offset, bytes, last }: Piece): Uint8Array[] | undefined {
    if (isLarge(entry)) return undefined
    if (offset === 0 && last) return [bytes]
    const isChecked = entry.declared !== undefined || entry.declaredSize !== undefined
    if (offset === 0 && isChecked && mayBeText(bytes)) this.#begun.set(entry, [])
    const chunks = this.#begun.get(entry)
    chunks?.push(Buffer.from(bytes))
    if (last) this.#begun.delete(entry)
    return last ? chunks : undefined
  }
}

/** Says so, if the file would be as declared with other line ends. */
export async function lineEndHint(
  { declared = [], declaredSize }: Entry,
  chunks: readonly Uint8Array[],
): Promise<string | undefined> {
  const bytes = Buffer.concat(chunks)
  if (!mayBeText(bytes)) return undefined
  const text = bytes.toString('latin1')
  for (const [name, end] of [
    ['LF', '\n'],
    ['CRLF', '\r\n'],
  ] as const) {
    const other = text.replace(/\r?\n/g, end)
    if (other === text || (declared.length === 0 && other.length !== declaredSize)) continue
    const hasher = await createMultiHasher(declared.map(({ algorithm }) => algorithm))
    hasher.update(Buffer.from(other, 'latin1'))
    const computed = hasher.finish()
    if (declared.length === 0) return `with ${name} line ends it would have that size`
    if (declared.some((digest) => matches(digest, computed)))
      return `only its line ends differ: with ${name} it would match`
  }
  return undefined
}
