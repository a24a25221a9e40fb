/** What is to be computed for each file. It is settled before the first body, since a writer plans its layout by it. */
import type { Entry } from '../model/model.js'
import { DEFAULT_ALGORITHM } from './algorithms.js'
import { hashersFor } from './compare.js'
import type { HasherName } from './hashers.js'

interface Duty {
  algorithms: string[]
  hashers: HasherName[]
}

export class Duties {
  /** Most files have the same, and need no record of their own. */
  readonly #usual: Duty
  readonly #others = new Map<Entry, Duty>()
  /** Of files whose digests do not name their algorithm. Each is settled as its file begins. */
  readonly #withRivals = new Map<Entry, HasherName[] | undefined>()

  constructor(files: readonly Entry[], checksums: readonly string[], announced: readonly string[]) {
    const shared = new Map<string, Duty>()
    function dutyOf({ declared = [], hardLink }: Partial<Entry> = {}): Duty {
      const own = declared.map(({ algorithm }) => algorithm)
      // Hard links are joined again only where a digest proves them the same.
      if (hardLink !== undefined && checksums.length === 0) own.push(DEFAULT_ALGORITHM)
      const key = own.length === 1 ? (own[0] as string) : own.join(' ')
      if (!shared.has(key)) {
        const algorithms = [...new Set([...checksums, ...own, ...announced])]
        shared.set(key, { algorithms, hashers: hashersFor(algorithms) })
      }
      return shared.get(key) as Duty
    }
    this.#usual = dutyOf(files[files.length >> 1])
    for (const file of files) {
      const duty = dutyOf(file)
      if (duty !== this.#usual) this.#others.set(file, duty)
      if (file.declared?.some(({ rivals }) => rivals)) this.#withRivals.set(file, undefined)
    }
  }

  /** What a target may record for the file. */
  algorithmsOf(file: Entry): string[] {
    return this.#of(file).algorithms
  }

  hashersOf(file: Entry): HasherName[] {
    const { algorithms, hashers } = this.#of(file)
    if (this.#withRivals.size === 0 || !this.#withRivals.has(file)) return hashers
    const settled =
      this.#withRivals.get(file) ??
      hashersFor([...algorithms, ...(file.declared ?? []).flatMap(({ rivals = [] }) => rivals)])
    this.#withRivals.set(file, settled)
    return settled
  }

  #of(file: Entry): Duty {
    return (this.#others.size > 0 && this.#others.get(file)) || this.#usual
  }
}
