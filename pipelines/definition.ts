/** A pipeline definition is data: a source, stages with options, and sinks that may have stages of their own. */
import type { PaxOptions } from '../lib/formats/pax/options.js'
import type { Amendments } from '../transforms/amend.js'
import type { TreeFormatName } from '../transforms/formats.js'

export interface StageOptions {
  amend: Amendments
  'check-fixity': { checksums?: string[]; keepGoing?: boolean; needsManifest?: boolean }
  'emit-footers': { chunkSize?: number }
  frame: object
  pad: object
  chunk: object
  repackage: PaxOptions & { format: TreeFormatName | 'plain'; fresh?: boolean }
  'write-xfdu-document': { fresh?: boolean }
  'pack-zip': object
  'pack-tar': object
  gzip: { level?: number }
}

export type StageName = keyof StageOptions
export type StageDefinition = { [Name in StageName]: { stage: Name } & StageOptions[Name] }[StageName]

export interface SourceDefinition {
  place: string
  /** Take the files as they are, whatever manifest is among them. */
  plain?: boolean
  /** Only these files and folders. */
  paths?: string[]
  /** False to read the description alone. */
  bodies?: boolean
}

export interface SinkDefinition {
  place: string
  stages: StageDefinition[]
  force?: boolean
  /** Add to a folder that exists, rather than replace it. */
  merge?: boolean
}

export interface Definition {
  version: 1
  source: SourceDefinition
  stages: StageDefinition[]
  sinks: SinkDefinition[]
}
