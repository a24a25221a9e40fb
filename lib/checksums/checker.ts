import { ArcpipeError, failure, isFailure, warning, type Failure, type Finding } from '../errors.js'
import type { Description, EndEvent, Entry, JointCheck, PackageEvent, Piece } from '../model.js'
import type { Context } from '../stage.js'
import { repaysThreads } from '../threads.js'
import { DEFAULT_ALGORITHM, isAlgorithm } from './algorithms.js'
import { BatchHasher } from './batch-hasher.js'
import { firstMismatch, hashersFor, matches, type Computed } from './compare.js'
import type { HasherName } from './hashers.js'
import { judge } from './verdict.js'

export interface CheckerOptions extends Context {
  /** Pass damaged files on, marked as such, rather than fail at the first. */
  keepGoing?: boolean
  /** Fail if the source has nothing to check against. */
  needsManifest?: boolean
}

interface Duties {
  /** What a target may record for the file. */
  algorithms: string[]
  hashers: HasherName[]
}

/** The state of one package's check. */
export class Checker {
  readonly hasher: BatchHasher
  /** Settled before the first body, since a writer plans its layout by them. */
  readonly #duties = new Map<Entry, Duties>()
  /** Of a file that has no digests of its own. */
  readonly #commonDuties: Duties
  readonly #watchers = new Map<Entry, JointCheck[]>()
  /** For a source that may declare more at its end. */
  readonly #computed = new Map<Entry, Computed>()
  readonly #uncheckable = new Set<string>()
  readonly #failures: Failure[] = []

  constructor(
    private readonly description: Description,
    private readonly checksums: string[],
    private readonly options: CheckerOptions,
  ) {
    const { files, announced, checks = [] } = description
    const shared = new Map<string, Duties>()
    const common = [...new Set([...checksums, ...announced])]
    this.#commonDuties = { algorithms: common, hashers: hashersFor(common) }
    for (const file of files) {
      if (!file.declared && file.hardLink === undefined) continue
      const own = file.declared?.map(({ algorithm }) => algorithm) ?? []
      // Hard links are joined again only where a digest proves them the same.
      if (file.hardLink !== undefined && checksums.length === 0) own.push(DEFAULT_ALGORITHM)
      const key = own.join(' ')
      if (!shared.has(key)) {
        const algorithms = [...new Set([...checksums, ...own, ...announced])]
        shared.set(key, { algorithms, hashers: hashersFor(algorithms) })
      }
      this.#duties.set(file, shared.get(key) as Duties)
    }
    for (const check of checks) {
      check.start?.()
      for (const file of check.see ? new Set(check.covers) : [])
        this.#watchers.set(file, [...(this.#watchers.get(file) ?? []), check])
    }
    this.hasher = new BatchHasher(
      (file) => this.#dutiesOf(file).hashers,
      repaysThreads(files) ? options.threads : undefined,
    )
  }

  begin(): PackageEvent {
    const { description, options } = this
    if (options.needsManifest && description.lacksManifest) {
      throw new ArcpipeError(
        'NOTHING_TO_VERIFY',
        description.name,
        'it has no manifest, so there is nothing to check against',
      )
    }
    this.#inherit(description.findings)
    return { type: 'description', description: { ...description, computed: this.checksums, checks: undefined } }
  }

  async judgeBatch(pieces: readonly Piece[], digests: readonly Computed[]): Promise<void> {
    for (let at = 0; at < pieces.length; at++) {
      const piece = pieces[at] as Piece
      const { entry, last } = piece
      if (this.#watchers.size > 0) for (const check of this.#watchers.get(entry) ?? []) await check.see?.(piece)
      if (!last) continue
      const computed = digests[at] as Computed
      const { algorithms } = this.#dutiesOf(entry)
      const fault = judge(entry, computed, this.#recordable(entry, algorithms))
      if (this.description.announced.length > 0) this.#computed.set(entry, computed)
      for (const digest of entry.declared ?? [])
        if (matches(digest, computed) === undefined) this.#uncheckable.add(digest.algorithm)
      if (fault) this.#fail(fault)
    }
  }

  async end({ findings, lateDigests }: EndEvent): Promise<PackageEvent> {
    const { name, files, checks = [], lacksManifest } = this.description
    this.#inherit(findings)
    for (const [file, digests] of lateDigests ?? []) {
      const computed = this.#computed.get(file) ?? {}
      const fault = firstMismatch(digests, computed)
      const provesNothing = !digests.some((digest) => matches(digest, computed))
      this.#settle(
        [file],
        fault === undefined ? undefined : failure('CHECKSUM_MISMATCH', file.path, fault),
        provesNothing,
      )
    }
    for (const check of checks) this.#settle(check.covers, await check.finish(), check.provesNothing)
    for (const algorithm of this.#uncheckable) {
      const why = isAlgorithm(algorithm) ? 'its header does not announce them' : 'the algorithm is unknown'
      this.options.report?.(warning('CHECKSUM_UNKNOWN', name, `its ${algorithm} checksums are not checked: ${why}`))
    }
    const isUnproven =
      files.length > 0 && files.every(({ outcome }) => outcome === 'unchecked' || outcome === 'unlisted')
    if (isUnproven && !lacksManifest && this.#failures.length === 0) {
      this.options.report?.(warning('CHECKSUM_ABSENT', name, 'it has no checksum by which any file could be checked'))
    }
    return { type: 'end', findings: this.#failures }
  }

  #dutiesOf(file: Entry): Duties {
    return this.#duties.get(file) ?? this.#commonDuties
  }

  /** An announced algorithm is kept only for the files that turn out to have it. */
  #recordable({ declared = [], hardLink }: Entry, algorithms: string[]): string[] {
    if (this.description.announced.length === 0 || hardLink !== undefined) return algorithms
    return algorithms.filter((name) => this.checksums.includes(name) || declared.some((it) => it.algorithm === name))
  }

  /** Applies a check made after the files have passed. A target can record its failure only in words. */
  #settle(files: readonly Entry[], fault: Failure | undefined, provesNothing = false): void {
    if (!fault) {
      for (const file of provesNothing ? [] : files) if (file.outcome === 'unchecked') file.outcome = 'verified'
    } else if (!files.some(({ outcome }) => outcome === 'mismatched')) {
      const named = files.find(({ path }) => path === fault.path)
      if (named) named.outcome = 'mismatched'
      this.#failures.push(fault)
      this.#fail(fault)
    }
  }

  #fail(fault: Failure): void {
    this.options.report?.(fault)
    this.#stopUnlessKeepingGoing(fault)
  }

  #inherit(findings: readonly Finding[]): void {
    for (const fault of findings.filter(isFailure)) {
      this.#failures.push(fault)
      this.#stopUnlessKeepingGoing(fault)
    }
  }

  #stopUnlessKeepingGoing({ code, path, message }: Failure): void {
    if (!this.options.keepGoing) throw new ArcpipeError(code, path, message)
  }
}
