/** Requests to one bucket, each tried again while its failure may pass. */
import type * as Sdk from '@aws-sdk/client-s3'
import { ArcpipeError } from '../../errors.js'
import { Backoff } from '../../streams/retry.js'
import type { Context } from '../../streams/stage.js'
import { clientFor } from './client.js'
import { answerIn, explained, isRefusal, waitAfter } from './faults.js'

const CONNECTIONS = 16
const RETRIES = 7

export interface Listed {
  key: string
  size: number
  etag: string
  /** In microseconds. */
  modified?: number
}

export interface Call {
  s3: Sdk.S3
  at: { Bucket: string; Key: string }
  options: { abortSignal?: AbortSignal }
  /** Says that the request has got further, so that its failures are counted anew. */
  onProgress: () => void
}

const listedOf = (key: string, size: number | undefined, etag = '', time?: Date): Listed => ({
  key,
  size: size ?? NaN,
  etag,
  modified: time && Math.floor(time.getTime() / 1000) * 1e6,
})

/** A listing is XML, which cannot hold every key as it is. AWS then writes a space as a plus. */
export const keyIn = ({ EncodingType }: { EncodingType?: string }, text = ''): string =>
  EncodingType === 'url' ? decodeURIComponent(text.replaceAll('+', ' ')) : text

export class Bucket {
  readonly connections: number
  #client: Promise<Sdk.S3> | undefined

  constructor(
    readonly name: string,
    readonly context: Context = {},
    private readonly action: 'read' | 'write' = 'read',
    private readonly retries = RETRIES,
  ) {
    this.connections = context.concurrency ?? CONNECTIONS
  }

  labelOf(key: string): string {
    return `s3://${this.name}/${key}`
  }

  /** With no signal, it is for work that must end whatever has stopped the job. */
  stoppedBy(signal: AbortSignal | undefined, retries = this.retries): Bucket {
    return new Bucket(this.name, { ...this.context, signal }, this.action, retries)
  }

  async call<Result>(key: string, request: (call: Call) => Promise<Result>): Promise<Result> {
    const { signal, notify } = this.context
    const s3 = await (this.#client ??= clientFor(this.connections))
    const backoff = new Backoff(this.retries, signal)
    const call = { s3, at: { Bucket: this.name, Key: key }, options: { abortSignal: signal } }
    for (;;) {
      try {
        return await request({ ...call, onProgress: () => backoff.reset() })
      } catch (error) {
        signal?.throwIfAborted()
        const delay = waitAfter(error)
        if (delay === undefined || !(await backoff.wait(delay))) throw explained(error, this.labelOf(key), this.action)
        notify?.(`${this.labelOf(key)}: ${answerIn(error)}; trying again`)
      }
    }
  }

  /** Undefined only if the server says that there is none. */
  async head(key: string): Promise<(Listed & { metadata: Record<string, string>; storageClass?: string }) | undefined> {
    try {
      const found = await this.call(key, ({ s3, at, options }) => s3.headObject(at, options))
      const listed = this.#checked(listedOf(key, found.ContentLength, found.ETag, found.LastModified))
      return { ...listed, metadata: found.Metadata ?? {}, storageClass: found.StorageClass }
    } catch (error) {
      if (isRefusal(error, 404)) return undefined
      throw error
    }
  }

  /** With a `Delimiter`, what lies deeper comes as `folders`, each ending in it. */
  async *pages(
    prefix: string,
    more: { Delimiter?: '/'; MaxKeys?: number } = {},
  ): AsyncGenerator<{ objects: Listed[]; folders: string[] }> {
    for (let token: string | undefined; ;) {
      const asked = { Bucket: this.name, Prefix: prefix, EncodingType: 'url', ContinuationToken: token } as const
      const page = await this.call(prefix, ({ s3, options }) => s3.listObjectsV2({ ...asked, ...more }, options))
      const { Contents = [], CommonPrefixes = [], IsTruncated, NextContinuationToken: next } = page
      const objects = Contents.map((it) =>
        this.#checked(listedOf(keyIn(page, it.Key), it.Size, it.ETag, it.LastModified)),
      )
      const folders = CommonPrefixes.map((it) => keyIn(page, it.Prefix))
      const isStray = [...objects.map(({ key }) => key), ...folders].some((key) => !key.startsWith(prefix))
      // A list that stopped short would pass for a smaller folder.
      if (isStray || IsTruncated === undefined || (IsTruncated && (!next || next === token)))
        throw new ArcpipeError('NETWORK_FAILED', this.labelOf(prefix), "the server's listing cannot be trusted")
      yield { objects, folders }
      if (!IsTruncated) return
      token = next
    }
  }

  async *under(prefix: string): AsyncGenerator<Listed> {
    for await (const { objects } of this.pages(prefix)) yield* objects
  }

  async holdsAny(prefix: string): Promise<boolean> {
    for await (const { objects } of this.pages(prefix, { MaxKeys: 1 })) if (objects.length > 0) return true
    return false
  }

  async delete(key: string): Promise<void> {
    await this.call(key, ({ s3, at, options }) => s3.deleteObject(at, options)).catch(unlessAbsent)
  }

  async abort(key: string, UploadId: string): Promise<void> {
    await this.call(key, ({ s3, at, options }) => s3.abortMultipartUpload({ ...at, UploadId }, options)).catch(
      unlessAbsent,
    )
  }

  #checked(listed: Listed): Listed {
    if (Number.isSafeInteger(listed.size) && listed.etag !== '') return listed
    throw new ArcpipeError('NETWORK_FAILED', this.labelOf(listed.key), 'the server gives no size or no ETag for it')
  }
}

function unlessAbsent(error: unknown): void {
  if (!isRefusal(error, 404)) throw error
}

/** Some servers quote an ETag in one answer and not in another. */
export const isSameTag = (a = '', b = ''): boolean => a.replaceAll('"', '') === b.replaceAll('"', '')
