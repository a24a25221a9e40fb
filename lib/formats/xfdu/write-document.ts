/** A whole package as one XML document, with each file inline as base64. */
import { encodeInChunks } from '../../streams/bytes.js'
import type { Finding } from '../../errors.js'
import type { Arrangement } from '../../manifests/arrangement.js'
import type { Plan, Wrapped } from '../../manifests/format.js'
import { toHref } from '../../manifests/hrefs.js'
import type { Packaging } from '../../manifests/packaging.js'
import { wrap } from '../../manifests/wrap.js'
import type { Entry, Piece } from '../../model/model.js'
import { recordElement, type Stamped } from '../../record/write.js'
import { stash } from '../../streams/stash.js'
import { attributeList, block, each, tag, XML_DECLARATION, type Lines } from '../../xml/write.js'
import { RECORD_ID } from './collector.js'
import { dataObjectTags, openingSections, rootAttributes, XFDU_PLAN } from './write.js'

/** Bytes for each line of base64. */
const LINE = 3 * 16 * 1024

const ended = (lines: Lines): Lines => each(lines, (line) => `${line}\n`)

export class XfduDocumentEncoder {
  readonly #packaging: Omit<Packaging, 'enclosure'>
  #arrangement: Arrangement | undefined
  #rest = Buffer.alloc(0)
  #count = 0

  constructor(private readonly description: Stamped) {
    const plan = (_description: Stamped, arrangement: Arrangement): Plan => {
      this.#arrangement = arrangement
      return {
        ...XFDU_PLAN,
        storesMetadata: false,
        describe: (wrapped) => ({ files: [{ path: '', ...stash(closing(wrapped)) }] }),
      }
    }
    this.#packaging = wrap(description, { plan }, { name: description.name })
  }

  /** The carried record is known only at the end, so its metadata object points to a last data object. */
  opening(): Iterable<Uint8Array> {
    const { description } = this
    const metadata = description.metadata.filter(({ body }) => typeof body !== 'string').map((record) => ({ record }))
    const pointer = tag('dataObjectPointer', { dataObjectID: 'arcpipe-record-object' })
    const sections = openingSections(description, this.#arrangement as Arrangement, metadata, pointer)
    const start = `${XML_DECLARATION}<xfdu:XFDU${attributeList(rootAttributes(description))}>`
    return encodeInChunks(ended(each([[start], ...sections, ['<dataObjectSection>']], (lines) => lines)))
  }

  *encode({ entry, offset, bytes, last }: Piece): Generator<Uint8Array> {
    const tags = (): [string, string] =>
      dataObjectTags(entry, this.#count, XFDU_PLAN.nativeDigests(entry.digests ?? []))
    if (offset === 0) {
      const href = toHref((this.#packaging.stored.get(entry) as Entry).path)
      const name = tag('fileLocation', { locatorType: 'OTHER', otherLocatorType: 'inline', href })
      yield Buffer.from(`${tags()[0]}${name}<fileContent><binaryData>`)
    }
    const data = Buffer.concat([this.#rest, bytes])
    const end = last ? data.length : data.length - (data.length % 3)
    // The comments keep each run of text short, as libxml2 needs.
    for (let at = 0; at < end; at += LINE) {
      const separator = at + LINE >= end && last ? '' : '<!---->\n'
      yield Buffer.from(data.toString('base64', at, Math.min(end, at + LINE)) + separator, 'latin1')
    }
    this.#rest = Buffer.from(data.subarray(end))
    if (!last) return
    yield Buffer.from(`</binaryData></fileContent>${tags()[1]}\n`)
    this.#count++
  }

  closing(findings: readonly Finding[]): Uint8Array[] {
    return this.#packaging.finish(findings).flatMap(({ chunks }) => [...chunks])
  }
}

function closing({ record }: Wrapped): Uint8Array[] {
  const content = block('fileContent', { ID: RECORD_ID }, block('xmlData', {}, recordElement(record)))
  const object = block(
    'dataObject',
    { ID: 'arcpipe-record-object' },
    block('byteStream', { mimeType: 'application/xml' }, content),
  )
  return [...encodeInChunks(ended(each([object, '</dataObjectSection>', '</xfdu:XFDU>'], (lines) => lines)))]
}
