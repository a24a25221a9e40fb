/** A header, a File Footer and a footer may each say what the others leave out. Nothing of it is to be lost. */
import type { Entry, Identifier } from '../../model/model.js'
import type { ObjectDocument } from './read-documents.js'

function withIdentifiers(own: Identifier[] | undefined, others: readonly Identifier[] = []): Identifier[] | undefined {
  const keyOf = ({ type, authority, value }: Identifier): string => JSON.stringify([type, authority, value])
  const known = new Set(others.length > 0 ? own?.map(keyOf) : [])
  const more = others.filter((it) => !known.has(keyOf(it)))
  return more.length > 0 ? [...(own ?? []), ...more] : own
}

/** Gives an entry what only its twin has, and says whether there was any. Its attributes may be shared, and are replaced. */
export function learnFrom(entry: Entry, twin: Entry): boolean {
  const lacks = (name: 'mode' | 'modified' | 'mediaType'): boolean =>
    entry[name] === undefined && twin[name] !== undefined
  const isNews = lacks('mode') || lacks('modified') || lacks('mediaType')
  const identifiers = withIdentifiers(entry.identifiers, twin.identifiers)
  const hasMore = Object.keys(twin.attributes ?? {}).some((name) => entry.attributes?.[name] === undefined)
  if (!isNews && !hasMore && identifiers === entry.identifiers) return false
  entry.mode ??= twin.mode
  entry.modified ??= twin.modified
  entry.mediaType ??= twin.mediaType
  if (hasMore) entry.attributes = { ...twin.attributes, ...entry.attributes }
  if (identifiers) entry.identifiers = identifiers
  return true
}

const TEXTS = ['title', 'summary', 'created'] as const

/** The same for a header and a footer. Where they differ, the footer's word about the object stands. */
export function complete(document: ObjectDocument, other: ObjectDocument, isFooter: boolean): boolean {
  const about = (): string =>
    JSON.stringify([TEXTS.map((name) => document[name]), document.identifiers, document.properties])
  const before = about()
  const [weaker, stronger] = isFooter ? ([document, other] as const) : ([other, document] as const)
  for (const name of TEXTS) document[name] = stronger[name] ?? weaker[name]
  document.identifiers = withIdentifiers(document.identifiers, other.identifiers) ?? []
  document.properties = { ...document.properties, ...weaker.properties, ...stronger.properties }
  let hasLearnt = about() !== before
  if (other.files === document.files) return hasLearnt
  const entriesOf = ({ root, folders, files }: ObjectDocument): Entry[] => [root, ...folders, ...files]
  const twins = new Map(entriesOf(other).map((entry) => [entry.path, entry]))
  for (const entry of entriesOf(document)) {
    const twin = twins.get(entry.path)
    if (twin && learnFrom(entry, twin)) hasLearnt = true
  }
  return hasLearnt
}
