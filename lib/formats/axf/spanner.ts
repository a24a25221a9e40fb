/** Cuts an object into linked fragments as its bytes go by. It learns where it may cut from the object's own header. */
import { randomUUID } from 'node:crypto'
import { lengthOf } from '../../streams/bytes.js'
import { digestLength, isAlgorithm } from '../../checksums/algorithms.js'
import { parseBytes } from '../../streams/cursor.js'
import { ArcpipeError } from '../../errors.js'
import { described } from '../../model/model.js'
import { formatSize } from '../../sizes.js'
import { fromArray } from '../../streams/stage.js'
import { containerLength, declaredLength, KIND, type Container, type Structure } from './container.js'
import { fragmentFooter, fragmentHeader, NOWHERE, placed, type Link, type MediumName } from './fragments.js'
import { Framer } from './framer.js'
import { footerElement } from './medium.js'
import type { Outlet, Outlets } from './outlet.js'
import { framingOf } from './parse.js'
import { readContainer } from './read-container.js'
import { locatesFiles, readObjectDocument, type ObjectDocument } from './read-documents.js'
import { SpanPoints } from './span-points.js'

export interface Fragment {
  number: number
  place: string
  bytes: number
}

interface Shape {
  uuid: string
  header: Container
  headerLength: number
  framer: Framer
  points: SpanPoints
  /** The most that a Fragment Header or Footer can take. */
  linkLength: number
  canSpan: boolean
}

interface Current {
  outlet: Outlet
  number: number
  written: number
  room: number
  /** The medium has warned that its end is near. */
  warned: boolean
  previous?: MediumName
}

export const LONGEST_LABEL = 64
const LABEL = 'the object'

export class Spanner {
  /** The opening and the closing structures are gathered whole, since they may have to be written twice. */
  #gathered: Buffer[] = []
  #position = 0
  #shape: Shape | undefined
  #current: Current | undefined

  constructor(
    private readonly chunkSize: number,
    private readonly outlets: Outlets,
    private readonly size = Infinity,
  ) {}

  /** Takes whole chunks. */
  async *add(bytes: Uint8Array): AsyncGenerator<Fragment> {
    if (!this.#current) bytes = await this.#gatherOpening(bytes)
    while (this.#current && bytes.length > 0 && this.#position < described(this.#shape).points.payloadEnd) {
      const stop = this.#nextStop()
      if (stop <= this.#position) yield await this.#cut()
      else bytes = bytes.subarray(await this.#writePayload(bytes.subarray(0, stop - this.#position)))
    }
    if (bytes.length > 0) this.#gathered.push(Buffer.from(bytes))
  }

  async *close(): AsyncGenerator<Fragment> {
    const [stop, footer] = this.#current ? await containersIn(this.#gathered) : []
    if (!stop || footer?.kind !== KIND.footer) throw new ArcpipeError('TRUNCATED', LABEL, 'it ends before its footer')
    for (let isFresh = false; ; isFresh = true) {
      const current = described(this.#current)
      const { outlet, number, written } = current
      const closing = placed(footer, outlet.placement)
      if (await this.#writeWhole(this.#framed(stop, closing), 0)) {
        const footerOffset = written + containerLength(stop, this.chunkSize)
        await outlet.finish({
          footer: footerElement(LABEL, [...closing.payload] as Buffer[]),
          footerOffset,
          fragment: number,
        })
        yield { number, place: outlet.place, bytes: current.written }
        return
      }
      if (isFresh || !described(this.#shape).canSpan)
        throw new ArcpipeError('MEDIUM_FULL', outlet.place, "it has no room for the object's footer")
      yield await this.#cut(lengthOf(this.#framed(stop, closing)))
    }
  }

  /** Returns the bytes that follow the opening. */
  async #gatherOpening(bytes: Uint8Array): Promise<Uint8Array> {
    this.#gathered.push(Buffer.from(bytes))
    const length = lengthOf(this.#gathered)
    if (
      !this.#shape &&
      length >= (declaredLength(Buffer.concat(this.#gathered, Math.min(length, 2 ** 18))) ?? Infinity)
    ) {
      this.#shape = this.#shapeOf((await containersIn(this.#gathered, 1))[0] as Container)
    }
    if (!this.#shape || length < this.#shape.points.payloadStart) return bytes.subarray(0, 0)
    const all = Buffer.concat(this.#gathered.splice(0))
    this.#position = this.#shape.points.payloadStart
    await this.#open(1, [all.subarray(this.#shape.headerLength, this.#position)])
    return all.subarray(this.#position)
  }

  #shapeOf(header: Container): Shape {
    const { chunkSize } = this
    const document = readObjectDocument(LABEL, header)
    if (!locatesFiles(document) || document.footerPosition === undefined) {
      throw new ArcpipeError('UNSUPPORTED', LABEL, 'its header does not give its layout, so it cannot be spanned')
    }
    const stopLength = containerLength({ length: 0 }, chunkSize)
    const points = new SpanPoints(document, chunkSize, document.footerPosition * chunkSize - stopLength)
    const medium = { label: '&'.repeat(LONGEST_LABEL), uuid: document.uuid }
    const longest = {
      number: 1e9,
      pair: document.uuid,
      fileIndex: 1e9,
      fileOffset: 1e18,
      filePath: '',
      previous: medium,
      next: medium,
    }
    const link = fragmentFooter(longest, NOWHERE, -1)
    const linkLength = containerLength({ ...link, length: link.length + points.longestPath + 100 }, chunkSize)
    const headerLength = containerLength(header, chunkSize)

    const closingLength =
      stopLength + containerLength({ ...header, length: header.length + checksumsLength(document) }, chunkSize)
    const needed = Math.max(
      points.payloadStart + points.longestStep + linkLength,
      headerLength + linkLength + Math.max(points.longestStep + linkLength, closingLength),
    )
    const most = Math.min(this.size, this.outlets.largestRoom ?? Infinity)
    if (most < Math.min(needed, points.payloadEnd + closingLength)) {
      const reason = `a fragment of ${formatSize(most)} is too small for the header and some payload, or the footer; it needs ${needed} bytes`
      throw new ArcpipeError('USAGE', undefined, reason)
    }
    const framer = new Framer(framingOf(header, document))
    const fitsWhole = most < needed
    return {
      uuid: document.uuid,
      header,
      headerLength,
      framer,
      points,
      linkLength: fitsWhole ? 0 : linkLength,
      canSpan: document.files.length > 0 && !fitsWhole,
    }
  }

  /** Starts a fragment on the first medium that has room for its header, what comes with that, and `ahead` more bytes. */
  async #open(number: number, following: Uint8Array[], previous?: MediumName, ahead?: number): Promise<void> {
    const { uuid, header, points, linkLength, canSpan } = described(this.#shape)
    for (;;) {
      const outlet = await this.outlets.next(number, uuid)
      const current = (this.#current = {
        outlet,
        number,
        previous,
        written: 0,
        room: Math.min(outlet.room, this.size),
        warned: false,
      })
      const reserve =
        ahead ?? (canSpan ? points.longestStep + linkLength : points.payloadEnd - this.#position + lengthOf(following))
      if (
        (await this.#writeWhole([...this.#framed(placed(header, outlet.placement)), ...following], reserve)) &&
        !current.warned
      )
        return
      if (current.written > 0) await outlet.rollBack()
      await outlet.decline()
    }
  }

  /** How far the payload may go on this medium. After a warning, that is only as far as the next place to cut. */
  #nextStop(): number {
    const { points, linkLength } = described(this.#shape)
    const { room, written, warned } = described(this.#current)
    return warned ? points.atOrAfter(this.#position) : points.atOrBefore(this.#position + room - written - linkLength)
  }

  async #writePayload(bytes: Uint8Array): Promise<number> {
    const current = described(this.#current)
    const mustFinish = current.warned
    const taken = mustFinish ? await this.#insist(bytes) : await current.outlet.write(bytes)
    if (mustFinish && taken < bytes.length) throw this.#endedEarly()
    current.warned ||= taken < bytes.length
    current.written += taken
    this.#position += taken
    return taken
  }

  /** Past the early warning, writes fail and succeed by turns. Two failures in a row are the physical end. */
  async #insist(bytes: Uint8Array): Promise<number> {
    const current = described(this.#current)
    let taken = 0
    for (let failures = 0; taken < bytes.length && failures < 2;) {
      const count = await current.outlet.write(bytes.subarray(taken))
      taken += count
      failures = count > 0 ? 1 : failures + 1
      current.warned ||= taken < bytes.length
    }
    return taken
  }

  /** Writes structures whole, with `reserve` bytes to spare, or leaves nothing of them. Says which. */
  async #writeWhole(chunks: Uint8Array[], reserve: number): Promise<boolean> {
    const current = described(this.#current)
    const bytes = Buffer.concat(chunks)
    if (current.written + bytes.length + reserve > current.room) return false
    current.outlet.checkpoint()
    const isWhole = (await this.#insist(bytes)) === bytes.length
    if (isWhole) current.written += bytes.length
    else await current.outlet.rollBack()
    return isWhole
  }

  /** Ends this fragment, and starts the next. */
  async #cut(ahead?: number): Promise<Fragment> {
    const { points, headerLength, canSpan } = described(this.#shape)
    const current = described(this.#current)
    const { outlet, number, previous } = current
    if (!canSpan) throw this.#endedEarly()
    this.outlets.checkCanGoOn?.()
    const link: Link = {
      number,
      pair: randomUUID(),
      ...points.describe(this.#position),
      previous,
      next: this.outlets.upcoming(),
    }
    const { header } = outlet.placement
    const footer = fragmentFooter(
      link,
      outlet.placement,
      number > 1 && header >= 0 ? header + headerLength / this.chunkSize : -1,
    )
    if (!(await this.#writeWhole(this.#framed(footer), 0))) throw this.#endedEarly()
    await outlet.finish()
    const opening = this.#framed(fragmentHeader({ ...link, number: number + 1, previous: outlet.medium }))
    await this.#open(number + 1, opening, outlet.medium, ahead)
    return { number, place: outlet.place, bytes: current.written }
  }

  #framed(...structures: Structure[]): Uint8Array[] {
    return structures.flatMap((structure) => [...described(this.#shape).framer.frame(structure)])
  }

  #endedEarly(): ArcpipeError {
    const reason = 'it ended too soon after its warning to close the fragment; prepare it with a smaller --capacity'
    return new ArcpipeError('MEDIUM_FULL', described(this.#current).outlet.place, reason)
  }
}

async function containersIn(chunks: readonly Uint8Array[], most = Infinity): Promise<Container[]> {
  const containers: Container[] = []
  const batches = parseBytes<Container>(LABEL, fromArray(chunks), function* (cursor, emit) {
    for (let count = 0; count < most && !(yield* cursor.atEnd()); count++) emit(yield* readContainer(cursor))
  })
  for await (const batch of batches) containers.push(...batch)
  return containers
}

/** What the footer will have beyond the header, at most. */
function checksumsLength({ algorithms, files }: ObjectDocument): number {
  const each = algorithms.map(
    (name) => 36 + name.length + Math.ceil((isAlgorithm(name) ? digestLength(name) : 128) / 3) * 4,
  )
  return 64 + files.length * each.reduce((sum, length) => sum + length, '<Checksums></Checksums>'.length)
}
