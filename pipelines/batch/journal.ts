/** What a batch has begun and finished, as lines of JSON that are only ever added to. */
import { randomUUID } from 'node:crypto'
import { open, readFile, rm, type FileHandle } from 'node:fs/promises'
import * as v from 'valibot'
import { ArcpipeError, ioError, systemCode } from '../../lib/errors.js'
import { lockForWriting } from '../../lib/places/disk/exclusive.js'
import type { Report } from '../reports/report.js'

const VERSION = 1

interface Line {
  arcpipeJournal?: number
  /** Tells this batch from another of the same jobs. */
  batch?: string
  /** Jobs whose outputs did not exist when they were planned. What is there before they end may be theirs. */
  claimed?: string[]
  done?: string
  report?: Report
  stamps?: string[]
}

export interface Ending {
  report: Report
  /** Of the source, and then of each output. */
  stamps: string[]
}

export class Journal {
  readonly claimed = new Set<string>()
  readonly done = new Map<string, Ending>()
  #writing: Promise<unknown> = Promise.resolve()

  private constructor(
    readonly batch: string,
    private readonly path: string,
    private readonly handle?: FileHandle,
    private readonly unlock?: () => void,
  ) {}

  static async open(path: string, readOnly = false): Promise<Journal> {
    const text = await readFile(path, 'utf8').catch((error) =>
      systemCode(error) === 'ENOENT' ? '' : Promise.reject(ioError('read', path, error)),
    )
    const [first, ...lines] = text.split('\n').map(parseLine)
    if (text !== '' && first?.arcpipeJournal !== VERSION) {
      throw new ArcpipeError(
        'UNSUPPORTED',
        path,
        `it is not a journal of version ${VERSION}; name another with --journal`,
      )
    }
    const handle = readOnly
      ? undefined
      : await open(path, 'a').catch((error) => Promise.reject(ioError('write', path, error)))
    const unlock =
      handle && (await lockForWriting(path).catch((error: Error) => handle.close().then(() => Promise.reject(error))))
    const journal = new Journal(first?.batch ?? randomUUID(), path, handle, unlock)
    for (const { claimed = [], done, report, stamps = [] } of lines) {
      for (const id of claimed) journal.#begin(id)
      if (done && report) journal.#end(done, { report, stamps })
    }
    if (text === '') await journal.#add({ arcpipeJournal: VERSION, batch: journal.batch })
    else if (!text.endsWith('\n')) await handle?.write('\n')
    return journal
  }

  async claim(ids: string[]): Promise<void> {
    if (ids.length === 0) return
    await this.#add({ claimed: ids })
    await this.handle?.sync()
    for (const id of ids) this.#begin(id)
  }

  /** Not flushed: a job whose line is lost in a crash is known by its output. */
  record(id: string, ending: Ending): Promise<void> {
    this.#end(id, ending)
    return this.#add({ done: id, ...ending })
  }

  async close(remove = false): Promise<void> {
    await this.#writing.catch(() => undefined)
    this.unlock?.()
    await this.handle?.close()
    if (remove && this.handle) await rm(this.path)
  }

  #begin(id: string): void {
    this.done.delete(id)
    this.claimed.add(id)
  }

  #end(id: string, ending: Ending): void {
    this.done.set(id, ending)
    this.claimed.delete(id)
  }

  async #add(line: Line): Promise<void> {
    this.#writing = this.#writing.then(() => this.handle?.appendFile(`${JSON.stringify(line)}\n`))
    await this.#writing.catch((error) => Promise.reject(ioError('write', this.path, error)))
  }
}

const texts = v.optional(v.array(v.string()))
const lineSchema = v.object({
  claimed: texts,
  stamps: texts,
  report: v.optional(
    v.object({ files: v.object({}), written: v.array(v.string()), findings: v.array(v.object({ code: v.string() })) }),
  ),
})

/** A crash may leave half a line. One that is lost costs only a job done again. */
function parseLine(text: string): Line {
  try {
    const line = JSON.parse(text) as Line
    return v.is(lineSchema, line as unknown) ? line : {}
  } catch {
    return {}
  }
}
