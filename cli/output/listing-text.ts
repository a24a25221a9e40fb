/** A listing as people read it. */
import { divided, showsGenerations } from '../../lib/manifests/arrangement.js'
import { packageTypeOf } from '../../lib/manifests/class-types.js'
import type { ContentObject, Properties, Subject } from '../../lib/model/model.js'
import { baseName } from '../../lib/text/names.js'
import { counted, formatSize } from '../../lib/sizes.js'
import type { ListedEntry, Listing } from '../../pipelines/reports/listing.js'

const indented = function* (lines: Iterable<string>): Generator<string> {
  for (const line of lines) yield `  ${line}`
}

export function* listingLines(listing: Listing): Generator<string> {
  const { name, format, entries, bytes, structure } = listing
  yield `${name} (${format}): ${counted(entries.filter(({ kind }) => kind !== 'folder').length, 'file')}, ${formatSize(bytes)}`
  for (const [label, value] of facts(listing)) if (value) yield `  ${label.padEnd(11)} ${value}`
  const width = widthOf(entries)
  const unshown = new Map(structure.length > 0 ? entries.map((entry) => [entry.path, entry]) : [])
  if (structure.length > 0) yield* ['', ...structureLines(listing, unshown, width)]
  const rest = structure.length > 0 ? [...unshown.values()] : entries
  if (rest.length > 0) yield ''
  yield* entryLines(rest, width)
  for (const path of listing.deleted ?? []) yield `deleted  ${path}`
}

const widthOf = (entries: readonly ListedEntry[]): number =>
  String(entries.reduce((most, { size }) => Math.max(most, size), 0)).length

export function* entryLines(entries: readonly ListedEntry[], width = widthOf(entries)): Generator<string> {
  for (const entry of entries) yield entryLine(entry, width)
}

function facts(listing: Listing): [string, string | undefined][] {
  const { title, summary, uuid, created, securityTag, isClass, format, origin } = listing
  return [
    ['title', title],
    ['description', summary],
    ['owner', listing.owner],
    ...(listing.tags ?? []).map(({ label, value }): [string, string] => ['tag', `${label}: ${value}`]),
    ['uuid', uuid],
    ['created', created],
    ['security', securityTag],
    ['version', listing.version && `${listing.version.sequence} of the Collected Set ${listing.version.set}`],
    ['kind', isClass ? `class package (${packageTypeOf(listing)})` : undefined],
    ['first was', origin === format ? undefined : origin],
    ...listing.identifiers.map(({ type, value }): [string, string] => [
      'identifier',
      type ? `${value} (${type})` : value,
    ]),
    ...listing.relations.map(({ role, target }): [string, string] => [role, target]),
    ...Object.entries(listing.properties).flatMap(([owner, properties]) =>
      flattened(properties).map((text): [string, string] => [owner, text]),
    ),
    ...listing.metadata.map(({ name, kind, category, about = [] }): [string, string] => [
      'metadata',
      `${name} (${[kind, category].filter(Boolean).join(', ')})${about.length > 0 ? `, of ${subjectsText(about)}` : ''}`,
    ]),
    ...listing.history.map(({ time, from, to, agent }): [string, string] => [
      'converted',
      `${time} ${from} to ${to} by ${agent}`,
    ]),
  ]
}

function subjectsText([first, ...more]: readonly Subject[]): string {
  const name = first?.path ?? first?.labels?.join('/') ?? 'the package'
  return more.length > 0 ? `${name} and ${more.length} more` : name
}

const flattened = (properties: Properties, prefix = ''): string[] =>
  Object.entries(properties).flatMap(([key, value]) =>
    typeof value === 'string' ? [`${prefix}${key}: ${value}`] : flattened(value, `${prefix}${key}.`),
  )

/** A file is shown where it first comes, and is then taken from `unshown`. */
function* structureLines(
  { structure, entries }: Listing,
  unshown: Map<string, ListedEntry>,
  width: number,
): Generator<string> {
  const present = new Set(entries.map(({ path }) => path))
  const fileLine = (path: string): string => {
    const entry = unshown.get(path)
    unshown.delete(path)
    if (entry) return entryLine(entry, width)
    return present.has(path) ? '(a file shown above)' : `${path} (missing)`
  }
  const objectLines = (object: ContentObject): string[] => {
    const { title, generations } = object
    const files = generations.flatMap((generation) => generation.files)
    if (files.length === 1 && !showsGenerations(object) && title === baseName(files[0] ?? ''))
      return files.map(fileLine)
    const inside = showsGenerations(object)
      ? generations.flatMap(({ label, files }, at) => [
          `generation ${at + 1}${label ? `: ${label}` : ''}`,
          ...indented(files.map(fileLine)),
        ])
      : files.map(fileLine)
    return [title, ...indented(inside)]
  }
  for (const { use, name, type, objects } of structure) {
    yield `${use} representation${name ? ` "${name}"` : ''}${type ? `: ${type}` : ''}`
    yield* indented(divided(objects, objectLines, (label, inside) => [`${label}/`, ...indented(inside)]))
  }
}

const SUFFIXES = { file: '', folder: '/', link: ' (link)' }

const WHEREABOUTS = { all: '', part: ' (in part on this medium)', none: ' (on another medium)' }

function entryLine({ path, kind, size, mode = '   -', modified, here = 'all' }: ListedEntry, width: number): string {
  const day = modified?.indexOf('T') ?? 0
  const time = modified === undefined ? '-'.padEnd(19) : `${modified.slice(0, day)} ${modified.slice(day + 1, day + 9)}`
  return `${mode}  ${(kind === 'folder' ? '' : String(size)).padStart(width)}  ${time}  ${path}${SUFFIXES[kind]}${WHEREABOUTS[here]}`
}
