/** The bytes of an unspanned object, drawn from whichever fragment has them. */
import type { SeekableSource } from '../../streams/byte-source.js'
import { ArcpipeError } from '../../errors.js'
import type { ReadLink } from './fragments.js'
import { logicalStart, type Holding } from './holding.js'
import type { ObjectDocument } from './read-documents.js'

interface Wanted {
  uuid: string
  number: number
  /** Of its medium, if that is known. */
  label?: string
  /** Of the medium before the next fragment that is at hand, whose own links lead further back. */
  nearest?: string
}

/** Gives undefined to give up. */
export type MoreFragments = (wanted: Wanted) => Promise<Holding[] | undefined>

interface Part {
  holding: Holding
  /** In the unspanned object. */
  start: number
  end: number
  bodyStart: number
  link?: ReadLink
}

export class JoinedObject implements SeekableSource {
  readonly size = Infinity
  readonly #parts = new Map<number, Part>()

  constructor(
    readonly label: string,
    private readonly document: ObjectDocument,
    private readonly more?: MoreFragments,
  ) {}

  async add(holding: Holding): Promise<void> {
    const { source, fragment } = holding
    const { start, bodyStart, link } =
      fragment === 1 ? { start: 0, bodyStart: 0, link: undefined } : await logicalStart(source, this.document)
    const part = { holding, start, bodyStart, link, end: start + (holding.link?.start ?? source.size) - bodyStart }
    // Two copies of one object may be cut in different places, and their fragments do not mix.
    for (const [earlier, later] of [
      [this.#parts.get(fragment - 1), part],
      [part, this.#parts.get(fragment + 1)],
    ]) {
      if (
        earlier?.holding.link &&
        later &&
        (earlier.holding.link.pair !== later.link?.pair || earlier.end !== later.start)
      ) {
        const reason = `the fragment on ${later.holding.where} does not continue the one on ${earlier.holding.where}; it is of another copy`
        throw new ArcpipeError('MEDIUM_MISSING', this.label, reason)
      }
    }
    this.#parts.set(fragment, part)
  }

  has(start: number, end: number): boolean {
    for (let part; start < end; start = part.end) if (!(part = this.#partAt(start))) return false
    return true
  }

  /** An error for each stretch of the object that is not at hand. */
  gaps(): ArcpipeError[] {
    const numbers = [...this.#parts.keys()].sort((a, b) => a - b)
    return [0, ...numbers].flatMap((number) => {
      const { state, where } = this.#parts.get(number)?.holding ?? {}
      if (state === 'incomplete')
        return [new ArcpipeError('TRUNCATED', where, 'the object is incomplete: its writer stopped before its end')]
      return state === 'complete' || this.#parts.has(number + 1) ? [] : [this.#missing(number + 1)]
    })
  }

  async *read(start = 0, end = Infinity): AsyncGenerator<Uint8Array> {
    while (start < end) {
      const part = this.#partAt(start) ?? (await this.#fetch(start))
      if (!part) return
      const shift = part.bodyStart - part.start
      const stop = Math.min(end, part.end)
      for await (const bytes of part.holding.source.read(start + shift, stop + shift)) {
        start += bytes.length
        yield bytes
      }
      if (start < stop) return
    }
  }

  #partAt(offset: number): Part | undefined {
    return [...this.#parts.values()].find(({ start, end }) => start <= offset && offset < end)
  }

  /** Undefined at the object's end. */
  async #fetch(offset: number): Promise<Part | undefined> {
    for (;;) {
      const earlier = [...this.#parts]
        .filter(([, { end }]) => end <= offset)
        .sort(([a], [b]) => a - b)
        .at(-1)
      if (earlier && earlier[1].holding.state !== 'continues') return undefined
      const number = (earlier?.[0] ?? 0) + 1
      const nearest = this.#labelOf(Math.min(...[...this.#parts.keys()].filter((it) => it > number)) - 1)
      const known = this.#parts.size
      const holdings = await this.more?.({ uuid: this.document.uuid, number, label: this.#labelOf(number), nearest })
      if (!holdings) throw this.#missing(number)
      for (const holding of holdings) await this.add(holding)
      const part = this.#partAt(offset)
      if (part) return part
      if (this.#parts.size === known) throw this.#missing(number)
    }
  }

  #labelOf(number: number): string | undefined {
    return this.#parts.get(number - 1)?.holding.link?.next?.label ?? this.#parts.get(number + 1)?.link?.previous?.label
  }

  #whereIs(number: number): string {
    const label = this.#labelOf(number)
    if (label) return `on ${label}`
    const after = this.#parts.get(number - 1)?.holding.where
    if (after) return `which follows ${after}`
    const first = [...this.#parts].sort(([a], [b]) => a - b)[0]?.[1]
    const previous = first?.link?.previous?.label
    return `before ${previous ? `${previous} and ` : ''}${first?.holding.where}`
  }

  #missing(number: number): ArcpipeError {
    const where = this.#whereIs(number)
    return new ArcpipeError(
      'MEDIUM_MISSING',
      this.label,
      `fragment ${number}, ${where}, is not at hand; name it with --next, or with --next-source in a copy to media`,
    )
  }
}
