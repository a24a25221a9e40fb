import type { MetadataRecord } from '../model/model.js'
import { looksLikeRecord } from '../record/marks.js'
import { RECORD_NAMESPACE } from '../record/write.js'
import type { Element } from '../xml/element.js'
import { serialise, XML_DECLARATION } from '../xml/write.js'
import type { FoundRecord } from './format.js'

const hasRecordMark = (element: Element): boolean => element.name === 'record' && element.namespace === RECORD_NAMESPACE

export function isCarriedRecord(element: Element): boolean {
  const [first] = element.content
  return hasRecordMark(element) || (typeof first === 'string' && looksLikeRecord(first.slice(0, 16 * 1024)))
}

/** `isInPlace` is false if what should enclose it is not as we write it. */
export const foundRecord = (label: string, element: Element, isInPlace = true): FoundRecord => ({
  label,
  text: element.text,
  hasDamagedMark: !isInPlace || !hasRecordMark(element),
})

/** Records from the elements that a manifest wraps, each as a document of its own. */
export const recordsFrom = (
  elements: readonly Element[],
  about: Pick<MetadataRecord, 'kind' | 'category'> & { name?: string },
): MetadataRecord[] =>
  elements
    .filter((element) => !isCarriedRecord(element))
    .map((element) => ({
      ...about,
      name: `${about.name ?? element.name}.xml`,
      mediaType: 'application/xml',
      body: Buffer.from(`${XML_DECLARATION}${serialise(element)}\n`),
      derived: true,
    }))

/** The records in a wrapper of the kind that XFDU and METS share: XML, or base64. */
export function unwrapMetadata(
  wrapper: Element,
  about: Pick<MetadataRecord, 'kind' | 'category' | 'name'>,
  mediaType = 'application/octet-stream',
): MetadataRecord[] {
  const base64 = wrapper.value('binaryData') ?? wrapper.value('binData')
  if (base64 !== undefined) return [{ ...about, mediaType, body: Buffer.from(base64, 'base64'), derived: true }]
  return recordsFrom(wrapper.child('xmlData')?.children() ?? [], about)
}
