/** Uploads that are under way. */
import { createWriteStream } from 'node:fs'
import { rm, statfs } from 'node:fs/promises'
import { join } from 'node:path'
import type { Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { FileStore } from '@tus/file-store'
import { ERRORS, type Upload } from '@tus/server'
import { NO_SPACE } from '../../lib/places/http/protocol.js'
import { formatSize } from '../../lib/sizes.js'
import { isFull, noSpace, Refusal } from './refusal.js'

const isSameUpload = (a: Upload, b: Upload): boolean =>
  a.size === b.size && JSON.stringify(a.metadata) === JSON.stringify(b.metadata)

export class UploadStore extends FileStore {
  /** Those that were dropped for want of space. A sender whose link broke with that must still learn why. */
  readonly outOfSpace = new Set<string>()

  /** Creating an upload that exists would empty it under whoever is sending it. */
  override async create(upload: Upload): Promise<Upload> {
    const earlier = await this.#find(upload.id)
    if (earlier && isSameUpload(earlier, upload)) return earlier
    if (earlier) throw new Refusal(423, 'this upload has been started already')
    await this.#checkRoom(upload.size ?? 0)
    return super.create(upload).catch((error: Error) => this.#failed(upload.id, error))
  }

  /** One that has expired is dropped, so that it can start afresh. */
  override async getUpload(id: string): Promise<Upload> {
    if (this.outOfSpace.has(id)) throw noSpace()
    const upload = await super.getUpload(id)
    const hasExpired = Date.now() > Date.parse(upload.creation_date ?? '') + this.getExpiration()
    if (!hasExpired) return upload
    await this.drop(id)
    throw new Refusal(ERRORS.FILE_NO_LONGER_EXISTS.status_code, 'the upload has expired')
  }

  /** The store that this extends hides why a write failed. */
  override async write(body: Readable, id: string, offset: number): Promise<number> {
    const file = createWriteStream(join(this.directory, id), { flags: 'r+', start: offset })
    await pipeline(body, file).catch((error: Error) => this.#failed(id, error))
    return offset + file.bytesWritten
  }

  async drop(id: string): Promise<void> {
    await Promise.all(['', '.json'].map((suffix) => rm(join(this.directory, id + suffix), { force: true })))
  }

  async #failed(id: string, error: Error): Promise<never> {
    if (!isFull(error)) throw error
    this.outOfSpace.add(id)
    await this.drop(id)
    throw noSpace()
  }

  async #checkRoom(size: number): Promise<void> {
    const { bavail, blocks, bsize } = await statfs(this.directory)
    // Some file systems give no sizes at all.
    if (blocks === 0 || size <= bavail * bsize) return
    throw new Refusal(
      NO_SPACE,
      `the receiver has space for ${formatSize(bavail * bsize)}, and the package takes ${formatSize(size)}`,
    )
  }

  #find(id: string): Promise<Upload | undefined> {
    return this.getUpload(id).catch((error: Error & Partial<Refusal>) =>
      error.status_code === 404 || error.status_code === 410 ? undefined : Promise.reject(error),
    )
  }
}
