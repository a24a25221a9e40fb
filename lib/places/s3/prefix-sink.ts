/**
 * A folder as objects under a prefix. Nothing can be renamed there, so a mark says that the prefix is not whole, and the
 * manifest comes last. Where the prefix holds something already, every object waits as an unfinished upload until the commit.
 */
import { ArcpipeError, warning } from '../../errors.js'
import { blamingInputOf, guardEntries } from '../../guard/entries.js'
import type { Entry, EntryStream, Piece } from '../../model/model.js'
import type { Sink } from '../../streams/sink.js'
import { baseName, parentOf } from '../../text/names.js'
import type { FolderOptions } from '../place.js'
import { labelOf, PARTIAL_MARK, prefixOf, WRITER, type Address } from './address.js'
import { isSameTag } from './bucket.js'
import { removeIfBy, removeWork } from './debris.js'
import { alreadyExists, forAll } from './keeping.js'
import { Part } from './parts.js'
import { HADOOP_MARK } from './prefix-tree.js'
import { Sender } from './sender.js'
import { Upload } from './upload.js'

/** So often a job makes sure that no other has taken its prefix by force. */
const MARK_CHECK_MS = 1000

export class PrefixSink implements Sink<Piece[]> {
  readonly #sender: Sender
  readonly #prefix: string
  readonly #mark: Upload
  /** The ETag of each object that has been published, by its key. */
  readonly #published = new Map<string, string | undefined>()
  readonly #unpublished = new Set<Upload>()
  readonly #manifests = new Set<Upload>()
  readonly #folders = new Set<string>()
  readonly #occupied = new Set<string>()
  /** Undefined where the prefix held nothing. */
  #before: Set<string> | undefined
  #current: Upload | undefined
  #undecided: Part | undefined
  #isCommitted = false

  constructor(
    private readonly address: Address,
    private readonly options: FolderOptions,
  ) {
    this.#sender = new Sender(address.bucket, options)
    this.#prefix = prefixOf(address)
    this.#mark = new Upload(this.#sender, this.#prefix + PARTIAL_MARK, { planned: 1, isExact: true })
  }

  async write(source: EntryStream): Promise<void> {
    const { force, merge, signal } = this.options
    const { bucket } = this.#sender
    if (await bucket.stoppedBy(signal).holdsAny(this.#prefix)) this.#before = new Set()
    if (this.#before && !force && !merge) throw alreadyExists(labelOf(this.address), 'delete every object under it')
    // A whole bucket is never ours, even if it is empty.
    if (this.#prefix === '') this.#before = new Set()
    if (!this.#before) await this.#mark.publish(this.#sender.steady, false)
    let checked = performance.now()
    for await (const pieces of guardEntries(source, blamingInputOf('the folder'))) {
      for (const piece of pieces) {
        if (!this.#before && performance.now() - checked > MARK_CHECK_MS) {
          await this.#checkMark()
          checked = performance.now()
        }
        await this.#take(piece)
      }
    }
    for (const path of this.#folders)
      if (!this.#occupied.has(path) && path !== '') await this.#end(this.#begin(`${path}/`))
    if (this.#occupied.size === 0 && this.#prefix !== '') await this.#end(this.#begin(''))
    await this.#sender.drain()
  }

  async #take({ entry, offset, bytes, last }: Piece): Promise<void> {
    const { path, kind, size } = entry
    if (offset === 0) this.#admit(entry)
    if (kind === 'folder') return
    // A key cannot change, and whether a file is damaged shows only at its end.
    if (this.options.setAside !== undefined) await (this.#undecided ??= new Part(size)).add(bytes)
    else await (this.#current ??= this.#begin(path, entry)).write(bytes)
    if (!last) return
    const upload = this.#current ?? this.#begin(entry.damage ? `${this.options.setAside}/${path}` : path, entry)
    for await (const chunk of this.#undecided?.read() ?? []) await upload.write(chunk)
    await this.#undecided?.release()
    this.#current = this.#undecided = undefined
    if (this.options.isManifest?.(path)) this.#manifests.add(upload)
    await this.#end(upload)
  }

  #admit({ path, kind, size }: Entry): void {
    const refuse = (what: string): ArcpipeError =>
      new ArcpipeError('UNSUPPORTED', path, `a bucket cannot hold ${what}; write AXF, a zip or a tar`)
    if (kind === 'link') throw refuse('a link')
    if (baseName(path) === PARTIAL_MARK) throw refuse('a file of this name, which marks an unfinished prefix')
    if (kind === 'file' && size === 0 && HADOOP_MARK.test(path))
      throw refuse('an empty file of this name, which marks a folder')
    if (kind === 'folder') this.#folders.add(path)
    if (path !== '') this.#occupied.add(parentOf(path))
  }

  #begin(path: string, { size = 0, modified }: Partial<Entry> = {}): Upload {
    const { storageClass, s3Metadata } = this.options
    // As rclone keeps a file's time.
    const time: Record<string, string> = modified === undefined ? {} : { mtime: String(modified / 1e6) }
    const about = { planned: size, isExact: true, storageClass, s3Metadata: { ...time, ...s3Metadata } }
    const upload = new Upload(this.#sender, this.#prefix + path, about)
    this.#unpublished.add(upload)
    return upload
  }

  async #end(upload: Upload): Promise<void> {
    const waits = this.#before !== undefined || this.#manifests.has(upload)
    await upload.end(this.#before !== undefined)
    if (!waits) await this.#sender.start(upload.held, () => this.#publish(upload, this.#sender.bucket))
  }

  async #publish(upload: Upload, bucket = this.#sender.steady): Promise<void> {
    // An empty folder that is there already is in nobody's way.
    const mayReplace = this.options.force === true || upload.key.endsWith('/')
    await upload.publish(bucket, mayReplace && this.#before !== undefined)
    this.#published.set(upload.key, await upload.etag(bucket))
    this.#unpublished.delete(upload)
  }

  async commit(): Promise<void> {
    const { steady } = this.#sender
    const { force = false, merge } = this.options
    const publishAll = (uploads: Upload[]): Promise<void> => forAll(steady, uploads, (it) => this.#publish(it))
    if (this.#before) {
      const earlier = merge && force ? await steady.head(this.#mark.key) : undefined
      for await (const { key } of steady.under(this.#prefix)) this.#before.add(key)
      await this.#mark.write(Buffer.from('\n'))
      await this.#mark.publish(steady, force)
      if (earlier) await this.#succeed(earlier.size === 0, earlier.metadata[WRITER])
    }
    await this.#checkMark()
    await publishAll([...this.#unpublished].filter((it) => !this.#manifests.has(it)))
    await publishAll([...this.#unpublished])
    await this.#checkAllThere()
    const replaced = merge
      ? []
      : [...(this.#before ?? []), ...(force && !this.address.isFolder ? [this.address.key] : [])]
    const stale = replaced.filter((key) => !this.#published.has(key) && key !== this.#mark.key)
    this.#isCommitted = true
    await forAll(steady, stale, (key) => steady.delete(key))
    await steady.delete(this.#mark.key)
  }

  /** What a job that never ended has left must not pass for whole once its mark is gone. */
  async #succeed(wasVacant: boolean, writer: string | undefined): Promise<void> {
    const label = labelOf(this.address)
    const reason = 'a job that never ended was changing it, so what this one does not write may be a mix of old and new'
    if (!wasVacant || writer === undefined) return this.options.report?.(warning('TRUNCATED', label, reason))
    this.options.notify?.(`${label}: what a job that never ended had written is removed`)
    await removeWork(this.#sender.steady, this.#prefix, writer)
  }

  async #checkMark(): Promise<void> {
    if (await this.#mark.isInPlace(this.#sender.steady)) return
    throw new ArcpipeError('DESTINATION_EXISTS', labelOf(this.address), 'another job has begun to write it')
  }

  async #checkAllThere(): Promise<void> {
    const { steady } = this.#sender
    const unseen = new Set(this.#published.keys())
    for await (const { key, etag } of steady.under(this.#prefix))
      if (isSameTag(this.#published.get(key), etag)) unseen.delete(key)
    for (const key of unseen)
      throw new ArcpipeError('WRITE_FAILED', steady.labelOf(key), 'it was accepted, but is not what the server now has')
  }

  close(): Promise<void> {
    return this.#sender.close(labelOf(this.address), async () => {
      const { clearing } = this.#sender
      await this.#undecided?.release()
      await forAll(clearing, this.#unpublished, (upload) => upload.abort(clearing))
      if (this.#isCommitted || !this.#mark.mayShow) return
      const isOurs = await this.#mark.isInPlace(clearing)
      const written = [...this.#published.keys()]
      for (const it of this.#unpublished) if (it.mayShow && (await it.isInPlace(clearing))) written.push(it.key)
      const fresh = written.filter((key) => !this.#before?.has(key))
      // Whoever has taken the mark may have written the same keys.
      await forAll(clearing, fresh, (key) =>
        isOurs ? clearing.delete(key) : removeIfBy(clearing, key, this.#sender.token),
      )
      // A prefix that is part old and part new stays marked.
      if (isOurs && fresh.length === written.length && !this.#before?.has(this.#mark.key))
        await clearing.delete(this.#mark.key)
    })
  }
}
