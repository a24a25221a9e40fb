/** One object on its way up: a single request if it is small, and otherwise in parts. It shows only once it is published. */
import type * as Sdk from '@aws-sdk/client-s3'
import { ArcpipeError } from '../../errors.js'
import { formatSize } from '../../sizes.js'
import { copiedToTemporary } from '../disk/spool.js'
import type { ObjectOptions } from '../place.js'
import { WRITER } from './address.js'
import type { Bucket } from './bucket.js'
import { isRefusal } from './faults.js'
import { alreadyExists, checkKey } from './keeping.js'
import { LARGEST_IN_MEMORY, LARGEST_OBJECT, MOST_PARTS, Part, partSize } from './parts.js'
import type { Sender } from './sender.js'

export interface UploadOptions extends ObjectOptions {
  /** Its length, or a guess at that. */
  planned?: number
  isExact?: boolean
}

/** A header holds only plain ASCII, and loses white space at its ends. AWS takes the rest as RFC 2047 has it. */
const asHeader = (text: string): string =>
  /^([!-~]+( [!-~]+)*)?$/.test(text) ? text : `=?UTF-8?B?${Buffer.from(text).toString('base64')}?=`

export class Upload {
  length = 0
  /** A request to publish it was made, and may have succeeded. */
  mayShow = false
  readonly #parts: Sdk.CompletedPart[] = []
  readonly #sending: Promise<unknown>[] = []
  #part: Part
  #id: string | undefined
  #etag: string | undefined

  constructor(
    private readonly sender: Sender,
    readonly key: string,
    private readonly options: UploadOptions,
  ) {
    checkKey(sender.bucket, key)
    if ((options.planned ?? 0) > LARGEST_OBJECT) throw this.#tooLarge()
    this.#part = this.#nextPart()
  }

  async write(chunk: Uint8Array): Promise<void> {
    for (let done = 0; done < chunk.length;) {
      if (this.#part.length === this.#part.size) await this.#sendPart()
      const taken = await this.#part.add(chunk.subarray(done))
      done += taken
      this.length += taken
    }
  }

  /** No more will come. A small object stays in memory until it is published, unless it is to `wait` on the server. */
  async end(waits = false): Promise<void> {
    if (this.#id !== undefined || ((waits || this.#part.size > LARGEST_IN_MEMORY) && this.length > 0))
      await this.#sendPart()
  }

  /** The bytes that it keeps until it is published. */
  get held(): number {
    return this.#part.length
  }

  /** Without `replaces`, it fails if there is an object of its key. */
  async publish(bucket: Bucket, replaces: boolean): Promise<void> {
    await Promise.all(this.#sending.splice(0))
    // Ceph heeds the condition only on a single request.
    if (!replaces && this.#id !== undefined) await this.checkVacant(bucket)
    this.mayShow = true
    try {
      this.#etag = await this.#request(bucket, replaces ? undefined : '*').catch(async (error: Error) => {
        if (replaces || !isRefusal(error, 501)) throw error
        await this.checkVacant(bucket)
        return this.#request(bucket, undefined)
      })
    } catch (error) {
      // An earlier try has succeeded, if it is there and is this one.
      this.#etag = await this.#tagIfOwn(bucket).catch(() => undefined)
      if (this.#etag === undefined) throw isRefusal(error, 412) ? this.#taken(bucket) : error
    }
    this.#id = undefined
    await this.#part.release()
  }

  /** Once it is published. Undefined if the server has another object in its place. */
  async etag(bucket: Bucket): Promise<string | undefined> {
    return this.#etag ?? this.#tagIfOwn(bucket)
  }

  async checkVacant(bucket: Bucket): Promise<void> {
    if (await bucket.head(this.key)) throw this.#taken(bucket)
  }

  async isInPlace(bucket: Bucket): Promise<boolean> {
    return (await this.#tagIfOwn(bucket)) !== undefined
  }

  /** Drops what has not been published. */
  async abort(bucket: Bucket): Promise<void> {
    await this.#part.release()
    if (this.#id !== undefined) await bucket.abort(this.key, this.#id)
    this.#id = undefined
  }

  async #tagIfOwn(bucket: Bucket): Promise<string | undefined> {
    const found = await bucket.head(this.key)
    return found?.metadata[WRITER] === this.sender.token && found.size === this.length ? found.etag : undefined
  }

  async #request(bucket: Bucket, IfNoneMatch: string | undefined): Promise<string | undefined> {
    const whole = { UploadId: this.#id, MultipartUpload: { Parts: this.#parts }, IfNoneMatch }
    const { ETag, Key } = await bucket.call<{ ETag?: string; Key?: string }>(this.key, ({ s3, at, options }) =>
      this.#id === undefined
        ? s3.putObject({ ...at, ...this.#attributes(), ...this.#part.body(), IfNoneMatch }, options)
        : s3.completeMultipartUpload({ ...at, ...whole }, options),
    )
    // Ceph confirms a completed upload by its key alone.
    return Key && !ETag ? undefined : this.#required(ETag)
  }

  #attributes(): Pick<Sdk.PutObjectRequest, 'Metadata' | 'StorageClass'> {
    const { s3Metadata = {}, storageClass } = this.options
    const given = Object.entries(s3Metadata).map(([name, value]): [string, string] => [name, asHeader(value)])
    return {
      Metadata: { ...Object.fromEntries(given), [WRITER]: this.sender.token },
      StorageClass: storageClass as Sdk.StorageClass | undefined,
    }
  }

  #nextPart(): Part {
    const { planned, isExact } = this.options
    const size = partSize(this.#parts.length, this.length, planned)
    if (size > LARGEST_IN_MEMORY && !(this.#parts.length > 0 && this.#part.size > LARGEST_IN_MEMORY))
      this.sender.options.notify?.(
        `${this.#label} needs parts of ${formatSize(size)}, so each is ${copiedToTemporary()}`,
      )
    return new Part(isExact ? Math.min(size, (planned ?? 0) - this.length) : size, this.sender.spares)
  }

  async #sendPart(): Promise<void> {
    const { bucket } = this.sender
    const part = this.#part
    if (this.#parts.length === MOST_PARTS) throw this.#tooLarge()
    const completed: Sdk.CompletedPart = { PartNumber: this.#parts.length + 1 }
    this.#parts.push(completed)
    if (this.#id === undefined) await (await this.sender.start(0, () => this.#begin())).ended
    const which = { UploadId: this.#id, PartNumber: completed.PartNumber }
    const { ended } = await this.sender.start(part.length, async () => {
      const { ETag } = await bucket
        .call(this.key, ({ s3, at, options }) => s3.uploadPart({ ...at, ...which, ...part.body() }, options))
        .finally(() => part.release())
      completed.ETag = this.#required(ETag)
    })
    this.#sending.push(ended)
    this.#part = this.#nextPart()
  }

  async #begin(): Promise<void> {
    const { UploadId } = await this.sender.bucket.call(this.key, ({ s3, at, options }) =>
      s3.createMultipartUpload({ ...at, ...this.#attributes() }, options),
    )
    this.#id = this.#required(UploadId)
  }

  get #label(): string {
    return this.sender.bucket.labelOf(this.key)
  }

  #required(receipt: string | undefined): string {
    if (receipt) return receipt
    throw new ArcpipeError('WRITE_FAILED', this.#label, 'the server does not confirm that it has it')
  }

  #taken(bucket: Bucket): ArcpipeError {
    return alreadyExists(bucket.labelOf(this.key), 'replace what was written there meanwhile')
  }

  #tooLarge(): ArcpipeError {
    return new ArcpipeError('LIMIT_EXCEEDED', this.#label, `it needs more than ${MOST_PARTS} parts; use --span`)
  }
}
