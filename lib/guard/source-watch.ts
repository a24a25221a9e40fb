/** Remembers a package as it went into stages that we did not write, so that what they change is not passed off as it was. */
import { createMultiHasher, firstMismatch, type Computed, type MultiHasher } from '../checksums/compare.js'
import { updateCrc } from '../checksums/hashers.js'
import { faultOf, uncheckable } from '../checksums/verdict.js'
import { failure, type Failure } from '../errors.js'
import type { Description, EndEvent, Entry, PackageEvent, PackageStream, Piece } from '../model/model.js'

/** Under a symbol, the watch follows `{ ...description }` and shows in no JSON. */
const WATCH = Symbol('watch')

type Watched = Description & { [WATCH]?: SourceWatch }

export const watchOf = (description: Watched): SourceWatch | undefined => description[WATCH]

export const unwatched = (description: Description): Watched => ({ ...description, [WATCH]: undefined })

export class SourceWatch {
  /** Each entry, and a copy of it as it was: a stage may change it in place. */
  readonly entries = new Map<Entry, Entry>()
  readonly crcs = new Map<Entry, number>()
  description: Description | undefined
  end: EndEvent | undefined
  /** Files that may come out under another name or with other bytes. Their own digests are checked here, or never. */
  suspects: ReadonlySet<Entry> | undefined
  readonly #computed = new Map<Entry, Computed>()
  #hasher: MultiHasher | undefined

  /** A thorough watch sums every file, and hashes those that pass before the suspects are known. */
  constructor(readonly isThorough = false) {}

  async *over(source: PackageStream): AsyncGenerator<PackageEvent, void> {
    for await (const event of source) {
      if (event.type === 'description') {
        yield { ...event, description: this.#remember(event.description) }
        continue
      }
      if (event.type === 'end') this.end = { ...event, findings: [...event.findings] }
      else for (const piece of this.isThorough || this.suspects?.size ? event.pieces : []) await this.#see(piece)
      yield event
    }
  }

  /** What is wrong with the suspects, as they were in the source. */
  faults(): Failure[] {
    return [...(this.suspects ?? [])].flatMap((entry) => {
      const { path, size, declaredSize } = this.entries.get(entry) as Entry
      const computed = this.#computed.get(entry)
      if (!computed) return entry.damage === undefined ? [] : [failure('CHECKSUM_MISMATCH', path, entry.damage)]
      const late = firstMismatch(this.end?.lateDigests?.get(entry) ?? [], computed)
      const asItWas = {
        ...entry,
        path,
        size,
        declaredSize,
        declared: this.#declaredBy(entry),
        damage: entry.damage ?? late,
      }
      return faultOf(asItWas, computed) ?? uncheckable(asItWas, computed) ?? []
    })
  }

  /** A source may learn a file's digests only as it reads it. */
  #declaredBy(entry: Entry): Entry['declared'] {
    const { declared } = this.entries.get(entry) ?? {}
    return declared?.length ? declared : entry.declared
  }

  #remember(description: Description): Watched {
    const { folders, files, findings, checks } = description
    this.description = { ...description, files: [...files], findings: [...findings], checks: checks && [...checks] }
    for (const entry of [...folders, ...files])
      this.entries.set(entry, { ...entry, declared: entry.declared && [...entry.declared] })
    // The guard behind a module has its watch already, and no guard within the module may act on that.
    return { ...description, [WATCH]: this.isThorough ? undefined : this }
  }

  async #see({ entry, offset, bytes, last }: Piece): Promise<void> {
    if (this.isThorough) this.crcs.set(entry, updateCrc(bytes, this.crcs.get(entry) ?? 0))
    const { announced = [], computed: isChecked } = this.description ?? {}
    if (isChecked || this.suspects?.has(entry) === false) this.#hasher = undefined
    else if (offset === 0)
      this.#hasher = await createMultiHasher([
        ...announced,
        ...(this.#declaredBy(entry) ?? []).flatMap(({ algorithm, rivals = [] }) => [algorithm, ...rivals]),
      ])
    this.#hasher?.update(bytes)
    if (!last || !this.#hasher) return
    this.#computed.set(entry, this.#hasher.finish())
    this.#hasher = undefined
  }
}
