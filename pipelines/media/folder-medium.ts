/** A folder as an AXF medium: UUID.axfm identifies it, UUID.axfi indexes it, and each object is a file. */
import { readdir, mkdir, rm, stat } from 'node:fs/promises'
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
import { writeWhole } from '../../lib/places/disk/file-sink.js'
import { fileOnDemand } from '../../lib/places/disk/file-source.js'
import { lookAt, PARTIAL_PREFIX, publish } from '../../lib/places/disk/staging.js'
import type { Context } from '../../lib/streams/stage.js'
import { frameForMedium, unprepared } from './block-medium.js'
import { fileOutlet } from './file-outlets.js'
import type { Catalogue, Medium, MediumOutlet, Survey } from './medium.js'

const OBJECT = /\.axf$/i
const OWN = /\.axf[mi]$/i

export class FolderMedium implements Medium {
  private constructor(
    readonly place: string,
    private readonly folder: string,
    private readonly cleanup: Cleanup,
    private readonly context: Context,
  ) {}

  static async open(place: string, folder: string, writable: boolean, context: Context): Promise<FolderMedium> {
    const cleanup = new Cleanup()
    if (writable)
      await mkdir(folder, { recursive: true }).catch((error) => Promise.reject(ioError('write', place, error)))
    if (writable) cleanup.add(await lockForWriting(folder, place))
    return new FolderMedium(place, folder, cleanup, context)
  }

  async survey(): Promise<Survey> {
    const names = await this.#names()
    const own = names.filter((name) => OWN.test(name)).sort((a, b) => Number(/i$/i.test(a)) - Number(/i$/i.test(b)))
    for (const name of own) {
      const source = await fileOnDemand(join(this.folder, name), this.context)
      const read = async (): Promise<MediumIdentity> =>
        readIdentity(
          source.label,
          sound(source.label, await parseValue(source, (cursor) => readContainer(cursor))).payload,
        )
      const identity = await unlessDamaged(read())
      if (identity) return { content: 'axf', identity, blockSize: identity.blockSize }
    }
    return { content: own.length > 0 ? 'axf' : names.length > 0 ? 'other' : 'blank' }
  }

  async isUnused(): Promise<boolean> {
    return (await this.#names()).length === 0
  }

  /** Only a medium's own files are removed: anything else in the folder stays. */
  async prepare(identity: MediumIdentity): Promise<void> {
    const wasMedium = (await this.survey()).content === 'axf'
    for (const name of await this.#names()) {
      if (OWN.test(name) || (wasMedium && (OBJECT.test(name) || name.startsWith(PARTIAL_PREFIX))))
        await rm(join(this.folder, name))
    }
    await this.#store(`${identity.uuid}.axfm`, frameForMedium(identity, mediumIdentifier(identity)))
  }

  /** The files themselves are as quick to ask as the index, and programs that know nothing of AXF may have changed them. */
  async catalogue(): Promise<Catalogue> {
    const { identity } = await this.survey()
    const holdings: (Holding & { time: number })[] = []
    for (const name of await this.#names()) {
      const path = join(this.folder, name)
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
    const room = capacity - (await this.catalogue()).usedBytes
    const outlet = await fileOutlet(this.place, this.folder, this.cleanup, this.context)
    return {
      ...outlet,
      room,
      medium: { label, uuid },
      finish: async (ending) => {
        await outlet.finish(ending)
        const { summary, fragment, state } = await holdingOfFile(await fileOnDemand(outlet.partial, this.context))
        const stem = state === 'complete' && fragment === 1 ? summary?.uuid : `${summary?.uuid}.${fragment}`
        let name = `${stem}.axf`
        for (let copy = 2; await lookAt(join(this.folder, name)); copy++) name = `${stem}-copy-${copy}.axf`
        await publish(outlet.partial, (outlet.partial = join(this.folder, name)), false)
        await this.reindex()
      },
    }
  }

  async reindex(): Promise<boolean> {
    const identity = await this.#identity()
    const complete = (await this.catalogue()).holdings.filter(({ footer }) => footer)
    const items = complete.map(({ footer, fragment }) => ({ start: -1, end: -1, fragment, marks: [], footer }))
    if (items.length > 0)
      await this.#store(`${identity.uuid}.axfi`, frameForMedium(identity, objectIndex(identity, items)))
    else await rm(join(this.folder, `${identity.uuid}.axfi`), { force: true })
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

  #names(): Promise<string[]> {
    return readdir(this.folder).catch((error) => Promise.reject(ioError('read', this.place, error)))
  }

  #store(name: string, bytes: Buffer): Promise<void> {
    return writeWhole(join(this.folder, name), [bytes], true)
  }
}
