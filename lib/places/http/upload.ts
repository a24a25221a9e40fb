/**
 * Sends an AXF object to a receiver. An upload is named by a fingerprint of its source, and its UUID and time are
 * kept by the receiver, so a sender that starts again makes the same bytes and goes on, with no state of its own.
 */
import { randomUUID } from 'node:crypto'
import { ArcpipeError } from '../../errors.js'
import { described, type ByteStream } from '../../model/model.js'
import { formatSize } from '../../sizes.js'
import type { Context } from '../../streams/stage.js'
import { timestamp } from '../../text/time.js'
import type { Uploader } from '../place.js'
import { Connection, refusal } from './connection.js'
import {
  DIGEST_HEADER,
  formatMetadata,
  IDENTITY,
  IDENTITY_HEADER,
  isIdentity,
  parseMetadata,
  RECEIPT,
} from './protocol.js'
import type { Identity, Receipt, UploadMetadata } from './protocol.js'
import { UploadSource } from './upload-source.js'

export class Upload implements Uploader {
  readonly #connection: Connection
  #metadata: Required<UploadMetadata> | undefined
  #isStarted = false
  #receipt: Receipt | undefined

  constructor(
    url: URL,
    token: string,
    private readonly context: Context,
  ) {
    this.#connection = new Connection(url, token, context)
  }

  async begin(key: string, filename: string, ownUuid: string | undefined): Promise<Identity> {
    // In this order, no step of another sender's can fall between two questions and go unseen.
    const reserved = await this.#reserveIdentity(key)
    const started = await this.#connection.ask('HEAD', key)
    const receipt = (this.#receipt = await this.#receiptOf(key))
    const known = receipt ?? parseMetadata(started?.headers.get('upload-metadata') ?? null)
    const { uuid, time } = isIdentity(known) ? known : reserved
    this.#metadata = { filename, key, uuid: ownUuid ?? uuid, time }
    this.#isStarted = started !== undefined
    const sent = formatSize(Number(started?.headers.get('upload-offset') ?? 0))
    if (receipt) this.context.notify?.(`the receiver has ${receipt.name} already; it is compared, but not sent`)
    else if (started) this.context.notify?.(`going on from ${sent}; what comes before is read again, but not sent`)
    return { uuid: this.#metadata.uuid, time }
  }

  async send(bytes: ByteStream, length: number): Promise<string> {
    const { label } = this.#connection
    const metadata = described(this.#metadata)
    const source = new UploadSource(label, bytes, length)
    if (!this.#receipt) await this.#transfer(metadata, source)
    const digest = await source.digest()
    // Also where it had a receipt before: the receiver reads its copy again.
    const receipt = (this.#receipt = await this.#askForReceipt(metadata.key, digest))
    if (receipt.sha256 !== digest) throw refusal(label, 409, `the receiver has a different ${receipt.name}`)
    return `${receipt.name} at ${label}`
  }

  async drop(): Promise<void> {
    if (this.#metadata && !this.#receipt) await this.#connection.drop(this.#metadata.key)
  }

  /** An upload that has expired meanwhile is made again, which works while its first bytes are still at hand. */
  async #transfer(metadata: Required<UploadMetadata>, source: UploadSource): Promise<void> {
    for (const isNew of [!this.#isStarted, true]) {
      if (isNew) await this.#create(metadata, source.size)
      if (this.#receipt || (await this.#connection.transfer(metadata.key, source))) return
    }
    throw new ArcpipeError('NETWORK_FAILED', this.#connection.label, 'the receiver keeps losing the upload')
  }

  async #create(metadata: Required<UploadMetadata>, length: number): Promise<void> {
    const headers = { 'upload-length': String(length), 'upload-metadata': formatMetadata(metadata) }
    try {
      if (!(await this.#connection.ask('POST', '', headers)))
        throw refusal(this.#connection.label, 404, 'nothing takes uploads here')
    } catch (error) {
      // Another sender of this source may have finished it first.
      if (error instanceof ArcpipeError && error.code === 'DESTINATION_EXISTS')
        this.#receipt = await this.#receiptOf(metadata.key)
      if (!this.#receipt) throw error
    }
  }

  /** A receiver that knows nothing of this leaves the choice to us. */
  async #reserveIdentity(key: string): Promise<Identity> {
    const proposed = { uuid: randomUUID(), time: timestamp() }
    const answer = await this.#connection.ask('POST', key + IDENTITY, {
      [IDENTITY_HEADER]: `${proposed.uuid} ${proposed.time}`,
    })
    const agreed = this.#jsonIn<Partial<Identity>>(answer?.body) ?? {}
    return isIdentity(agreed) ? agreed : proposed
  }

  async #askForReceipt(key: string, digest: string): Promise<Receipt> {
    for (;;) {
      const answer = await this.#connection.ask('POST', key + RECEIPT, { [DIGEST_HEADER]: digest })
      if (!answer)
        throw new ArcpipeError(
          'RECEIVER_REFUSED',
          this.#connection.label,
          'the receiver has dropped the upload; send again',
        )
      if (answer.status === 200) return described(this.#jsonIn<Receipt>(answer.body))
    }
  }

  async #receiptOf(key: string): Promise<Receipt | undefined> {
    return this.#jsonIn<Receipt>((await this.#connection.ask('GET', key + RECEIPT))?.body)
  }

  #jsonIn<Value>(body: string | undefined): Value | undefined {
    try {
      return body === undefined ? undefined : (JSON.parse(body) as Value)
    } catch {
      throw new ArcpipeError('NETWORK_FAILED', this.#connection.label, 'what answers there is not "arcpipe serve"')
    }
  }
}
