/** The receiver's folder. An upload appears in it only once it is verified and flushed. */
import { createHash } from 'node:crypto'
import { createReadStream, type Stats } from 'node:fs'
import { link, open, readdir, readFile, rename, rm, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { ERROR_STATUS, isFailure, systemCode } from '../../lib/errors.js'
import { diskPlace } from '../../lib/places/disk/index.js'
import { flushFolder, lookAt } from '../../lib/places/disk/staging.js'
import type { Identity, Receipt, UploadMetadata } from '../../lib/places/http/protocol.js'
import { storeFile } from '../../lib/places/place.js'
import { verifyJob } from '../jobs/inspect.js'
import { run } from '../runner/run.js'
import { isFull, Refusal } from './refusal.js'
import { UploadStore } from './upload-store.js'

const INCOMING = '.arcpipe-incoming'
const EXPIRY_MS = 30 * 24 * 3600 * 1000
const VERIFIERS = 2

const identityOf = ({ ino, size, mtimeMs }: Stats): string => `${ino} ${size} ${mtimeMs}`

/** So that a crowd of senders cannot fill the memory. */
const MOST_RESERVED = 10_000

export class Inbox {
  readonly store: UploadStore
  readonly #reserved = new Map<string, Identity>()
  readonly #incoming: string
  readonly #settling = new Map<string, Promise<Receipt>>()
  readonly #turns = Array.from({ length: VERIFIERS }, (): Promise<unknown> => Promise.resolve())

  constructor(
    private readonly folder: string,
    private readonly onReceived?: (receipt: Receipt) => void,
    private readonly signal?: AbortSignal,
  ) {
    this.#incoming = join(folder, INCOMING)
    this.store = new UploadStore({ directory: this.#incoming, expirationPeriodInMilliseconds: EXPIRY_MS })
  }

  /** The name that an upload will have. One that could lie outside the folder, hide in it, or replace anything is refused. */
  async vacantName({ filename }: UploadMetadata = {}): Promise<string> {
    const name = `${filename?.replace(/\.axf$/i, '') ?? ''}.axf`
    if (/^\.|[/\\\p{Cc}\p{Cs}]/u.test(name) || Buffer.byteLength(name) > 255)
      throw new Refusal(400, 'the metadata needs a filename that is a plain name')
    if (await lookAt(join(this.folder, name)))
      throw new Refusal(409, `the receiver has ${name} already, so this is not stored`)
    return name
  }

  /** The first that is proposed for an upload, so that two senders of one source make the same bytes. */
  reserve(id: string, proposed: Identity): Identity {
    // Its sender is starting again.
    this.store.outOfSpace.delete(id)
    const identity = this.#reserved.get(id) ?? proposed
    this.#reserved.set(id, identity)
    for (const oldest of this.#reserved.keys())
      if (this.#reserved.size <= MOST_RESERVED || !this.#reserved.delete(oldest)) break
    return identity
  }

  /** Only while the file that it speaks of is still there, unchanged. */
  async receiptOf(id: string): Promise<Receipt | undefined> {
    const text = await readFile(join(this.#incoming, `${id}.receipt`), 'utf8').catch(() => undefined)
    const { file, ...receipt } = JSON.parse(text ?? '{"name":""}') as Receipt & { file?: string }
    const stats = text === undefined ? undefined : await lookAt(join(this.folder, receipt.name))
    return stats && identityOf(stats) === file ? receipt : undefined
  }

  /** Verifies and publishes a finished upload, once, however many ask. */
  settle(id: string, digest: string | undefined): Promise<Receipt> {
    const known = this.#settling.get(id)
    if (known) return known
    const settling = (this.#turns.shift() as Promise<unknown>)
      .then(() => this.#settle(id, digest))
      .finally(() => this.#settling.delete(id))
    this.#turns.push(settling.catch(() => undefined))
    this.#settling.set(id, settling)
    return settling
  }

  isSettling(id: string): boolean {
    return this.#settling.has(id)
  }

  /** Drops uploads that were given up, and old receipts. */
  async tidy(): Promise<void> {
    await this.store.deleteExpired()
    this.store.outOfSpace.clear()
    for (const name of (await readdir(this.#incoming)).filter((it) => it.endsWith('.receipt'))) {
      if (Date.now() - ((await lookAt(join(this.#incoming, name)))?.mtimeMs ?? 0) > EXPIRY_MS)
        await rm(join(this.#incoming, name), { force: true })
    }
  }

  async #settle(id: string, digest: string | undefined): Promise<Receipt> {
    const earlier = await this.receiptOf(id)
    if (earlier) return this.#confirm(id, earlier)
    const { size, offset, metadata = {} } = await this.store.getUpload(id)
    if (offset !== size) throw new Refusal(412, 'the upload is not complete')
    const path = join(this.#incoming, id)
    try {
      const [sha256] = await Promise.all([digestOf(path, this.signal), this.#verify(path)])
      if (digest !== undefined && digest !== sha256) throw new Refusal(422, 'the upload was damaged on its way')
      const { uuid, time } = metadata as UploadMetadata
      return await this.#publish(id, { name: await this.vacantName(metadata), bytes: offset, sha256, uuid, time })
    } catch (error) {
      if (error instanceof Refusal || isFull(error)) await this.#forget(id)
      throw error
    }
  }

  /** A sender may delete its original on this answer, and the copy here may have rotted since it came. */
  async #confirm(id: string, receipt: Receipt): Promise<Receipt> {
    await this.#forget(id)
    if ((await digestOf(join(this.folder, receipt.name), this.signal)) === receipt.sha256) return receipt
    throw new Refusal(409, `the receiver's ${receipt.name} has been damaged since it came`)
  }

  async #verify(path: string): Promise<void> {
    const head = Buffer.alloc(17)
    const handle = await open(path, 'r+')
    try {
      await handle.read(head, 0, head.length, 0)
      await handle.sync()
    } finally {
      await handle.close()
    }
    if (head.toString('latin1') !== 'AXF_OBJECT_HEADER') throw new Refusal(422, 'the upload is not AXF')
    const { findings, files } = await run(verifyJob(diskPlace(path)), { signal: this.signal })
    const fault = findings.find(isFailure)
    if (fault && ERROR_STATUS[fault.code] === 3) throw new Error(fault.message)
    if (fault)
      throw new Refusal(422, `it fails verification: ${fault.path === path ? '' : `${fault.path}: `}${fault.message}`)
    if (files.verified < files.total) throw new Refusal(422, 'it has files with no checksum, and so cannot be verified')
  }

  /** The receipt comes first: it counts only once the file is in place, so a crash at any point leaves no doubt. */
  async #publish(id: string, receipt: Receipt): Promise<Receipt> {
    const path = join(this.#incoming, id)
    const final = join(this.folder, receipt.name)
    await storeFile(
      diskPlace(`${path}.receipt`),
      [Buffer.from(JSON.stringify({ ...receipt, file: identityOf(await stat(path)) }))],
      true,
    )
    await link(path, final).catch(async (error) => {
      if (systemCode(error) === 'EEXIST' || (await lookAt(final)))
        throw new Refusal(409, `the receiver has ${receipt.name} already`)
      await rename(path, final)
    })
    await flushFolder(this.folder)
    await this.#forget(id)
    this.onReceived?.(receipt)
    return receipt
  }

  async #forget(id: string): Promise<void> {
    this.#reserved.delete(id)
    await this.store.drop(id)
  }
}

async function digestOf(path: string, signal?: AbortSignal): Promise<string> {
  const hash = createHash('sha256')
  for await (const chunk of createReadStream(path, { highWaterMark: 2 ** 20, signal })) hash.update(chunk as Buffer)
  return hash.digest('hex')
}
