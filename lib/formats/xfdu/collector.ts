/** Gathers an XFDU manifest's data objects and content units as it is parsed, so that their XML is never held. */
import { compact } from '../../model/compact.js'
import { parseDigest } from '../../checksums/algorithms.js'
import { isCarriedRecord } from '../../manifests/wrapped-metadata.js'
import type { Digest } from '../../model/model.js'
import { declaredSize, type Element } from '../../xml/element.js'
import type { XmlHandlers } from '../../xml/parse.js'
import { serialise } from '../../xml/write.js'
import { Base64Decoder, isInlineData, type InlineData } from './inline.js'

export interface ByteStreamInfo {
  hrefs: string[]
  size?: number
  mediaType?: string
  digests: Digest[]
  inline?: InlineData
  /** Inline XML has no one serialisation, so its checksum proves something only if it holds. */
  isXml?: boolean
}

export interface DataObject {
  id: string
  size?: number
  mediaType?: string
  digests: Digest[]
  streams: ByteStreamInfo[]
  about?: string[]
  /** In the order in which they are to be reversed. */
  transforms: { type: string; algorithm: string }[]
}

export interface Unit {
  type?: string
  label?: string
  id?: string
  /** The IDs of its metadata objects. */
  about?: string[]
  pointers: string[]
  units: Unit[]
}

const MOST_KEPT = 32 * 2 ** 20
/** A buffer takes this much, however little it holds. */
const COST_OF_KEEPING = 256

const digestsIn = (element: Element): Digest[] =>
  compact(
    element
      .children('checksum')
      .filter(({ text }) => text !== '')
      .map((checksum) => parseDigest(checksum.attribute('checksumName') ?? 'unnamed', checksum.text)),
  )

const metadataIdsOf = ({ attributes: { repID, dmdID, pdiID, anyMdID } }: Element): string[] | undefined =>
  [repID, dmdID, pdiID, anyMdID].join(' ').match(/\S+/g) ?? undefined

const isWrapped = (element: Element): boolean => element.ancestor('xmlData', 'extension') !== undefined

/** Schemas may put their own kinds of unit, such as `cipContentUnit`, in its place. */
const isUnit = ({ name, parent }: Element): boolean =>
  /contentUnit$/i.test(name) && parent !== undefined && (parent.name === 'informationPackageMap' || isUnit(parent))

export class XfduCollector implements XmlHandlers {
  readonly dataObjects: DataObject[] = []
  readonly map: Unit = { pointers: [], units: [] }
  readonly otherPackages: { href: string; label?: string }[] = []
  readonly ids = new Set<string>()
  readonly repeatedIds = new Set<string>()
  /** IDs that have been referred to, and not yet seen. */
  readonly dangling = new Set<string>()
  emptyPointers = 0
  emptyChecksums = 0
  record: Element | undefined
  readonly #openUnits = [this.map]
  readonly #inline = new Map<Element, InlineData & { decoder: Base64Decoder }>()
  #inlineCount = 0
  #room = MOST_KEPT

  readonly open = (element: Element): void => {
    if (isInlineData(element)) {
      this.#inline.set(element, { number: this.#inlineCount++, size: 0, kept: [], decoder: new Base64Decoder() })
    }
    if (isWrapped(element)) return
    const id = element.attributes.ID?.trim()
    if (id) (this.ids.has(id) ? this.repeatedIds : this.ids).add(id)
    if (id) this.dangling.delete(id)
    for (const name of ['repID', 'dmdID', 'pdiID', 'anyMdID', 'behaviorID', 'dataObjectID', 'contentUnitID']) {
      for (const reference of element.attributes[name]?.match(/\S+/g) ?? [])
        if (!this.ids.has(reference)) this.dangling.add(reference)
    }
    if (!isUnit(element)) return
    const unit = {
      type: element.attribute('unitType'),
      label: element.attribute('textInfo'),
      id,
      about: metadataIdsOf(element),
      pointers: [],
      units: [],
    }
    this.#openUnits.at(-1)?.units.push(unit)
    this.#openUnits.push(unit)
  }

  readonly text = (element: Element, text: string): boolean => {
    const data = this.#inline.get(element)
    if (data) this.#keep(data, data.decoder.write(text))
    return data !== undefined
  }

  readonly close = (element: Element): boolean => {
    if (element.parent?.name === 'xmlData' && isCarriedRecord(element) && !(this.record && isInPlace(this.record)))
      this.#takeRecord(element)
    if (element.name === 'checksum' && element.text === '' && !isWrapped(element)) this.emptyChecksums++
    if (element.name === 'dataObject' && element.parent?.name === 'dataObjectSection' && !isWrapped(element)) {
      if (!element.descendants('record').some(isCarriedRecord)) this.dataObjects.push(this.#dataObject(element))
      return true
    }
    if (!isUnit(element) || isWrapped(element)) return false
    const unit = this.#openUnits.pop() as Unit
    unit.units = compact(unit.units)
    for (const pointer of element.children('dataObjectPointer')) {
      const target = pointer.attribute('dataObjectID')
      if (target === undefined) this.emptyPointers++
      else if (unit.pointers.push(target) === 1) unit.pointers = compact(unit.pointers)
    }
    for (const pointer of element.children('XFDUPointer')) {
      const href = pointer.attribute('href')
      if (href !== undefined) this.otherPackages.push({ href, label: pointer.attribute('textInfo') })
    }
    return true
  }

  /** It gives the structure itself. */
  #takeRecord(element: Element): void {
    this.record = element
    for (const top of this.#openUnits.length === 1 ? this.map.units : []) top.units = []
  }

  #keep(data: InlineData, bytes: Buffer): void {
    data.size += bytes.length
    this.#room -= bytes.length
    if (this.#room >= 0) data.kept?.push(bytes)
    else data.kept = undefined
  }

  #dataObject(element: Element): DataObject {
    const order = (transform: Element): number => Number(transform.attribute('order')) || 0
    return {
      id: element.attribute('ID') ?? `dataObject${this.dataObjects.length + 1}`,
      size: declaredSize(element.attribute('size')),
      mediaType: element.attribute('mimeType'),
      digests: digestsIn(element),
      about: metadataIdsOf(element),
      streams: element.children('byteStream').map((stream) => this.#byteStream(stream)),
      transforms: compact(
        element
          .children('transformObject')
          .sort((a, b) => order(a) - order(b))
          .map((it) => ({ type: it.attribute('transformType') ?? '', algorithm: it.value('algorithm') ?? 'unnamed' })),
      ),
    }
  }

  #byteStream(stream: Element): ByteStreamInfo {
    const info: ByteStreamInfo = {
      hrefs: compact(stream.children('fileLocation').flatMap((location) => location.attribute('href') ?? [])),
      size: declaredSize(stream.attribute('size')),
      mediaType: stream.attribute('mimeType'),
      digests: digestsIn(stream),
      inline: undefined,
    }
    const binary = stream.child('fileContent', 'binaryData')
    const xml = stream.child('fileContent', 'xmlData')
    const data = binary && this.#inline.get(binary)
    if (data) {
      this.#inline.delete(binary)
      this.#keep(data, data.decoder.end())
      this.#room -= COST_OF_KEEPING
      const { number, size, kept } = data
      info.inline = { number, size, kept: kept && [Buffer.concat(kept)] }
      return info
    }
    const body = xml && Buffer.from(xml.children().map(serialise).join('\n') || xml.text)
    return body ? { ...info, isXml: true, inline: { number: -1, size: body.length, kept: [body] } } : info
  }
}

/** The ID of the element whose `xmlData` holds our carried record. */
export const RECORD_ID = 'arcpipe-record-data'

export const isInPlace = (record: Element): boolean => record.parent?.parent?.attribute('ID') === RECORD_ID
