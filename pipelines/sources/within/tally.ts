/** What the lists and packages within a source have found, and which of them has the say on each file. */
import { isAlgorithm } from '../../../lib/checksums/algorithms.js'
import { ArcpipeError, ERROR_STATUS, failure, isFailure, type Failure, type Finding } from '../../../lib/errors.js'
import type { Listing } from '../../../lib/manifests/listing.js'
import type { Entry, JointCheck } from '../../../lib/model/model.js'
import { isWithin, joinPath, parentOf } from '../../../lib/text/names.js'

export class Tally {
  readonly doubts: Failure[] = []
  readonly warnings: Finding[] = []
  readonly checks: JointCheck[] = []
  /** Something has vouched for a file, or has tried to. */
  hasManifest = false
  /** For each file that a package covers, the root of the outermost one. */
  readonly #covered = new Map<Entry, string>()

  cover(files: Iterable<Entry>, root: string): void {
    for (const file of files) if (!this.#covered.has(file)) this.#covered.set(file, root)
  }

  /** A package alone decides on its files, against any record that lies within it. */
  hasSay(folder: string, file: Entry): boolean {
    const root = this.#covered.get(file)
    return root === undefined || !isWithin(folder, root)
  }

  /**
   * Lets one record, which lies at `path`, make its claims. One that is itself payload of a package, and has no say on
   * any file, is a stale part of that package, and what it lacks does not count.
   */
  async hear(listing: Listing, path: string, isPayload: boolean, work: () => Promise<unknown> | void): Promise<void> {
    const folder = parentOf(path)
    listing.accepts = (file) => this.hasSay(folder, file)
    listing.hasClaimed = false
    try {
      await work()
      await listing.followLinks((link) => {
        if (this.hasSay(folder, link))
          listing.findings.push(
            failure(
              'FILE_MISSING',
              listing.pathOf(link),
              'it is a link that leads to no file here, and is not followed',
            ),
          )
      })
    } catch (error) {
      const isOfRecord =
        error instanceof ArcpipeError && ERROR_STATUS[error.code] === 1 && error.code !== 'SOURCE_CHANGED'
      if (!isOfRecord) throw error
      listing.findings.push(error.toFinding())
    }
    const findings = listing.takeFindings()
    if (isPayload && !listing.hasClaimed) return
    this.hasManifest ||= listing.hasClaimed || findings.some(isFailure)
    for (const finding of findings) {
      const placed = {
        ...finding,
        path: finding.code === 'REMOTE_REFERENCE' ? finding.path : joinPath(listing.root, finding.path ?? ''),
      }
      if (isFailure(placed)) this.doubts.push(placed)
      else this.warnings.push(placed)
    }
  }

  /** A stray record whose checksums cannot be computed must not stop a conversion. */
  setAsideUncheckable(files: Iterable<Entry>): void {
    for (const file of files) {
      const [first] = file.declared ?? []
      if (!first || file.declared?.some(({ algorithm }) => isAlgorithm(algorithm))) continue
      this.doubts.push(
        failure(
          'CHECKSUM_UNKNOWN',
          file.path,
          `its only checksum, ${first.algorithm}, cannot be checked: the algorithm is unknown`,
        ),
      )
      file.declared = undefined
    }
  }
}
