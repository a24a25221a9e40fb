/** A package's description as plain data, for `list`. */
import { representationType } from '../../lib/formats/pax/representation-types.js'
import { objectsForPaths } from '../../lib/manifests/arrangement.js'
import {
  plainFieldsOf,
  totalSize,
  type ContentObject,
  type Description,
  type Entry,
  type FormatName,
  type MetadataRecord,
  type Profile,
  type Representation,
} from '../../lib/model/model.js'
import { byCodeUnit } from '../../lib/text/names.js'
import { formatTime } from '../../lib/text/time.js'

export interface ListedEntry extends Pick<Entry, 'path' | 'kind' | 'size' | 'mediaType'> {
  /** In octal, as `0644`. */
  mode?: string
  modified?: string
  /** As declared, and not checked. */
  checksums?: Record<string, string>
  /** In the listing of a medium, for a spanned object: how much of the file lies on that one. */
  here?: 'all' | 'part' | 'none'
}

export interface Listing extends Omit<Profile, 'metadata' | 'origin' | 'structure'> {
  format: FormatName
  /** The format that the content was first in. */
  origin: FormatName
  bytes: number
  /** `type` is Preservica's representation type, judged by file names. */
  structure: (Representation & { type?: string })[]
  metadata: (Omit<MetadataRecord, 'body' | 'derived'> & { path?: string; size?: number })[]
  entries: ListedEntry[]
  version?: Description['version']
  /** What an object of a Collected Set removes, where it is listed alone. */
  deleted?: string[]
}

export function listingOf(description: Description, withChecksums = true): Listing {
  const { format, origin, metadata, files } = description
  const structure = description.isPartial ? structureOfPart(description) : description.structure
  const isPax = format === 'pax' || origin.format === 'pax'
  const objects = structure.length === 0 && isPax ? objectsForPaths(files.map(({ path }) => path)) : []
  const shown: Representation[] = objects.length > 0 ? [{ use: 'preservation', objects }] : structure
  return {
    ...plainFieldsOf(description),
    format,
    origin: origin.format,
    bytes: totalSize(files),
    structure: shown.map((it) => ({ ...it, type: isPax ? representationType(it.objects) : undefined })),
    metadata: metadata.map(({ kind, name, mediaType, category, about, body }) => ({
      kind,
      name,
      mediaType,
      category,
      about,
      ...(typeof body === 'string' ? { path: body } : { size: body.length }),
    })),
    version: description.version && { set: description.version.set, sequence: description.version.sequence },
    deleted: description.deletions?.map(({ path }) => path),
    entries: listedEntries(description, withChecksums),
  }
}

function structureOfPart({ structure, files }: Description): Representation[] {
  const chosen = new Set(files.map(({ path }) => path))
  const narrowed = ({ generations, ...object }: ContentObject): ContentObject[] => {
    const kept = generations.map((it) => ({ ...it, files: it.files.filter((path) => chosen.has(path)) }))
    return kept.some((it) => it.files.length > 0) ? [{ ...object, generations: kept }] : []
  }
  return structure
    .map((it) => ({ ...it, objects: it.objects.flatMap(narrowed) }))
    .filter(({ objects }) => objects.length > 0)
}

export const listedEntries = (
  { folders, files }: Pick<Description, 'folders' | 'files'>,
  withChecksums = true,
): ListedEntry[] =>
  [...folders, ...files].sort((a, b) => byCodeUnit(a.path, b.path)).map((entry) => listedEntry(entry, withChecksums))

const listedEntry = (
  { path, kind, size, mode, modified, mediaType, declared }: Entry,
  withChecksums: boolean,
): ListedEntry => ({
  path,
  kind,
  size,
  mediaType,
  mode: mode?.toString(8).padStart(4, '0'),
  modified: modified === undefined ? undefined : formatTime(modified),
  checksums:
    withChecksums && declared?.length
      ? Object.fromEntries(declared.map(({ algorithm, value }) => [algorithm, value]))
      : undefined,
})
