import type { CheckerOptions } from '../lib/checksums/checker.js'
import { ArcpipeError } from '../lib/errors.js'
import { afterCheck } from '../lib/guard/checking.js'
import type { ByteStream, Entry, PackageEvent, Piece } from '../lib/model/model.js'
import { ownCopy } from '../lib/streams/bytes.js'
import { Handover } from '../lib/streams/handover.js'
import { lastHeldBack, packageFile, type PackageFile } from '../lib/streams/package-file.js'
import { handled, untilAborted, type Context, type Stage } from '../lib/streams/stage.js'

export type Visitor = (file: PackageFile) => unknown

/** Shows each file as it passes, unchanged. Its body can be read once, until the visitor has finished. */
export function eachFile(
  visitor: Visitor,
  options: Context & Pick<CheckerOptions, 'keepGoing'> = {},
): Stage<PackageEvent, PackageEvent> {
  return afterCheck('eachFile', options, async function* (source) {
    let visit: Visit | undefined
    try {
      for await (const event of source) {
        for (const piece of event.type === 'pieces' ? event.pieces : []) {
          visit ??= new Visit(piece.entry, visitor)
          await untilAborted(visit.show(piece), options.signal)
          if (piece.last) visit = undefined
        }
        yield event
      }
    } catch (error) {
      visit?.end(error as Error)
      throw error
    } finally {
      visit?.end(new ArcpipeError('INTERRUPTED', undefined, 'the chain has stopped'))
    }
  })
}

class Visit {
  readonly #chunks = new Handover<Uint8Array>()
  readonly #finished: Promise<unknown>
  #isRead = false
  #isOver = false

  constructor(
    private readonly entry: Entry,
    visitor: Visitor,
  ) {
    const file = packageFile(entry, () => lastHeldBack(this.#body()))
    const visiting = Promise.resolve().then(() => visitor(file))
    this.#finished = handled(visiting.finally(() => this.end(this.#gone())))
  }

  async show({ bytes, last }: Piece): Promise<void> {
    // It is refused only once the visit is over, and `#finished` then says how.
    if (!this.#isOver) await this.#chunks.put(bytes).catch(() => undefined)
    const { path, damage } = this.entry
    if (last && !this.#isOver)
      this.#chunks.end(damage ? new ArcpipeError('CHECKSUM_MISMATCH', path, damage) : undefined)
    if (last || this.#isOver) await this.#finished
  }

  end(error: Error): void {
    if (!this.#isOver) this.#chunks.end(error)
    this.#isOver = true
  }

  #gone(): ArcpipeError {
    return new ArcpipeError('USAGE', this.entry.path, 'in eachFile a body is read once, and before the function ends')
  }

  async *#body(): ByteStream {
    if (this.#isRead) throw this.#gone()
    this.#isRead = true
    for await (const bytes of this.#chunks) yield ownCopy(bytes)
  }
}
