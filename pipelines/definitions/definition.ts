/** A pipeline definition is data: a source, stages with options, and sinks that may have stages of their own. */
import type { WriterOptions } from '../../lib/manifests/format.js'
import type { Digest } from '../../lib/model/model.js'
import type { ObjectOptions, Place } from '../../lib/places/place.js'
import type { NamedAddition } from '../../transforms/add-files.js'
import type { Amendments } from '../../transforms/amend.js'
import type { ModuleOptions } from '../../transforms/module.js'

export type StreamKind = 'package' | 'entries' | 'bytes' | 'parts' | 'framed' | 'padded' | 'deframed' | 'fragments'

/** Sizes are in bytes. */
export interface StageOptions {
  amend: Amendments
  'check-fixity': { checksums?: string[]; keepGoing?: boolean; needsManifest?: boolean }
  include: { globs: string[] }
  exclude: { globs: string[] }
  rename: { from: string; to: string }
  'add-files': { files: NamedAddition[] }
  'emit-footers': { chunkSize?: number }
  frame: object
  pad: object
  chunk: object
  span: { size?: number }
  deframe: object
  'read-footers': object
  repackage: WriterOptions & { format: string; fresh?: boolean; recordDamage?: boolean; records?: boolean }
  'write-xfdu-document': { fresh?: boolean }
  'pack-zip': object
  'pack-tar': object
  'unpack-zip': object
  'unpack-tar': object
  gzip: { level?: number }
  buffer: { size: number; high?: number; low?: number }
  parity: { percent?: number }
  'rate-limit': { rate: number }
  meter: { label?: string }
  module: ModuleOptions
}

export type StageName = keyof StageOptions
export type StageDefinition = { [Name in StageName]: { stage: Name } & StageOptions[Name] }[StageName]

/** How media get into a drive, and where they are recorded. */
export interface Loading {
  /** A shell command that puts the next medium in the drive. */
  changer?: string
  /** The device of a library's robot, and the drive's number in that library. */
  library?: string
  libraryDrive?: number
  /** The media to use, in order. */
  labels?: string[]
  /** The catalogue's file. The default is ARCPIPE_CATALOGUE. */
  catalogue?: string
}

export const loadingOf = ({ changer, library, libraryDrive, labels, catalogue }: Loading): Loading => ({
  changer,
  library,
  libraryDrive,
  labels,
  catalogue,
})

export interface SourceDefinition<Where = Place> extends Loading {
  place: Where
  /** Take the files as they are, whatever manifest is among them. */
  plain?: boolean
  /** Take a file as one file, whatever it holds, with its OPEX sidecar if it has one. */
  whole?: boolean
  /** Of a file that is not AXF, as a whole. */
  digests?: Digest[]
  /** Checksum lists that lie elsewhere. */
  against?: Where[]
  /** Of the names in a zip that do not say theirs. */
  namesEncoding?: string
  /** Only these files and folders. */
  paths?: readonly string[]
  /** False to read the description alone. */
  bodies?: boolean
  /** Which object on a medium, by UUID or name; or which file on a tape that is not AXF, by number. */
  object?: string
  /** Further fragments, media, or objects of the same Collected Set. */
  next?: Where[]
  /** Every object on the media, each as a job of its own. A sink that is a folder gets each under its name. */
  all?: boolean
  /** Which version of a Collected Set. The default is the last that is named. */
  version?: number
  /** Read one object of a Collected Set alone, rather than the version that it completes. */
  changesOnly?: boolean
  /** Despite `changesOnly`, read the whole version from a medium that holds earlier ones, unless a UUID picks the object. */
  prefersVersion?: boolean
  /** Search a damaged AXF source for whatever files survive. */
  salvage?: boolean
  /** The objects of a Collected Set. Only what differs from its last version is read. */
  since?: Where[]
}

export interface SinkDefinition<Where = Place> extends Loading, ObjectOptions {
  place: Where
  /** The format, where neither the stages nor the place's suffix give it. */
  to?: string
  stages?: StageDefinition[]
  force?: boolean
  /** Add to a folder that exists, rather than replace it. */
  merge?: boolean
  /** Further media or fragment files. */
  next?: Where[]
  /** Read each medium back after writing it. */
  verify?: boolean
  /** For a folder: the folder within it where damaged files go. */
  setAside?: string
  /** For a receiver's URL: the file that holds its token, and the name to store the package under. */
  tokenFile?: string
  /** The token itself, from a program. A definition that is written down has no such key. */
  token?: string
  name?: string
}

/** Its places are values while it is planned and run, and text where it is read or written. */
export interface Definition<Where = Place> {
  version: 1
  description?: string
  source: SourceDefinition<Where>
  stages?: StageDefinition[]
  sinks?: SinkDefinition<Where>[]
}

export function mapPlaces<From, To>(definition: Definition<From>, map: (place: From) => To): Definition<To> {
  const { source, sinks } = definition
  const mapAll = (places: From[] | undefined): To[] | undefined => places?.map((place) => map(place))
  return {
    ...definition,
    source: {
      ...source,
      place: map(source.place),
      next: mapAll(source.next),
      since: mapAll(source.since),
      against: mapAll(source.against),
    },
    sinks: sinks?.map((sink) => ({ ...sink, place: map(sink.place), next: mapAll(sink.next) })),
  }
}

export const placesIn = <Where>({ source, sinks = [] }: Definition<Where>): Where[] => [
  ...[source, ...sinks].flatMap(({ place, next = [] }) => [place, ...next]),
  ...(source.since ?? []),
  ...(source.against ?? []),
]

export const stagesIn = ({ stages = [], sinks = [] }: Definition<unknown>): StageDefinition[] => [
  ...stages,
  ...sinks.flatMap((sink) => sink.stages ?? []),
]

export const forced = (definition: Definition, force: boolean | undefined): Definition => ({
  ...definition,
  sinks: definition.sinks?.map((sink) => ({ ...sink, force: force || sink.force })),
})
