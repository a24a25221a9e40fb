/**
 * Writes entries into a fresh folder of our own. Links are made only after the last file, so that nothing is
 * ever written through one.
 */
import { linkSync, lutimesSync, renameSync, symlinkSync, writeFileSync } from 'node:fs'
import { consume } from 'streaming-iterables'
import { ArcpipeError, warning } from '../../errors.js'
import { blamingInputOf } from '../../guard/entries.js'
import { checkEntry } from '../../guard/rules.js'
import { enforce } from '../../limits.js'
import { HardLinks, provenSame } from '../../model/hard-links.js'
import { described, type Entry, type EntryStream, type Piece } from '../../model/model.js'
import { hold, toSpans } from '../../streams/blocks.js'
import { Crew, paceWith, type Hand } from '../../streams/crew.js'
import { Placed, type Spot } from '../../streams/hauling.js'
import { allEnded, workAhead } from '../../streams/stage.js'
import { parentOf, systemPath } from '../../text/names.js'
import type { FolderOptions } from '../place.js'
import { creating, ifSupported, systemTime } from './new-files.js'
import { NewFolders } from './new-folders.js'
import { partialPath } from './staging.js'
import type { Storage } from './storage.js'
import { writeTask } from './write-task.js'

export class FolderWriter {
  readonly folders: NewFolders
  readonly files: Entry[] = []
  /** Each file is flushed as it is closed. */
  readonly flushes: boolean
  readonly #links = new Map<Entry, Buffer>()
  readonly #crew: Crew
  /** The lanes that may have a file open. */
  readonly #seats = new Map<string | undefined, Hand['lane']>()
  #hasWarnedOfModes = false

  constructor(
    private readonly root: string,
    storage: Storage,
    private readonly options: FolderOptions,
  ) {
    const pace = paceWith(options.threads, storage.pace)
    this.#crew = new Crew('write', options.threads, pace)
    this.folders = new NewFolders(root, this.#crew)
    // On a mounted tape, each flush may write an index.
    this.flushes = storage.isRemote && storage.pace !== 'seeking'
    if (pace !== 'seeking') options.placement?.intoFolder((entry) => this.#spotFor(entry))
  }

  async write(source: EntryStream): Promise<void> {
    try {
      await consume(workAhead(source, this.#crew.depth + 2, (pieces) => this.#writeBatch(pieces)))
    } finally {
      await Promise.allSettled(Array.from(this.#seats, ([seat, lane]) => this.#writeHand([], { seat, lane })))
    }
    this.options.placement?.checkAllConfirmed()
    this.#joinHardLinks()
    for (const [entry, target] of this.#links) this.#makeLink(entry, target)
  }

  /** Moves the damaged files into a folder of their own, so that nobody takes them for sound. */
  async setAside(folder: string): Promise<void> {
    while (this.folders.all.has(folder) || this.files.some(({ path }) => path === folder)) folder += '_'
    for (const [at, file] of this.files.entries()) {
      if (!file.damage) continue
      const path = `${folder}/${file.path}`
      this.folders.need(parentOf(path))
      await this.folders.made()
      this.#create(path, (location) => renameSync(systemPath(`${this.root}/${file.path}`), location))
      this.files[at] = { ...file, path }
    }
  }

  /** It is asked for before the entry has passed the guard. */
  async #spotFor(entry: Entry): Promise<Spot> {
    checkEntry(entry, blamingInputOf('the folder'))
    checkPath(entry)
    const { path, mode, modified } = entry
    this.folders.need(parentOf(path))
    await this.folders.made()
    return { kind: 'file', location: `${this.root}/${path}`, path, mode, modified, flushes: this.flushes }
  }

  async #writeBatch(pieces: Piece[]): Promise<void> {
    const bodies = pieces.filter((piece) => this.#admit(piece))
    const hands = bodies.length > 0 ? this.#crew.deal(bodies) : []
    const release = hold(bodies.map((piece) => piece.bytes))
    // Batches pass this in order, since each waits for the folders of those before it.
    await this.folders.made()
    await allEnded(hands.map((hand) => this.#writeHand(bodies.slice(hand.start, hand.end), hand)))
    release()
  }

  async #writeHand(pieces: readonly Piece[], { lane, seat }: Pick<Hand, 'lane' | 'seat'>): Promise<void> {
    const facts = new Float64Array(3 * pieces.length)
    pieces.forEach(({ entry: { mode = NaN, modified = NaN }, last }, at) => {
      facts[3 * at] = Number(last)
      facts[3 * at + 1] = mode
      facts[3 * at + 2] = modified
    })
    const paths = pieces.map(({ entry }) => entry.path).join('\0')
    const spans = toSpans(pieces.map(({ bytes }) => bytes))
    if (seat !== undefined) this.#seats.set(seat, lane)
    const reduced = await lane.run(writeTask, { folder: this.root, seat, flushes: this.flushes, spans, paths, facts })
    if (pieces.at(-1)?.last) this.#seats.delete(seat)
    if (reduced !== undefined) this.#warnOfModes(reduced)
  }

  #warnOfModes(path: string): void {
    const message = 'this file system does not take its mode or time, nor perhaps those of other files'
    if (!this.#hasWarnedOfModes) this.options.report?.(warning('MODE_REDUCED', path, message))
    this.#hasWarnedOfModes = true
  }

  /** Deals with folders and links, and says whether the piece is of a file's body that is still to be written. */
  #admit({ entry, offset, bytes }: Piece): boolean {
    if (offset === 0) checkPath(entry)
    if (entry.kind === 'folder') {
      this.folders.add(entry)
      return false
    }
    if (offset === 0) {
      this.folders.need(parentOf(entry.path))
      this.files.push(entry)
      if (entry.kind === 'file' && (entry.mode ?? 0) & 0o6000) {
        this.options.report?.(warning('MODE_REDUCED', entry.path, 'its setuid or setgid bit is not set on disk'))
      }
    }
    if (entry.kind === 'link') {
      enforce('pathLength', entry.size, entry.path, "the length of the link's target")
      this.#links.set(entry, Buffer.concat([this.#links.get(entry) ?? Buffer.alloc(0), bytes]))
    }
    if (!(bytes instanceof Placed)) return entry.kind === 'file'
    described(this.options.placement).confirm(bytes, `${this.root}/${entry.path}`)
    if (bytes.isReduced) this.#warnOfModes(entry.path)
    return false
  }

  #makeLink({ path, modified, damage }: Entry, target: Buffer): void {
    // A damaged link is kept as a file, since it could point anywhere.
    if (damage) return this.#create(path, (location) => writeFileSync(location, target, { flag: 'wx', flush: true }))
    if (target.length === 0 || target.includes(0)) {
      throw new ArcpipeError('UNSUPPORTED', path, "the link's target is empty or holds a NUL byte")
    }
    this.#create(path, (location) => {
      symlinkSync(target, location)
      if (modified !== undefined) ifSupported(() => lutimesSync(location, systemTime(modified), systemTime(modified)))
    })
  }

  /** Where the file system has no hard links, the copies stay. */
  #joinHardLinks(): void {
    const groups = new HardLinks()
    for (const file of this.files) {
      const first = groups.firstOf(file)
      if (!first || !provenSame(first, file)) continue
      const spare = partialPath(this.root)
      this.#create(file.path, (location) =>
        ifSupported(() => {
          linkSync(systemPath(`${this.root}/${first.path}`), spare)
          renameSync(spare, location)
        }),
      )
    }
  }

  #create(path: string, make: (location: string | Buffer) => unknown): void {
    creating(path, () => make(systemPath(`${this.root}/${path}`)))
  }
}

/** The guard has checked all that holds on every system. */
function checkPath({ path }: Entry): void {
  if (process.platform === 'win32' && /[\\:]/.test(path))
    throw new ArcpipeError('UNSAFE_PATH', path, 'the path cannot be written safely inside the destination')
}
