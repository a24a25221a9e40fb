/** Turns data objects into claims on files, and into checks of what is joined, compressed or inline. */
import type { Transform } from 'node:stream'
import { createInflateRaw, createUnzip } from 'node:zlib'
import { createMultiHasher, firstMismatch } from '../../checksums/compare.js'
import { warning } from '../../errors.js'
import { isRemote, isUnencoded, percentDecoded, resolvePath } from '../../manifests/hrefs.js'
import { joinedCheck } from '../../manifests/joined-check.js'
import { extensionFor } from '../../manifests/media-types.js'
import type { Claim, Listing, Reference } from '../../manifests/listing.js'
import type { Entry, EntryStream, JointCheck } from '../../model/model.js'
import { asSegment } from '../../text/names.js'
import { headOf, withExtraFiles } from '../../streams/tree.js'
import type { ByteStreamInfo, DataObject } from './collector.js'
import { readInline, type InlineData, type InlineSource } from './inline.js'

export class DataObjects {
  /** The paths of each data object's files. */
  readonly paths = new Map<string, string[]>()
  readonly checks: JointCheck[] = []
  readonly inline = new Map<Entry, InlineData>()
  readonly how: Reference

  constructor(
    private readonly listing: Listing,
    private readonly manifest: InlineSource,
    /** It is emptied as they are claimed, since there may be a million. */
    private readonly objects: DataObject[],
  ) {
    this.how = { encoded: !objects.some(({ streams }) => streams.some(({ hrefs }) => hrefs.some(isUnencoded))) }
  }

  readonly readInline = (files: readonly Entry[]): EntryStream =>
    readInline(
      this.manifest,
      files.map((file) => [file, this.inline.get(file) as InlineData]),
    )

  async claimAll(): Promise<void> {
    this.objects.reverse()
    for (let object; (object = this.objects.pop());) {
      const { id, streams, transforms, digests, size } = object
      const isOneFile = streams.length === 1 && transforms.length === 0
      if (streams.length === 0) this.listing.warn(this.manifest.label, `data object ${id} has no byte stream`)
      const parts: (Entry | undefined)[] = []
      for (const stream of streams) {
        const claim: Claim = isOneFile
          ? {
              size: stream.size ?? size,
              digests: [...stream.digests, ...digests],
              mediaType: stream.mediaType ?? object.mediaType,
            }
          : { size: stream.size, digests: stream.digests, mediaType: stream.mediaType }
        parts.push(this.#claim(id, stream, stream.isXml ? await this.#ifItHolds(id, stream, claim) : claim))
      }
      if (!isOneFile && parts.length > 0 && parts.every((part) => part !== undefined))
        await this.#checkWhole(object, parts)
    }
  }

  #claim(id: string, { hrefs, inline, mediaType }: ByteStreamInfo, claim: Claim): Entry | undefined {
    const { listing, how } = this
    const isInline = inline && !hrefs.some((href) => listing.find(href, how) !== undefined && !listing.isDocument)
    if (!isInline && hrefs.length === 0) listing.warn(this.manifest.label, `data object ${id} has no location`)
    const path = isInline ? this.#inlinePath(id, hrefs, mediaType) : listing.require(hrefs, claim, how)
    if (path === undefined) return undefined
    if (!isInline || listing.isDocument) this.paths.set(id, (this.paths.get(id) ?? []).concat(path))
    if (!isInline) return listing.files.get(path)

    const entry: Entry = { path, kind: 'file', size: inline.size }
    this.inline.set(entry, inline)
    // In a single document, inline data is all the content there is; beside other files it is only checked.
    if (listing.isDocument) listing.files.set(path, entry)
    if (listing.isDocument) return listing.claim(path, claim)
    this.#addCheck(`inline data object ${id}`, [entry], [], claim)
    return entry
  }

  #inlinePath(id: string, hrefs: readonly string[], mediaType = ''): string {
    const named = hrefs.find((href) => !isRemote(href) && !href.startsWith('#'))
    const suffix = /\.\w+$/.test(id) || mediaType === 'application/octet-stream' ? false : extensionFor(mediaType)
    let path =
      (named && resolvePath('', percentDecoded(named.replace(/^file:\/*/i, '')))) ||
      asSegment(suffix ? `${id}.${suffix}` : id)
    while (this.listing.files.has(path)) path = path.replace(/(\.\w+)?$/, '+$1')
    return path
  }

  async #ifItHolds(id: string, { inline, hrefs }: ByteStreamInfo, claim: Claim): Promise<Claim> {
    if (hrefs.some((href) => this.listing.find(href, this.how) !== undefined)) return claim
    const { digests = [], mediaType } = claim
    const hasher = await createMultiHasher(digests.map(({ algorithm }) => algorithm))
    for (const bytes of inline?.kept ?? []) hasher.update(bytes)
    if (!firstMismatch(digests, hasher.finish())) return { digests, mediaType }
    const message = `data object ${id} is inline XML, whose bytes are not fixed, so its checksum cannot be confirmed`
    this.listing.findings.push(warning('CHECKSUM_UNKNOWN', this.manifest.label, message))
    return { mediaType }
  }

  async #checkWhole({ id, transforms, size, digests }: DataObject, parts: Entry[]): Promise<void> {
    const decoders: (() => Transform)[] = []
    for (const { type, algorithm } of transforms) {
      if (type.toUpperCase() !== 'COMPRESSION' || !/^(x-)?(gz(ip)?|deflate|zlib)$/i.test(algorithm)) {
        const what = `data object ${id} is under ${type.toLowerCase() || 'a transform'} (${algorithm})`
        const message = `${what}: it is carried as it is stored, and the original's checksum is not checked`
        return void this.listing.findings.push(warning('TRANSFORM_KEPT', this.#nameOf(parts), message))
      }
      const isRaw =
        /deflate/i.test(algorithm) && decoders.length === 0 && !(await this.#hasZlibHeader(parts[0] as Entry))
      decoders.push(isRaw ? createInflateRaw : createUnzip)
    }
    const subject = `data object ${id}, once ${decoders.length > 0 ? 'decompressed' : 'joined'}`
    this.#addCheck(subject, parts, decoders, { size, digests })
  }

  /** "deflate" names the bare stream to some producers, and zlib's wrapping of it to others. */
  async #hasZlibHeader(first: Entry): Promise<boolean> {
    const [a = 0, b = 0] = await headOf({ read: this.#read }, first)
    return ((a & 0x0f) === 8 && (a * 256 + b) % 31 === 0) || (a === 0x1f && b === 0x8b)
  }

  #addCheck(subject: string, parts: Entry[], decoders: (() => Transform)[], { size, digests = [] }: Claim): void {
    if (digests.length === 0 && size === undefined) return
    const manifest = this.listing.files.get(this.manifest.label) as Entry
    const covers = parts.map((part) => (this.inline.has(part) && !this.listing.isDocument ? manifest : part))
    const check = joinedCheck(
      { subject, path: this.#nameOf(parts), parts, decoders, size, digests },
      covers,
      this.#read,
    )
    this.checks.push(check)
  }

  #nameOf([first]: Entry[]): string {
    if (!first || (this.inline.has(first) && !this.listing.isDocument)) return this.manifest.label
    return this.inline.has(first) ? first.path : this.listing.pathOf(first)
  }

  readonly #read = (files: readonly Entry[]): EntryStream =>
    withExtraFiles(this.listing.tree.read, this.inline, this.readInline)(files)
}
