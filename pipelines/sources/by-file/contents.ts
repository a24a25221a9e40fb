/** A package that is held open, so that its files can be read in any order, each checked by itself. */
import { ArcpipeError, asError, isFailure, warning, type Failure, type Finding } from '../../../lib/errors.js'
import {
  described,
  type ByteStream,
  type Description,
  type Entry,
  type PackageStream,
} from '../../../lib/model/model.js'
import type { FileAccess } from '../../../lib/model/selection.js'
import { lastHeldBack } from '../../../lib/streams/package-file.js'
import type { SourceDefinition } from '../../definitions/definition.js'
import { openSource } from '../open-source.js'
import type { MediaSession } from '../request.js'
import { inSharedPasses } from './passes.js'
import { proven } from './proof.js'

const isAbsence = ({ code }: Failure): boolean => code === 'FILE_MISSING' || code === 'MEDIUM_MISSING'

export class Contents {
  readonly #byPath: Map<string, Entry>
  #byLooseName: Map<string, Entry> | undefined
  readonly #faults = new Map<string | undefined, Failure>()
  /** The first sign that the package has lost a file. */
  readonly absence: Failure | undefined

  private constructor(
    readonly description: Description,
    findings: readonly Finding[],
    private readonly eventsOf: (file: Entry) => PackageStream,
    private readonly session: MediaSession,
  ) {
    this.#byPath = new Map(description.files.map((file) => [file.path, file]))
    const failures = findings.filter(isFailure)
    for (const fault of failures) this.#faults.set(fault.path, fault)
    this.absence = failures.find(isAbsence)
    this.#stopAt(failures)
  }

  /** With `only`, the one file that will be read, a pipe need not be spooled. The session's `report` hears all that is found. */
  static async open(source: SourceDefinition, session: MediaSession, only?: string): Promise<Contents> {
    const isForOneRead = only !== undefined
    const findings: Finding[] = []
    const report = (finding: Finding): void => {
      findings.push(finding)
      session.report?.(finding)
    }
    let access: FileAccess | undefined
    const byFile = {
      isForOneRead,
      paths: isForOneRead ? [only] : undefined,
      offer: (offered: FileAccess) => void (access = offered),
    }
    const events = openSource(source, { byFile }, { ...session, report })[Symbol.asyncIterator]()
    session.cleanup.add(() => events.return?.())
    const { value: first } = await events.next()
    const description = described(first?.type === 'description' ? first.description : undefined)
    description.findings.forEach(report)
    for (const { code, path, message } of description.doubts ?? []) report(warning(code, path, message))

    if (!access && !isForOneRead) {
      const reason =
        'it has no sound Object Footer, and so can only be read straight through, as extract and salvage do'
      throw new ArcpipeError('CONTAINER_DAMAGED', source.place.label, reason)
    }
    const offered = access ?? { read: () => ({ [Symbol.asyncIterator]: () => events }) }
    const eventsOf = offered.isSequential
      ? inSharedPasses(offered, description.files, session.cleanup)
      : (file: Entry) => offered.read([file])
    return new Contents(description, findings, eventsOf, session)
  }

  /** A name may be spelt with its accents composed or not. */
  find(given: string): Entry {
    const path = given.replace(/^(\.?\/)+/, '')
    const loose = (): Entry | undefined =>
      (this.#byLooseName ??= new Map(this.description.files.map((it) => [it.path.normalize(), it]))).get(
        path.normalize(),
      )
    const fault = this.#faults.get(path)
    const file = this.#byPath.get(path) ?? (fault ? undefined : loose())
    if (file) return file
    if (fault) throw asError(fault)
    const isFolder = this.description.folders.some((folder) => folder.path === path.replace(/\/$/, ''))
    const reason = isFolder
      ? 'it is a folder; name a file'
      : 'the package has no such file; "arcpipe list" shows those it has'
    throw new ArcpipeError('PATH_NOT_FOUND', given, reason)
  }

  async *bodyOf(file: Entry): ByteStream {
    const fault = this.#faults.get(file.path)
    if (fault) throw asError(fault)
    yield* lastHeldBack(
      proven(file, this.eventsOf(file), this.description, (findings) => {
        for (const finding of findings) if (!isFailure(finding)) this.session.report?.(finding)
        this.#stopAt(findings.filter(isFailure), file)
      }),
    )
  }

  /** What is wrong with other files does not matter to this one. What is wrong with the whole does. */
  #stopAt(failures: readonly Failure[], file?: Entry): void {
    const fault = failures.find(
      (it) => (file && it.path === file.path) || !(isAbsence(it) || this.#byPath.has(it.path ?? '')),
    )
    if (fault) throw asError(fault)
  }
}
