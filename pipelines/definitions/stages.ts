/** Every stage that a definition can name. Each is loaded only when it is used. */
import type { Hauling } from '../../lib/checksums/hauler.js'
import type { Outlets } from '../../lib/formats/axf/outlet.js'
import type { Sidecar } from '../../lib/manifests/format.js'
import type { ByteStream } from '../../lib/model/model.js'
import type { Placement } from '../../lib/streams/placement.js'
import { contextOf, type Context, type Stage } from '../../lib/streams/stage.js'
import type { StageDefinition, StageName, StageOptions, StreamKind } from './definition.js'

export type { StreamKind }
export type AnyStage = Stage<unknown, unknown>

/** What a stage may need to know of the sink that it feeds. */
export interface SinkFacts {
  name?: string
  inContainer?: boolean
  blockSize?: number
  outlets?: Outlets
  upload?: { time?: string }
  onLength?: (length: number) => void
  /** The job has no sink. */
  onlyReads?: boolean
  beside?: (sidecar: Sidecar) => Promise<void>
  writeParity?: (bytes: ByteStream) => Promise<void>
  placement?: Placement
  hauling?: Hauling
  givesCrc?: boolean
}

interface StageType<Options> {
  takes: StreamKind | 'any'
  gives: StreamKind | 'same'
  needs?: (keyof SinkFacts)[]
  /** It passes files' bodies on without looking at them, so that a token can stand for one. */
  ignoresBodies?: true
  load: () => Promise<(options: Options & Context & Required<SinkFacts>) => Stage<never, unknown> | Promise<AnyStage>>
}

// prettier-ignore
export const STAGES: { [Name in StageName]: StageType<StageOptions[Name]> } = {
  amend: { takes: 'package', gives: 'package', ignoresBodies: true, load: async () => (await import('../../transforms/amend.js')).amend },
  'check-fixity': { takes: 'package', gives: 'package', needs: ['hauling', 'givesCrc'], load: async () => (await import('../../transforms/check-fixity.js')).checkFixity },
  include: { takes: 'package', gives: 'package', needs: ['onlyReads'], ignoresBodies: true, load: async () => (await import('../../transforms/include.js')).include },
  exclude: { takes: 'package', gives: 'package', needs: ['onlyReads'], ignoresBodies: true, load: async () => (await import('../../transforms/exclude.js')).exclude },
  rename: { takes: 'package', gives: 'package', load: async () => (await import('../../transforms/rename.js')).renameByPattern },
  'add-files': { takes: 'package', gives: 'package', load: async () => (await import('../../transforms/add-files.js')).addNamedFiles },

  'emit-footers': { takes: 'package', gives: 'parts', needs: ['blockSize', 'upload', 'onLength', 'placement'], ignoresBodies: true, load: async () => (await import('../../transforms/emit-footers.js')).emitFooters },
  frame: { takes: 'parts', gives: 'framed', needs: ['placement'], ignoresBodies: true, load: async () => (await import('../../transforms/frame.js')).frame },
  pad: { takes: 'framed', gives: 'padded', ignoresBodies: true, load: async () => (await import('../../transforms/pad.js')).pad },
  chunk: { takes: 'padded', gives: 'bytes', ignoresBodies: true, load: async () => (await import('../../transforms/chunk.js')).chunk },
  span: { takes: 'bytes', gives: 'fragments', needs: ['outlets'], load: async () => (await import('../../transforms/span.js')).span },
  deframe: { takes: 'bytes', gives: 'deframed', load: async () => (await import('../../transforms/deframe.js')).deframe },
  'read-footers': { takes: 'deframed', gives: 'package', load: async () => (await import('../../transforms/read-footers.js')).readFooters },

  repackage: { takes: 'package', gives: 'entries', needs: ['name', 'inContainer', 'beside', 'placement'], ignoresBodies: true, load: async () => (await import('../../transforms/repackage.js')).repackage },
  'write-xfdu-document': { takes: 'package', gives: 'bytes', load: async () => (await import('../../transforms/write-xfdu-document.js')).writeXfduDocument },
  'pack-zip': { takes: 'entries', gives: 'bytes', needs: ['placement'], ignoresBodies: true, load: async () => (await import('../../transforms/pack-zip.js')).packZip },
  'pack-tar': { takes: 'entries', gives: 'bytes', needs: ['placement'], ignoresBodies: true, load: async () => (await import('../../transforms/pack-tar.js')).packTar },
  'unpack-zip': { takes: 'bytes', gives: 'entries', load: async () => (await import('../../transforms/unpack-zip.js')).unpackZip },
  'unpack-tar': { takes: 'bytes', gives: 'entries', load: async () => (await import('../../transforms/unpack-tar.js')).unpackTar },

  gzip: { takes: 'bytes', gives: 'bytes', load: async () => (await import('../../transforms/gzip.js')).gzip },
  buffer: { takes: 'bytes', gives: 'bytes', load: async () => (await import('../../transforms/buffer.js')).buffer },
  parity: { takes: 'bytes', gives: 'bytes', needs: ['writeParity'], load: async () => (await import('../../transforms/parity.js')).parity },
  'rate-limit': { takes: 'any', gives: 'same', load: async () => (await import('../../transforms/rate-limit.js')).rateLimit },
  meter: { takes: 'any', gives: 'same', load: async () => (await import('../../transforms/meter.js')).meter },
  module: { takes: 'any', gives: 'same', load: async () => (await import('../../transforms/module.js')).userStage },
}

/** What a stage takes and gives, when it is offered a certain kind of stream. */
export function kindsOf(definition: StageDefinition, offered: StreamKind): { takes: StreamKind; gives: StreamKind } {
  const { takes, gives } =
    definition.stage === 'module'
      ? { takes: definition.takes, gives: definition.gives ?? definition.takes }
      : STAGES[definition.stage]
  const taken = takes === 'any' ? offered : takes
  return { takes: taken, gives: gives === 'same' ? taken : gives }
}

export async function createStage(
  { stage: name, ...options }: StageDefinition,
  context: Context,
  sink: SinkFacts = {},
): Promise<AnyStage> {
  const create = (await STAGES[name].load()) as (options: object) => AnyStage | Promise<AnyStage>
  const facts = Object.fromEntries((STAGES[name].needs ?? []).map((key) => [key, sink[key]]))
  return create({ ...contextOf(context), ...facts, ...options })
}
