/** A folder as an AXF medium: UUID.axfm identifies it, UUID.axfi indexes it, and each object is a file. */
import { readdir, rm, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { parseValue } from '../../lib/streams/cursor.js'
import { ioError, warning } from '../../lib/errors.js'
import { KIND } from '../../lib/formats/axf/container.js'
import { holdingOfFile, unlessDamaged, type Holding } from '../../lib/formats/axf/holding.js'
import { lastContainer } from '../../lib/formats/axf/locate.js'
import {
  footerElement,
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

export class FolderMedium implements Medium {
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
      const source = await fileOnDemand(join(this.folder.path, name), this.context)
      const read = async (): Promise<MediumIdentity> =>
        readIdentity(
          source.label,
          sound(source.label, await parseValue(source, (cursor) => readContainer(cursor))).payload,
        )
      const identity = await unlessDamaged(read())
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
    const holdings: (Holding & { time: number })[] = []
    for (const name of await this.#names()) {
      const path = join(this.folder.path, name)
      const stats = OBJECT.test(name) || name.startsWith(PARTIAL_PREFIX) ? await stat(path) : undefined
      if (!stats?.isFile()) continue
      const source = await fileOnDemand(path, this.context)
      const holding = await holdingOfFile(source)
      const last = holding.state === 'complete' && OBJECT.test(name) ? await lastContainer(source) : undefined
      const footer = last?.kind === KIND.footer && !last.fault ? footerElement(path, last.payload) : undefined
      const state = OBJECT.test(name) ? holding.state : 'incomplete'
      holdings.push({ ...holding, state, footer, where: identity?.label ?? this.place, time: stats.mtimeMs })
    }
    return {
      holdings: holdings.sort((a, b) => a.time - b.time),
      by: 'scan',
      usedBytes: holdings.reduce((sum, { source }) => sum + source.size, 0),
      findings: identity ? [] : [warning('MEDIUM_IRREGULAR', this.place, 'its Medium Identifier is damaged or absent')],
    }
  }

  async append(): Promise<MediumOutlet> {
    const { label, uuid, capacity = Infinity } = await this.#identity()
    const room = capacity - (await this.stock()).usedBytes
    const { outlet, draft } = await fileOutlet(this.place, this.folder, { ...this.context, cleanup: this.cleanup })
    return {
      ...outlet,
      room,
      medium: { label, uuid },
      finish: async (ending) => {
        await outlet.finish(ending)
        const { summary, fragment, state } = await holdingOfFile(await draft.read())
        const stem = state === 'complete' && fragment === 1 ? summary?.uuid : `${summary?.uuid}.${fragment}`
        let file = this.folder.store.child(`${stem}.axf`)
        for (let copy = 2; await file.store.look(); copy++) file = this.folder.store.child(`${stem}-copy-${copy}.axf`)
        await draft.publishAs(file, false)
        await this.reindex()
      },
    }
  }

  async reindex(): Promise<boolean> {
    const identity = await this.#identity()
    const complete = (await this.stock()).holdings.filter(({ footer }) => footer)
    const items = complete.map(({ footer, fragment }) => ({ start: -1, end: -1, fragment, marks: [], footer }))
    if (items.length > 0)
      await this.#store(`${identity.uuid}.axfi`, frameForMedium(identity, objectIndex(identity, items)))
    else await this.folder.store.child(`${identity.uuid}.axfi`).store.remove()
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

  #store(name: string, bytes: Buffer): Promise<void> {
    return storeFile(this.folder.store.child(name), [bytes], true)
  }
}
