/** An owner and a description, for a manifest that has no field of its own for them. */
import type { Element } from '../xml/element.js'
import { tag, textTag } from '../xml/write.js'

export const DC_NAMESPACE = 'http://www.openarchives.org/OAI/2.0/oai_dc/'

/** Of the section of a manifest that holds it. */
export const SUMMARY_ID = 'description'
const OWNED_BY = 'Owned by '

/** Undefined if there is nothing to say. */
export function dublinCore({ summary, owner }: { summary?: string; owner?: string }): string | undefined {
  const fields = textTag('dc:description', summary) + textTag('dc:rights', owner && OWNED_BY + owner)
  const namespaces = { 'xmlns:oai_dc': DC_NAMESPACE, 'xmlns:dc': 'http://purl.org/dc/elements/1.1/' }
  return fields === '' ? undefined : tag('oai_dc:dc', namespaces, fields)
}

/** Undefined for any other kind of record. */
export function readDublinCore(root: Element): { summary?: string; owner?: string } | undefined {
  if (root.namespace !== DC_NAMESPACE) return undefined
  const rights = root.children('rights').find(({ text }) => text.startsWith(OWNED_BY))
  return { summary: root.value('description'), owner: rights?.text.slice(OWNED_BY.length) }
}
