/** The neutral model: what every reader produces and every writer consumes. */
import type { Failure, Finding } from '../errors.js'

/** One in the table of formats, or `plain` for content with none. */
export type FormatName = string

/** `value` is lower-case hex, unless a manifest gave something that is no digest at all. */
export interface Digest {
  algorithm: string
  value: string
  /** Where the source does not name the algorithm: the others that it may be. */
  rivals?: string[]
}

export interface Identifier {
  type?: string
  authority?: string
  value: string
}

/**
 * A file, folder or symbolic link. A link's body is its target.
 * The same object travels the whole pipeline, and stages fill in what they learn.
 */
export interface Entry {
  /** Relative and slash-separated; '' is the root. Bytes that are not UTF-8 are escaped as in names.ts. */
  path: string
  kind: 'file' | 'folder' | 'link'
  size: number
  mode?: number
  /** Microseconds since 1970. */
  modified?: number
  /** Files that are hard links to one another share this key. */
  hardLink?: string
  mediaType?: string
  identifiers?: Identifier[]
  /** Further properties, kept as text under their AXF names: owner, group, creation_time and so on. Entries may share one. */
  attributes?: Record<string, string>
  /** @internal The source may say more of it once its body has passed: at most this many bytes of XML. */
  unreadFacts?: number

  /** What the source says. Complete, at the latest, when the entry's last piece arrives. */
  declared?: Digest[]
  declaredSize?: number
  /** The source has a manifest, and it does not mention this file. */
  unlisted?: boolean
  /** It is a manifest, or otherwise the format's own, and so is not expected to have a checksum. */
  isManifest?: boolean
  /** A fault that a reader found, such as a wrong zip CRC, or that the fixity checker did. */
  damage?: string

  /** What a target must record. The fixity checker sets it before it passes the last piece on. */
  digests?: Digest[]
  /** For a damaged file, what its digests really are. They go in reports, never in a target. */
  actual?: Digest[]
  outcome?: 'verified' | 'mismatched' | 'unlisted' | 'unchecked'
}

/** A run of an entry's body. Every entry has at least one piece, and the pieces of two entries never interleave. */
export interface Piece {
  entry: Entry
  offset: number
  bytes: Uint8Array
  last: boolean
}

export const METADATA_KINDS = [
  'descriptive',
  'technical',
  'rights',
  'source',
  'process',
  'representation',
  'other',
] as const
export type MetadataKind = (typeof METADATA_KINDS)[number]

/** A part of a package. A division is known by its labels, outermost first, and any other by the path of a file in it. */
export interface Subject {
  level: 'package' | 'representation' | 'division' | 'object' | 'file'
  path?: string
  labels?: string[]
}

export interface MetadataRecord {
  kind: MetadataKind
  name: string
  mediaType: string
  /** Its class in the source's own terms, such as an OAIS category. */
  category?: string
  /** The record itself, or the path of the content file that holds it. */
  body: Uint8Array | string
  /** Copied out of a manifest that is itself part of the content, so that dropping the record loses nothing. */
  derived?: boolean
  /** Absent if it is about the whole package. */
  about?: Subject[]
}

export interface Generation {
  files: string[]
  label?: string
  original?: boolean
  active?: boolean
  date?: string
}

export interface ContentObject {
  title: string
  /** Labels of the divisions that enclose the object, outermost first. */
  within?: string[]
  /** Oldest first. */
  generations: Generation[]
}

export const USES = ['preservation', 'access', 'preview'] as const
export type Use = (typeof USES)[number]

export interface Representation {
  use: Use
  name?: string
  objects: ContentObject[]
}

/** Another package: a class whose metadata this one inherits, or one that it merely points to. Never fetched. */
export interface Relation {
  role: 'class' | 'related'
  target: string
}

export interface Conversion {
  time: string
  from: FormatName
  to: FormatName
  agent: string
}

/** What the content was before any conversion. */
export interface Origin {
  format: FormatName
  /** The folder that enclosed it in its zip or tar; '' for none; absent if it came in no container. */
  enclosure?: string
  /** Files for which its own manifest has no checksum, and so could not reveal damage. */
  unprotected?: string[]
  /** For a package that was a single document: the name of that file. The other files were inline in it. */
  document?: string
  /** A title, identifier or structure has been given to it since, which its own manifest lacks. */
  isAmended?: boolean
  /** The file that lay beside it. */
  sidecar?: Uint8Array
}

/** Nested text properties that one format defines and the others only carry. */
export interface Properties {
  [name: string]: string | Properties
}

/** What a package says of itself, apart from its files. */
export interface Profile {
  name: string
  title?: string
  summary?: string
  owner?: string
  /** Further lines of a bag-info.txt. */
  tags?: { label: string; value: string }[]
  uuid?: string
  created?: string
  securityTag?: string
  /** The package is a class (an AIC): its files are metadata about other packages. */
  isClass?: boolean
  /** Such as Representation or Environment. */
  classType?: string
  identifiers: Identifier[]
  relations: Relation[]
  metadata: MetadataRecord[]
  /** Empty where the source has no structure beyond its folders. */
  structure: Representation[]
  history: Conversion[]
  properties: Record<FormatName, Properties>
  origin: Origin
}

/** A digest of something other than one file as it is stored: of several joined, of one inflated, of a container. */
export interface JointCheck {
  covers: Entry[]
  /** What it holds against them. With none, it checks a size only. */
  digests: Digest[]
  /** Is called before the first body is read. */
  start?: () => void
  /** Is shown each piece of the files that it covers. */
  see?: (piece: Piece) => Promise<void>
  /** It reads whatever it has not been shown, and may be asked again. */
  finish: () => Promise<Failure | undefined>
}

export interface Description extends Profile {
  /** The format that is being read. */
  format: FormatName
  root: Entry
  /** Parents before children. */
  folders: Entry[]
  /** Files and links, in the order in which their bodies follow. */
  files: Entry[]
  /** In a later object of an AXF Collected Set: what it removes from the version before. */
  deletions?: Entry[]
  /** Where this is compiled from the objects of a Collected Set: which set, which version, and the mark of its tree. */
  version?: { set: string; sequence: number; mark?: string }
  /** Algorithms that may turn up in any file's `declared` once its body has passed. */
  announced: string[]
  /** Set by the fixity checker: the algorithms that every file's `digests` will have. */
  computed?: string[]
  /** Set by the fixity checker: damaged files are passed on. */
  keepsGoing?: boolean
  checks?: JointCheck[]
  /** Only some of the package's paths were asked for. */
  isPartial?: boolean
  /** Its paths are no longer those by which its findings know it. */
  isRenamed?: boolean
  /** Nothing in the source lists or vouches for its files. */
  lacksManifest?: boolean
  /** What a list or a package within it lacks. These fail a verification, and are warnings to any other job. */
  doubts?: Failure[]
  findings: Finding[]
}

/** One description, any number of batches of pieces, one end. */
export type PackageEvent =
  { type: 'description'; description: Description } | { type: 'pieces'; pieces: Piece[] } | EndEvent

export interface EndEvent {
  type: 'end'
  /** After the fixity checker: every failure of the job, except those that the files' own digests now show. */
  findings: Finding[]
  /** Digests that the source declared only after the bodies had passed. */
  lateDigests?: Map<Entry, Digest[]>
}

export type PackageStream = AsyncIterable<PackageEvent, void>
/** The members of a zip, tar or folder, in batches so that a small file costs no promise. */
export type EntryStream = AsyncIterable<Piece[]>
export type ByteStream = AsyncIterable<Uint8Array>

export const NO_BYTES: Uint8Array = Buffer.alloc(0)

export const wholePiece = (entry: Entry, bytes = NO_BYTES): Piece => ({ entry, offset: 0, bytes, last: true })

export function kindOf(isFolder: boolean, isLink: boolean): Entry['kind'] {
  if (isFolder) return 'folder'
  return isLink ? 'link' : 'file'
}

export const folderEntry = (path: string): Entry => ({ path, kind: 'folder', size: 0 })

export const deletionOf = ({ path, kind }: Pick<Entry, 'path' | 'kind'>): Entry => ({
  path,
  kind: kind === 'folder' ? kind : 'file',
  size: 0,
  attributes: { processing: 'DELETE' },
})

export const totalSize = (entries: readonly Entry[]): number => entries.reduce((sum, entry) => sum + entry.size, 0)

export const blankProfile = (name: string, format: FormatName): Profile => ({
  name,
  identifiers: [],
  relations: [],
  metadata: [],
  structure: [],
  history: [],
  properties: {},
  origin: { format },
})

/** The fields of a profile that are JSON as they stand. */
type PlainFields = Omit<Profile, 'metadata' | 'origin'>

export function plainFieldsOf(profile: PlainFields): PlainFields {
  const { name, title, summary, owner, tags, uuid, created, securityTag, isClass, classType } = profile
  const { identifiers, relations, structure, history, properties } = profile
  return {
    name,
    title,
    summary,
    owner,
    tags,
    uuid,
    created,
    securityTag,
    isClass,
    classType,
    identifiers,
    relations,
    structure,
    history,
    properties,
  }
}

/** Writers call this on the description that they have seen, so that a stream without one fails clearly. */
export function described<State>(state: State | undefined): State {
  if (state === undefined) throw new TypeError('A package stream must begin with its description')
  return state
}

/** The bytes in an item of any of our streams; lazy ones cannot be counted without being used up. */
export function bytesIn(item: unknown): number {
  if (item instanceof Uint8Array) return 'size' in item ? Number(item.size) : item.length
  if (Array.isArray(item)) return item.reduce((sum: number, inner) => sum + bytesIn(inner), 0)
  const { bytes, pieces, parts } = (item ?? {}) as { bytes?: unknown; pieces?: unknown; parts?: unknown }
  const inner = bytes ?? pieces ?? parts
  if (typeof inner === 'object') return bytesIn(inner)
  return typeof bytes === 'number' ? bytes : 0
}

/** A stream's description, with the stream then closed. */
export async function descriptionOf(source: PackageStream): Promise<Description> {
  for await (const event of source) return described(event.type === 'description' ? event.description : undefined)
  return described<Description>(undefined)
}
