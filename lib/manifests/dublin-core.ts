/** An owner and a description, for a manifest that has no field of its own for them. */
import { tag, textTag } from '../xml/write.js'

export const DC_NAMESPACE = 'http://www.openarchives.org/OAI/2.0/oai_dc/'

/** Undefined if there is nothing to say. */
export function dublinCore({ summary, owner }: { summary?: string; owner?: string }): string | undefined {
  const fields = textTag('dc:description', summary) + textTag('dc:rights', owner && `Owned by ${owner}`)
  const namespaces = { 'xmlns:oai_dc': DC_NAMESPACE, 'xmlns:dc': 'http://purl.org/dc/elements/1.1/' }
  return fields === '' ? undefined : tag('oai_dc:dc', namespaces, fields)
}
