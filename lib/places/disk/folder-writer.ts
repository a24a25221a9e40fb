/**
 * Writes entries into a fresh folder of our own. Links are made only after the last file, so that nothing is
 * ever written through one.
 */
import {
  chmodSync,
  linkSync,
  lutimesSync,
  mkdirSync,
  renameSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs'
import { consume } from 'streaming-iterables'
import { areShared, hold, toSpans } from '../../streams/blocks.js'
import { ArcpipeError, warning } from '../../errors.js'
import { HardLinks, provenSame } from '../../model/hard-links.js'
import { enforce } from '../../limits.js'
import { folderEntry, type Entry, type EntryStream, type Piece } from '../../model/model.js'
import { parentOf, systemPath } from '../../text/names.js'
import { workAhead, type Context } from '../../streams/stage.js'
import { localLane, type Lane } from '../../streams/threads.js'
import { partialPath } from './staging.js'
import { creationError, ifSupported, systemTime, writeTask } from './write-task.js'

const BATCHES_AHEAD = 6
/** Threads start only once this much has been written without them. */
const BATCHES_ALONE = 8

export class FolderWriter {
  /** By path, parents first. */
  readonly folders = new Map<string, Entry>([['', folderEntry('')]])
  readonly files: Entry[] = []
  readonly #links = new Map<Entry, Buffer>()
  readonly #local = localLane()
  #pinned: Lane | undefined
  #turn = 0
  #hasWarnedOfModes = false

  constructor(
    private readonly root: string,
    private readonly context: Context,
  ) {}

  async write(source: EntryStream): Promise<void> {
    const used = new Set<Lane>()
    try {
      await consume(workAhead(source, BATCHES_AHEAD, (pieces) => this.#writeBatch(pieces, used)))
    } finally {
      const closing = { folder: this.root, spans: toSpans([]), targets: [] }
      await Promise.allSettled(Array.from(used, (lane) => lane.run(writeTask, closing)))
    }
    this.#joinHardLinks()
    for (const [entry, target] of this.#links) this.#makeLink(entry, target)
  }

  /** Moves the damaged files into a folder of their own, so that nobody takes them for sound. */
  setAside(folder: string): void {
    while (this.folders.has(folder) || this.files.some(({ path }) => path === folder)) folder += '_'
    this.files.forEach((file, at) => {
      if (!file.damage) return
      const path = `${folder}/${file.path}`
      this.#makeFolder(parentOf(path))
      this.#create(path, (location) => renameSync(systemPath(`${this.root}/${file.path}`), location))
      this.files[at] = { ...file, path }
    })
  }

  /** Comes last, children first: writing in a folder changes its time, and its mode may forbid writing. */
  finishFolders(root: string, wanted: (folder: Entry) => boolean): void {
    for (const folder of [...this.folders.values()].reverse().filter(wanted)) {
      const { path, mode, modified } = folder
      const location = systemPath(`${root}/${path}`)
      if (modified !== undefined) ifSupported(() => utimesSync(location, systemTime(modified), systemTime(modified)))
      if (mode !== undefined) ifSupported(() => chmodSync(location, mode & 0o3777))
    }
  }

  async #writeBatch(pieces: Piece[], used: Set<Lane>): Promise<void> {
    const bodies = pieces.filter((piece) => this.#admit(piece))
    if (bodies.length === 0) return
    const chunks = bodies.map((piece) => piece.bytes)
    const release = hold(chunks)
    const threads =
      (areShared(chunks) || !bodies.at(-1)?.last) && this.#isLargeJob(bodies) ? this.context.threads : undefined
    const lane = this.#pinned ?? threads?.lane('write', this.#turn) ?? this.#local
    this.#pinned = bodies.at(-1)?.last ? undefined : lane
    this.#turn++
    used.add(lane)
    const targets = bodies.map(({ entry: { path, mode, modified }, last }) => ({ path, last, mode, modified }))
    const reduced = await lane.run(writeTask, { folder: this.root, spans: toSpans(chunks), targets })
    release()
    if (reduced === undefined || this.#hasWarnedOfModes) return
    this.#hasWarnedOfModes = true
    const message = 'this file system does not take its mode or time, nor perhaps those of other files'
    this.context.report?.(warning('MODE_REDUCED', reduced, message))
  }

  #isLargeJob(pieces: Piece[]): boolean {
    return this.#turn >= BATCHES_ALONE || pieces.some(({ entry }) => entry.size > 32 * 2 ** 20)
  }

  /** Deals with folders and links, and says whether the piece is of a file's body. */
  #admit({ entry, offset, bytes }: Piece): boolean {
    if (offset === 0) checkPath(entry)
    if (entry.kind === 'folder') {
      this.#makeFolder(entry.path)
      this.folders.set(entry.path, entry)
      return false
    }
    if (offset === 0) {
      this.#makeFolder(parentOf(entry.path))
      this.files.push(entry)
      if (entry.kind === 'file' && (entry.mode ?? 0) & 0o6000) {
        this.context.report?.(warning('MODE_REDUCED', entry.path, 'its setuid or setgid bit is not set on disk'))
      }
    }
    if (entry.kind === 'link') {
      enforce('pathLength', entry.size, entry.path, "the length of the link's target")
      this.#links.set(entry, Buffer.concat([this.#links.get(entry) ?? Buffer.alloc(0), bytes]))
    }
    return entry.kind === 'file'
  }

  #makeFolder(path: string): void {
    if (this.folders.has(path)) return
    this.#makeFolder(parentOf(path))
    this.#create(path, mkdirSync)
    this.folders.set(path, folderEntry(path))
  }

  #makeLink({ path, modified, damage }: Entry, target: Buffer): void {
    // A damaged link is kept as a file, since it could point anywhere.
    if (damage) return this.#create(path, (location) => writeFileSync(location, target, { flag: 'wx' }))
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
    try {
      make(systemPath(`${this.root}/${path}`))
    } catch (error) {
      throw creationError(path, error)
    }
  }
}

/** The guard has checked all that holds on every system. */
function checkPath({ path }: Entry): void {
  if (process.platform === 'win32' && /[\\:]/.test(path))
    throw new ArcpipeError('UNSAFE_PATH', path, 'the path cannot be written safely inside the destination')
}
