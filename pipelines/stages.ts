/** Every stage that a definition can name. Each is loaded only when it is used. */
import type { Sidecar } from '../lib/manifests/format.js'
import type { Context, Stage } from '../lib/stage.js'
import type { StageName, StageOptions } from './definition.js'

export type StreamKind = 'package' | 'entries' | 'parts' | 'framed' | 'padded' | 'bytes'

/** What a stage may need to know of the sink that it feeds. */
export interface BranchContext extends Context {
  name?: string
  inContainer?: boolean
  beside?: (sidecar: Sidecar) => Promise<void>
}

interface StageType<Options> {
  takes: StreamKind
  gives: StreamKind
  load: () => Promise<(options: Options & BranchContext) => Stage<never, unknown>>
}

export const STAGES: { [Name in StageName]: StageType<StageOptions[Name]> } = {
  amend: { takes: 'package', gives: 'package', load: async () => (await import('../transforms/amend.js')).amend },
  'check-fixity': {
    takes: 'package',
    gives: 'package',
    load: async () => (await import('../transforms/check-fixity.js')).checkFixity,
  },
  'emit-footers': {
    takes: 'package',
    gives: 'parts',
    load: async () => (await import('../transforms/emit-footers.js')).emitFooters,
  },
  frame: { takes: 'parts', gives: 'framed', load: async () => (await import('../transforms/frame.js')).frame },
  pad: { takes: 'framed', gives: 'padded', load: async () => (await import('../transforms/pad.js')).pad },
  chunk: { takes: 'padded', gives: 'bytes', load: async () => (await import('../transforms/chunk.js')).chunk },
  repackage: {
    takes: 'package',
    gives: 'entries',
    load: async () => (await import('../transforms/repackage.js')).repackage,
  },
  'write-xfdu-document': {
    takes: 'package',
    gives: 'bytes',
    load: async () => (await import('../transforms/write-xfdu-document.js')).writeXfduDocument,
  },
  'pack-zip': {
    takes: 'entries',
    gives: 'bytes',
    load: async () => (await import('../transforms/pack-zip.js')).packZip,
  },
  'pack-tar': {
    takes: 'entries',
    gives: 'bytes',
    load: async () => (await import('../transforms/pack-tar.js')).packTar,
  },
  gzip: { takes: 'bytes', gives: 'bytes', load: async () => (await import('../transforms/gzip.js')).gzip },
}
