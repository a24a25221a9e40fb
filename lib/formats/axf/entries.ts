/** From a File or Folder element to an entry. */
import { digestFromBase64, parseDigest } from '../../checksums/algorithms.js'
import { detached } from '../../model/compact.js'
import { kindOf, type Entry, type Identifier } from '../../model/model.js'
import { nameFromBytes } from '../../text/names.js'
import { parseTime, plausibleTime } from '../../text/time.js'
import { wholeNumber, type Element } from '../../xml/element.js'
import { attributesIn } from '../../xml/plain.js'
import { parsePermission } from './permissions.js'
import { CHECKSUM_NOTES, checksumNote, KEPT_ATTRIBUTES, LINK_TYPE, OUR_IDENTIFIER, OURS } from './vocabulary.js'

/** `position` is in chunks; NaN, like the size, where a header leaves it out. */
export interface AxfEntry extends Entry {
  position: number
  index: number
  /** Where the next file begins, if one does. */
  nextPosition?: number
}

/** `path` is the element's own name, or the whole of the exact path where a stand-in was written. */
export type Named = AxfEntry & { isExact?: boolean }

export const isOurs = ({ authority }: Identifier): boolean => authority === OURS

export function identifiersIn(element: Element): Identifier[] {
  return [...element.all('Identifiers', 'Identifier'), ...element.children('Identifier')].map((identifier) => ({
    type: identifier.attribute('name'),
    authority: identifier.attribute('authority'),
    value: identifier.text,
  }))
}

const blankEntry = (path: string, size: number, position: number, index: number): Named => ({
  path,
  kind: 'file',
  size,
  position,
  index,
  nextPosition: undefined,
  mediaType: undefined,
  attributes: undefined,
  mode: undefined,
  modified: undefined,
  declared: undefined,
  digests: undefined,
  damage: undefined,
  outcome: undefined,
})

function setTime(entry: Entry, text: string): void {
  const time = plausibleTime(parseTime(text) ?? NaN)
  if (time !== undefined) entry.modified = time
  // Another spelling than ours is kept, with its zone.
  if (time === undefined || !text.endsWith('Z') || (text.length !== 20 && text.length !== 27))
    entry.attributes = { ...entry.attributes, last_modified_time: detached(text) }
}

function setAttributes(entry: Entry, isFile: boolean, attributes: Record<string, string>): void {
  const mediaType = attributes.media_type
  entry.kind = kindOf(!isFile, mediaType === LINK_TYPE)
  entry.mediaType = mediaType === LINK_TYPE ? undefined : mediaType
  for (const name of KEPT_ATTRIBUTES) {
    const value = attributes[name]
    if (value === undefined) continue
    if (name === 'last_modified_time') setTime(entry, value)
    else if (name !== 'permission' || !/^[0-7]{4}$/.test(value)) (entry.attributes ??= {})[name] = value
    if (name === 'permission') entry.mode = parsePermission(value)
  }
}

export function entryOf(element: Element): Named {
  const isFile = element.name === 'File'
  const numberIn = (name: string): number => wholeNumber(element.attributes[name]) ?? NaN
  const entry = blankEntry(
    element.attributes.name ?? '',
    isFile ? numberIn('size') : 0,
    numberIn('position'),
    numberIn('index'),
  )
  setAttributes(entry, isFile, element.attributes)
  if (element.content.length === 0) return entry
  entry.declared = [...element.all('Checksums', 'Checksum'), ...element.children('Checksum')].map((checksum) => {
    const digest = parseDigest(checksum.attribute('algorithm') ?? 'unnamed', checksum.text)
    for (const note of CHECKSUM_NOTES) {
      const value = checksum.attribute(note)
      if (value !== undefined) (entry.attributes ??= {})[checksumNote(note, digest.algorithm)] = value
    }
    return digest
  })
  for (const identifier of identifiersIn(element)) {
    const exact = (): string => nameFromBytes(Buffer.from(identifier.value, 'base64'))
    if (!isOurs(identifier)) (entry.identifiers ??= []).push(identifier)
    else if (identifier.type === OUR_IDENTIFIER.hardLink) entry.hardLink = exact()
    else if (identifier.type === OUR_IDENTIFIER.exactPath) Object.assign(entry, { path: exact(), isExact: true })
  }
  return entry
}

const VALUE = '[^"<&\\n\\t]*'
const NUMBER = '\\d{1,15}'
const CHECKSUM = '<Checksum algorithm="([\\w/-]+)">([\\w+/=]+)</Checksum>'
const USUAL_FILE = new RegExp(
  `<File name="(${VALUE})" index="(${NUMBER})" size="(${NUMBER})" position="(${NUMBER})"` +
    `(?: permission="([0-7]{4})")?(?: last_modified_time="(${VALUE})")?` +
    `((?: (?:media_type|owner|group|processing)="${VALUE}")*)>` +
    `(?:<Checksums>${CHECKSUM}(?:${CHECKSUM})?</Checksums>)?</File>`,
  'y',
)

const MOST_MODELS = 1000
const models = new Map<string, Entry>()

/** Few files differ in their type, owner and group, and those that agree share what is made of them. */
function modelFor(list: string): Entry | undefined {
  const known = models.get(list)
  if (known) return known
  const text = detached(list)
  const attributes = attributesIn(text)
  if (!attributes) return undefined
  const model = blankEntry('', 0, 0, 0)
  setAttributes(model, true, attributes)
  Object.freeze(model.attributes)
  if (models.size >= MOST_MODELS) models.clear()
  models.set(text, model)
  return model
}

/** Gives what `entryOf` would, several times as fast, for a File that is spelt as we usually write one. */
export function usualFileAt(text: string, start: number): { entry: Named; end: number } | undefined {
  USUAL_FILE.lastIndex = start
  const match = USUAL_FILE.exec(text)
  if (!match) return undefined
  const entry = blankEntry(detached(match[1] as string), Number(match[3]), Number(match[4]), Number(match[2]))
  if (match[7]) {
    const model = modelFor(match[7])
    if (!model) return undefined
    entry.kind = model.kind
    entry.mediaType = model.mediaType
    entry.attributes = model.attributes
  }
  if (match[5] !== undefined) entry.mode = parseInt(match[5], 8)
  if (match[6] !== undefined) setTime(entry, match[6])
  if (match[8] !== undefined) entry.declared = [digestFromBase64(match[8], match[9] as string)]
  if (match[10] !== undefined) entry.declared = entry.declared?.concat(digestFromBase64(match[10], match[11] as string))
  return { entry, end: USUAL_FILE.lastIndex }
}
