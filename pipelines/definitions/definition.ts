/** A pipeline definition is data: a source, stages with options, and sinks that may have stages of their own. */
import type { PaxOptions } from '../../lib/formats/pax/options.js'
import type { Amendments } from '../../transforms/amend.js'
import type { TreeFormatName } from '../../lib/formats/table.js'

export type StreamKind = 'package' | 'entries' | 'bytes' | 'parts' | 'framed' | 'padded' | 'deframed' | 'fragments'

/** Sizes are in bytes. */
export interface StageOptions {
  amend: Amendments
  'check-fixity': { checksums?: string[]; keepGoing?: boolean; needsManifest?: boolean }
  include: { globs: string[] }
  exclude: { globs: string[] }
  'emit-footers': { chunkSize?: number }
  frame: object
  pad: object
  chunk: object
  span: { size?: number }
  deframe: object
  'read-footers': object
  repackage: PaxOptions & { format: TreeFormatName | 'plain'; fresh?: boolean; recordDamage?: boolean }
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
  module: {
    path: string
    takes: 'package' | 'entries' | 'bytes'
    gives?: 'package' | 'entries' | 'bytes'
    options?: Record<string, unknown>
  }
}

export type StageName = keyof StageOptions
export type StageDefinition = { [Name in StageName]: { stage: Name } & StageOptions[Name] }[StageName]

export interface SourceDefinition {
  place: string
  /** Take the files as they are, whatever manifest is among them. */
  plain?: boolean
  /** Only these files and folders. */
  paths?: readonly string[]
  /** False to read the description alone. */
  bodies?: boolean
  /** Which object on a medium, by UUID or name; or which file on a tape that is not AXF, by number. */
  object?: string
  /** Further fragments, media, or objects of the same Collected Set. */
  next?: string[]
  /** A shell command that puts the next medium in the drive. */
  changer?: string
  /** Which version of a Collected Set. The default is the last that is named. */
  version?: number
  /** Read one object of a Collected Set alone, rather than the version that it completes. */
  changesOnly?: boolean
  /** Search a damaged AXF source for whatever files survive. */
  salvage?: boolean
  /** The objects of a Collected Set. Only what differs from its last version is read. */
  since?: string[]
}

export interface SinkDefinition {
  place: string
  /** The format, where neither the stages nor the place's suffix give it. */
  to?: string
  stages?: StageDefinition[]
  force?: boolean
  /** Add to a folder that exists, rather than replace it. */
  merge?: boolean
  /** Further media or fragment files. */
  next?: string[]
  changer?: string
  /** Read each medium back after writing it. */
  verify?: boolean
  /** For a folder: the folder within it where damaged files go. */
  setAside?: string
  /** For a receiver's URL: the file that holds its token, and the name to store the package under. */
  tokenFile?: string
  name?: string
}

export interface Definition {
  version: 1
  description?: string
  source: SourceDefinition
  stages?: StageDefinition[]
  sinks?: SinkDefinition[]
}
