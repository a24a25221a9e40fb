/** A folder as an AXF medium: UUID.axfm identifies it, UUID.axfi indexes it, and each object is a file. */
import { readdir, rm, stat } from 'node:fs/promises'
import { basename, dirname, join } from 'node:path'
import { parseValue } from '../../lib/streams/cursor.js'
import { ioError, systemCode, warning, type Finding } from '../../lib/errors.js'
import { KIND } from '../../lib/formats/axf/container.js'
import { holdingOfFile, summarise, unlessDamaged, type Holding, type Summary } from '../../lib/formats/axf/holding.js'
import { lastContainer } from '../../lib/formats/axf/locate.js'
import {
  footerElement,
  footersIn,
  mediumIdentifier,
  objectIndex,
  readIdentity,
  type MediumIdentity,
} from '../../lib/formats/axf/medium.js'
import { sound } from '../../lib/formats/axf/parse.js'
import { readContainer } from '../../lib/formats/axf/read-container.js'
import { Cleanup } from '../../lib/streams/cleanup.js'
import { lockForWriting } from '../../lib/places/disk/exclusive.js'
import { fileOnDemand } from '../../lib/places/disk/file-source.js'
import { PARTIAL_PREFIX } from '../../lib/places/disk/staging.js'
import { storeFile, type LocalPlace } from '../../lib/places/place.js'
import type { Context } from '../../lib/streams/stage.js'
import { fileOutlet } from './file-outlets.js'
import { frameForMedium, unprepared, type Stock, type Medium, type MediumOutlet, type Survey } from './medium.js'

const OBJECT = /\.axf$/i
const OWN = /\.axf[mi]$/i
const INDEX = /\.axfi$/i

/** Names that differ in their case may be one file. */
const isSameFile = async (path: string, other = ''): Promise<boolean> =>
  path === other || (await stat(path)).ino === (await stat(other).catch(() => undefined))?.ino

const lostFinding = (place: string, { name, uuid }: Summary): Finding =>
  warning('FILE_MISSING', place, `its index had the object ${name} (${uuid}), which is gone; a fresh index forgets it`)

export class FolderMedium implements Medium {
  #room: number | undefined

  private constructor(
    readonly place: string,
    private readonly folder: LocalPlace,
    private readonly cleanup: Cleanup,
    private readonly context: Context,
  ) {}

  static async open(place: string, folder: LocalPlace, writable: boolean, context: Context): Promise<FolderMedium> {
    const cleanup = new Cleanup()
    if (writable) {
      await folder.store.makeFolder()
      cleanup.add(await lockForWriting(folder.path, place))
    }
    return new FolderMedium(place, folder, cleanup, context)
  }

  async survey(): Promise<Survey> {
    const names = await this.#names()
    const own = names.filter((name) => OWN.test(name)).sort((a, b) => Number(/i$/i.test(a)) - Number(/i$/i.test(b)))
    for (const name of own) {
      const identity = (await this.#read(join(this.folder.path, name)))?.identity
      if (identity) return { content: 'axf', identity, blockSize: identity.blockSize }
    }
    if (own.length > 0) return { content: 'axf' }
    return { content: names.length > 0 ? 'other' : 'blank' }
  }

  async isUnused(): Promise<boolean> {
    return (await this.#names()).length === 0
  }

  /** Only a medium's own files are removed: anything else in the folder stays. */
  async prepare(identity: MediumIdentity): Promise<void> {
    const wasMedium = (await this.survey()).content === 'axf'
    for (const name of await this.#names()) {
      if (OWN.test(name) || (wasMedium && (OBJECT.test(name) || name.startsWith(PARTIAL_PREFIX))))
        await rm(join(this.folder.path, name))
    }
    await this.#store(`${identity.uuid}.axfm`, frameForMedium(identity, mediumIdentifier(identity)))
  }

  /** The files themselves are as quick to ask as the index, and programs that know nothing of AXF may have changed them. */
  async stock(): Promise<Stock> {
    const { identity } = await this.survey()
    const paths = await this.#paths()
    const isObject = (path: string): boolean => OBJECT.test(path) || basename(path).startsWith(PARTIAL_PREFIX)
    const holdings: (Holding & { time: number })[] = []
    for (const path of paths.filter(isObject)) {
      const stats = await stat(path).catch((error) => Promise.reject(ioError('read', path, error)))
      if (!stats.isFile()) continue
      holdings.push({ ...(await this.#holdingAt(path)), where: identity?.label ?? this.place, time: stats.mtimeMs })
    }
    const lost = await this.#lost(
      paths.filter((path) => INDEX.test(path)),
      identity,
      holdings,
    )
    const findings = lost.map((it) => lostFinding(this.place, it))
    if (!identity) findings.push(warning('MEDIUM_IRREGULAR', this.place, 'its Medium Identifier is damaged or absent'))
    return {
      lost,
      holdings: holdings.sort((a, b) => a.time - b.time),
      by: 'scan',
      usedBytes: holdings.reduce((sum, { source }) => sum + source.size, 0),
      strangers: paths.filter((path) => !isObject(path) && !OWN.test(path)),
      findings,
    }
  }

  async append(): Promise<MediumOutlet> {
    const { label, uuid } = await this.#identity()
    const room = await this.room()
    const { outlet, draft } = await fileOutlet(this.place, this.folder, { ...this.context, cleanup: this.cleanup })
    return {
      ...outlet,
      room,
      medium: { label, uuid },
      finish: async (ending) => {
        await outlet.finish(ending)
        const { summary, fragment, state, source } = await holdingOfFile(await draft.read())
        const stem = state === 'complete' && fragment === 1 ? summary?.uuid : `${summary?.uuid}.${fragment}`
        let file = this.folder.store.child(`${stem}.axf`)
        for (let copy = 2; await file.store.look(); copy++) file = this.folder.store.child(`${stem}-copy-${copy}.axf`)
        await draft.publishAs(file, false)
        this.#room = room - source.size
      },
    }
  }

  async room(): Promise<number> {
    const { capacity } = await this.#identity()
    return (this.#room ??= capacity === undefined ? Infinity : capacity - (await this.stock()).usedBytes)
  }

  /** Each file was flushed as it got its name. */
  async settle(): Promise<void> {
    await this.reindex()
  }

  async reindex(): Promise<boolean> {
    const identity = await this.#identity()
    const own = this.folder.store.child(`${identity.uuid}.axfi`)
    const { holdings, lost = [] } = await this.stock()
    for (const it of lost) this.context.report?.(lostFinding(this.place, it))
    const complete = holdings.filter(({ footer, link }) => footer ?? link)
    const items = complete.map(({ footer, fragment, link }) => ({
      start: -1,
      end: -1,
      fragment,
      marks: [],
      footer,
      fragmentFooter: link?.markup,
    }))
    if (items.length > 0) await this.#store(own.name, frameForMedium(identity, objectIndex(identity, items)))
    else await own.store.remove()
    // Another writer may have named its index otherwise. One that is not known to be this medium's is not ours to remove.
    for (const path of (await this.#paths()).filter((it) => INDEX.test(it))) {
      const isOnTop = dirname(path) === dirname(join(this.folder.path, own.name))
      if (isOnTop && basename(path).toLowerCase() === own.name && (await isSameFile(path, own.path))) continue
      if ((await this.#read(path))?.identity.uuid === identity.uuid) await rm(path)
      else if (isOnTop) this.context.report?.(warning('MEDIUM_IRREGULAR', path, 'it is no index of this medium'))
    }
    return items.length > 0
  }

  close(): Promise<void> {
    return this.cleanup.run()
  }

  async #identity(): Promise<MediumIdentity> {
    const survey = await this.survey()
    if (!survey.identity) throw unprepared(this.place, survey)
    return survey.identity
  }

  /** With unfinished objects, which a listing of the store leaves out. */
  #names(): Promise<string[]> {
    return readdir(this.folder.path).catch((error) => Promise.reject(ioError('read', this.place, error)))
  }

  /** Of all that is no folder, at any depth. Links to folders are not followed. */
  async #paths(folder = this.folder.path): Promise<string[]> {
    const entries = await readdir(folder, { withFileTypes: true }).catch((error: Error) =>
      // A file system's own, which only root may read.
      basename(folder) === 'lost+found' && systemCode(error) === 'EACCES'
        ? []
        : Promise.reject(ioError('read', folder, error)),
    )
    const paths: string[][] = []
    for (const entry of entries) {
      const path = join(folder, entry.name)
      paths.push(entry.isDirectory() ? await this.#paths(path) : [path])
    }
    return paths.flat()
  }

  /** Of a Medium Identifier or an index. */
  async #read(path: string): Promise<{ identity: MediumIdentity; payload: Buffer[] } | undefined> {
    const source = await fileOnDemand(path, this.context)
    const container = parseValue(source, (cursor) => readContainer(cursor))
    return unlessDamaged(
      container.then((it) => ({ identity: readIdentity(path, sound(path, it).payload), payload: it.payload })),
    )
  }

  async #lost(indices: string[], identity: MediumIdentity | undefined, holdings: Holding[]): Promise<Summary[]> {
    const present = new Set(holdings.map(({ summary }) => summary?.uuid))
    const lost = new Map<string, Summary>()
    for (const path of indices) {
      const index = await this.#read(path)
      for (const footer of index && index.identity.uuid === identity?.uuid ? footersIn(index.payload) : []) {
        const summary = summarise(path, footer)
        if (!present.has(summary.uuid)) lost.set(summary.uuid, summary)
      }
    }
    return [...lost.values()]
  }

  async #holdingAt(path: string): Promise<Holding> {
    const source = await fileOnDemand(path, this.context)
    const holding = await holdingOfFile(source)
    if (!OBJECT.test(path)) return { ...holding, state: 'incomplete', isDraft: true }
    const last = holding.state === 'complete' ? await lastContainer(source) : undefined
    const footer = last?.kind === KIND.footer && !last.fault ? footerElement(path, last.payload) : undefined
    return { ...holding, footer, summary: holding.summary ?? (footer && summarise(path, footer)) }
  }

  #store(name: string, bytes: Buffer): Promise<void> {
    return storeFile(this.folder.store.child(name), [bytes], true)
  }
}
