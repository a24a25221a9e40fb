import type { Entry } from './model.js'

/** Remembers the first file of each group of hard links, so that a writer can link the later ones to it. */
export class HardLinks {
  readonly #firsts = new Map<string, Entry>()

  /** The earlier file that this one should be a link to, if there is one. */
  firstOf(entry: Entry): Entry | undefined {
    if (entry.hardLink === undefined || entry.kind !== 'file') return undefined
    const first = this.#firsts.get(entry.hardLink)
    if (!first) this.#firsts.set(entry.hardLink, entry)
    return first?.size === entry.size ? first : undefined
  }
}

/** A package's word that two files are one is believed only where their digests agree. */
export const provenSame = (a: Entry, b: Entry): boolean =>
  (a.digests ?? []).some(
    ({ algorithm, value }) =>
      /[^0]/.test(value) && b.digests?.some((other) => other.algorithm === algorithm && other.value === value),
  )
