/** The text of a bag's tag files. */
import { nameFromBytes } from '../../text/names.js'
import { decodeText, evidentEncoding, isUtf8Label } from '../../text/encodings.js'

export const RECORD_FILE = 'arcpipe-record.json'

export const OUR_TAGS = [
  'Bag-Software-Agent',
  'Bagging-Date',
  'Payload-Oxum',
  'Title',
  'External-Description',
  'External-Identifier',
  'Internal-Sender-Identifier',
]

/** Bytes that are not UTF-8 are kept as they are, since they may be a file's true name. */
export function linesOf(bytes: Buffer, declaredEncoding: string): string[] {
  const isWide = /^utf-?(16|32)/i.test(declaredEncoding)
  const encoding = evidentEncoding(bytes) ?? (isWide ? 'utf-8' : declaredEncoding)
  const text = isUtf8Label(encoding) ? nameFromBytes(bytes).replace(/^\ufeff/, '') : decodeText(bytes, encoding)
  return text.split(/\r\n|\r|\n/)
}

/** Labels and values, with continuation lines joined. A label may repeat. */
export function parseTags(lines: readonly string[]): [label: string, value: string][] {
  const tags: [string, string][] = []
  for (const line of lines) {
    const previous = tags.at(-1)
    const colon = line.indexOf(':')
    if (previous && /^[ \t]/.test(line)) previous[1] = `${previous[1]} ${line.trim()}`.trim()
    else if (colon > 0) tags.push([line.slice(0, colon).trim(), line.slice(colon + 1).trim()])
  }
  return tags
}

/** A line break in a value continues it, and so cannot start a tag of its own. */
export const formatTag = (label: string, value: string): string =>
  `${label}: ${value
    .toWellFormed()
    .trim()
    .replace(/\s*[\r\n\v\f\x85\u2028\u2029]\s*/g, '\n  ')}\n`

export const encodePath = (path: string): string => path.replace(/[%\r\n]/g, encodeURIComponent)

export const decodePath = (path: string): string => path.replace(/%(25|0A|0D)/gi, decodeURIComponent)
