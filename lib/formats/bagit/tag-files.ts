/** The text of a bag's tag files. */
import { ArcpipeError } from '../../errors.js'
import { essence } from '../../manifests/edits.js'
import type { Profile } from '../../model/model.js'
import { evidentEncoding, isUtf8Label } from '../../text/encodings.js'
import { linesIn, stretchesOf } from '../../text/lines.js'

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

export const OWNER_TAG = 'Source-Organization'

export function checkTag({ label }: { label: string }): void {
  const refuse = (reason: string): ArcpipeError => new ArcpipeError('USAGE', undefined, `the tag "${label}" ${reason}`)
  if (!/^[^\s:\p{Cc}]([^:\p{Cc}\u2028\u2029]*[^\s:\p{Cc}])?$/u.test(label))
    throw refuse('needs a label with no colon or line break, and no space at either end')
  if (/^(payload-oxum|bagging-date)$/i.test(label)) throw refuse('is written by arcpipe itself')
}

/** The lines of a bag of ours that no other field accounts for. Unless someone has edited them, they are the list that was written. */
export function furtherTags(lines: readonly [string, string][], { tags: written, owner }: Profile): Profile['tags'] {
  const isOurs = (label: string): boolean => OUR_TAGS.some((it) => it.toLowerCase() === label.toLowerCase())
  const keyOf = ({ label, value }: { label: string; value: string }): string => `${label}:${essence(value)}`
  const now = lines.flatMap(([label, value]) => (isOurs(label) ? [] : [{ label, value }]))
  const ofOwner = owner === undefined ? -1 : now.map(keyOf).indexOf(keyOf({ label: OWNER_TAG, value: owner }))
  if (ofOwner >= 0) now.splice(ofOwner, 1)
  const before = written?.filter(({ label }) => !isOurs(label)) ?? []
  if (now.map(keyOf).sort().join('\n') === before.map(keyOf).sort().join('\n')) return written
  return [...(written?.filter(({ label }) => isOurs(label)) ?? []), ...now]
}

export function* linesOf(label: string, bytes: Buffer, declaredEncoding: string): Generator<string> {
  const isWide = /^utf-?(16|32)/i.test(declaredEncoding)
  const encoding = evidentEncoding(bytes) ?? (isWide ? 'utf-8' : declaredEncoding)
  const hasMark = isUtf8Label(encoding) && evidentEncoding(bytes) !== undefined
  yield* linesIn(label, stretchesOf(hasMark ? bytes.subarray(3) : bytes, encoding))
}

/** Labels and values, with continuation lines joined. A label may repeat. */
export function parseTags(lines: readonly string[]): [label: string, value: string][] {
  const tags: [string, string[]][] = []
  for (const line of lines) {
    const previous = tags.at(-1)
    const colon = line.indexOf(':')
    if (previous && /^[ \t]/.test(line)) previous[1].push(line.trim())
    else if (colon > 0) tags.push([line.slice(0, colon).trim(), [line.slice(colon + 1).trim()]])
  }
  return tags.map(([label, parts]) => [label, parts.filter(Boolean).join(' ')])
}

const LINE_BREAK = /[\r\n\v\f\x85\u2028\u2029]/

/** A line break in a value continues it, and so cannot start a tag of its own. */
export const formatTag = (label: string, value: string): string =>
  `${label}: ${value
    .toWellFormed()
    .trim()
    .replace(/[\s\x85]+/g, (space) => (LINE_BREAK.test(space) ? '\n  ' : space))}\n`

export const encodePath = (path: string): string => path.replace(/[%\r\n]/g, encodeURIComponent)

export const decodePath = (path: string): string => path.replace(/%(25|0A|0D)/gi, decodeURIComponent)
