import { ArcpipeError, asError, failure, isFailure, warning, type Failure, type Finding } from '../errors.js'
import type { Description, Digest, EndEvent, Entry, JointCheck, PackageEvent } from '../model/model.js'
import { Crew } from '../streams/crew.js'
import { Placed, type JobPiece } from '../streams/hauling.js'
import type { Context } from '../streams/stage.js'
import { isAlgorithm } from './algorithms.js'
import { BatchHasher } from './batch-hasher.js'
import { firstMismatch, matches, type Computed } from './compare.js'
import { Duties } from './duties.js'
import type { HasherName } from './hashers.js'
import { lineEndHint, LineEnds } from './line-ends.js'
import { crcMismatch, judge, uncheckable, whyUnchecked } from './verdict.js'

export interface CheckerOptions extends Context {
  /** Pass damaged files on, marked as such, rather than fail at the first. */
  keepGoing?: boolean
  /** Fail if the source has nothing to check against. */
  needsManifest?: boolean
  /** @internal Each piece is to have its `crc`. */
  givesCrc?: boolean
}

/** The state of one package's check. */
export class Checker {
  readonly hasher: BatchHasher
  readonly #duties: Duties
  readonly #watchers = new Map<Entry, JointCheck[]>()
  /** For a source that may declare more at its end. */
  readonly #computed = new Map<Entry, Computed>()
  /** Digests that cover a file without being its own, and did not prove it. */
  readonly #indirect = new Map<Entry, Digest[]>()
  readonly #lineEnds = new LineEnds()
  readonly #uncheckable = new Set<string>()
  /** By what they say, since a second checker meets the first one's again. */
  readonly #failures = new Map<string, Failure>()

  constructor(
    private readonly description: Description,
    private readonly checksums: string[],
    private readonly options: CheckerOptions,
  ) {
    const { files, announced, checks = [] } = description
    this.#duties = new Duties(files, checksums, announced)
    for (const check of checks) {
      check.start?.()
      for (const file of check.see ? new Set(check.covers) : [])
        this.#watchers.set(file, [...(this.#watchers.get(file) ?? []), check])
    }
    this.hasher = new BatchHasher(
      (piece) => this.hashersOf(piece),
      (name) => new Crew(name, options.threads).expect(files),
    )
  }

  hashersOf({ entry, bytes, declaredCrc }: JobPiece): HasherName[] {
    if (bytes instanceof Placed)
      throw new Error(`the bytes of ${entry.path} have gone ahead, and cannot be hashed again`)
    const own = this.#duties.hashersOf(entry)
    return (declaredCrc === undefined && !this.options.givesCrc) || own.includes('CRC32') ? own : [...own, 'CRC32']
  }

  /** Whether a check needs the file's bytes on this thread. */
  mustSee(file: Entry): boolean {
    return this.#watchers.has(file)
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
    for (const doubt of description.doubts ?? []) {
      if (!options.needsManifest) options.report?.(warning(doubt.code, doubt.path, doubt.message))
      else {
        this.#keep(doubt)
        this.#fail(doubt)
      }
    }
    // Where no more checksums can turn up, this need not wait for the last byte.
    if (!options.keepGoing && description.announced.length === 0 && !description.checks?.length)
      this.#failUncheckable(
        description.files.filter(({ declared }) => declared?.every(({ algorithm }) => !isAlgorithm(algorithm))),
      )
    const checking = { computed: this.checksums, keepsGoing: options.keepGoing, checks: undefined, doubts: undefined }
    return { type: 'description', description: { ...description, ...checking } }
  }

  async judgeBatch(pieces: readonly JobPiece[], digests: readonly Computed[]): Promise<void> {
    for (let at = 0; at < pieces.length; at++) {
      const piece = pieces[at] as JobPiece
      const { entry, last } = piece
      if (this.#watchers.size > 0) for (const check of this.#watchers.get(entry) ?? []) await check.see?.(piece)
      const body = this.#lineEnds.see(piece)
      const computed = this.#afterCrc(piece, digests[at] as Computed)
      if (!last) continue
      const algorithms = this.#duties.algorithmsOf(entry)
      const fault = judge(entry, computed, this.#recordable(entry, algorithms))
      if (this.description.announced.length > 0) this.#computed.set(entry, computed)
      for (const digest of entry.declared ?? []) {
        if (matches(digest, computed) === undefined) this.#uncheckable.add(digest.algorithm)
        if (digest.rivals && computed[digest.algorithm as HasherName] === digest.value) digest.rivals.length = 0
      }
      if (!fault) continue
      const hint = body && (await lineEndHint(entry, body))
      this.#fail(hint ? { ...fault, message: `${fault.message}; ${hint}` } : fault)
    }
  }

  async end({ findings, lateDigests }: EndEvent): Promise<PackageEvent> {
    const { name, files, checks = [], lacksManifest } = this.description
    this.#inherit(findings)
    for (const [file, digests] of lateDigests ?? []) {
      const computed = this.#computed.get(file) ?? {}
      if (digests.every((digest) => matches(digest, computed) === undefined)) this.#noteUnproven([file], digests)
      const fault = firstMismatch(digests, computed)
      const provesNothing = !digests.some((digest) => matches(digest, computed))
      this.#settle(
        [file],
        fault === undefined ? undefined : failure('CHECKSUM_MISMATCH', file.path, fault),
        provesNothing,
      )
    }
    for (const { covers, digests, finish } of checks) {
      const provesNothing = !digests.some(({ algorithm }) => isAlgorithm(algorithm))
      this.#settle(covers, await finish(), provesNothing)
      if (provesNothing) this.#noteUnproven(covers, digests)
    }
    this.#failUncheckable(files.filter(({ outcome }) => outcome === 'unchecked' || outcome === 'unlisted'))
    for (const algorithm of this.#uncheckable) {
      const message = `its ${algorithm} checksums are not checked: ${whyUnchecked(algorithm)}`
      this.options.report?.(warning('CHECKSUM_UNKNOWN', name, message))
    }
    const isUnproven =
      files.length > 0 && files.every(({ outcome }) => outcome === 'unchecked' || outcome === 'unlisted')
    if (isUnproven && !lacksManifest && this.#failures.size === 0) {
      this.options.report?.(warning('CHECKSUM_ABSENT', name, 'it has no checksum by which any file could be checked'))
    }
    return { type: 'end', findings: [...this.#failures.values()] }
  }

  /** Deals with a CRC that only a zip has asked for, and gives the digests without it. */
  #afterCrc(piece: JobPiece, computed: Computed): Computed {
    const { entry, last, declaredCrc } = piece
    if (declaredCrc === undefined && !this.options.givesCrc) return computed
    const { CRC32 = '', ...others } = computed
    const crc = parseInt(CRC32, 16)
    if (declaredCrc !== undefined && last) entry.damage ??= crcMismatch(crc, declaredCrc)
    if (this.options.givesCrc) piece.crc = last ? crc : NaN
    piece.declaredCrc = undefined
    return this.#duties.hashersOf(entry).includes('CRC32') ? computed : others
  }

  #noteUnproven(files: readonly Entry[], digests: Digest[]): void {
    for (const file of digests.length > 0 ? files : [])
      if (file.outcome !== 'verified') this.#indirect.set(file, digests)
  }

  /** These files have not been proven, which is a fault if anything was declared for them. */
  #failUncheckable(files: readonly Entry[]): void {
    for (const file of files) {
      const declared = file.declared?.length ? file.declared : this.#indirect.get(file)
      const fault = declared && uncheckable({ path: file.path, declared }, {})
      if (!fault) continue
      this.#keep(fault)
      this.#fail(fault)
    }
  }

  #keep(fault: Failure): void {
    this.#failures.set([fault.code, fault.path, fault.message].join('\0'), fault)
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
      this.#keep(fault)
      this.#fail(fault)
    }
  }

  #fail(fault: Failure): void {
    this.options.report?.(fault)
    this.#stopUnlessKeepingGoing(fault)
  }

  #inherit(findings: readonly Finding[]): void {
    for (const fault of findings.filter(isFailure)) {
      this.#keep(fault)
      this.#stopUnlessKeepingGoing(fault)
    }
  }

  #stopUnlessKeepingGoing(fault: Failure): void {
    if (!this.options.keepGoing) throw asError(fault)
  }
}
