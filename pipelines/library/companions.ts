/** In a chain by hand, how a stage that writes beside its sink comes to know that sink. */
import { ArcpipeError } from '../../lib/errors.js'
import type { Stage } from '../../lib/streams/stage.js'
import { parity as parityStage, type ParityOptions } from '../../transforms/parity.js'
import type { StageDefinition } from '../definitions/definition.js'
import type { SinkFacts } from '../definitions/stages.js'
import { takingBytes } from './chain-checks.js'

export interface Link {
  /** Those that may write beside the sink. */
  stages: StageDefinition[]
  /** Set by the sink before it pulls. */
  facts?: SinkFacts
}

const links = new WeakMap<object, Link>()

export const linkOf = (stream: object): Link | undefined => links.get(stream)

/** For a stage whose bytes reach the sink as it gives them. */
export const linked =
  <In, Out>(own: StageDefinition[], make: (link: Link) => Stage<In, Out>): Stage<In, Out> =>
  (source) => {
    const link = linkOf(source) ?? { stages: [] }
    link.stages.push(...own)
    const output = make(link)(source)
    links.set(output, link)
    return output
  }

/** For a stage that changes no byte. */
export const keepingLink =
  <Options, In, Out>(make: (options: Options) => Stage<In, Out>) =>
  (options: Options): Stage<In, Out> => {
    const made = make(options)
    return linked([], () => made)
  }

/** Its parity file goes beside the file that `writeBytes` writes, unless `writeParity` takes it. */
export function parity(options: Partial<ParityOptions> = {}): Stage<Uint8Array, Uint8Array> {
  const { writeParity } = options
  const reason = 'parity goes beside a file: put writeBytes(FILE) right behind it, or give it the option writeParity'
  return linked(writeParity ? [] : [{ stage: 'parity' }], (link) =>
    takingBytes(
      'parity',
      parityStage,
    )({
      ...options,
      writeParity: (bytes) =>
        (writeParity ?? link.facts?.writeParity)?.(bytes) ??
        Promise.reject(new ArcpipeError('USAGE', undefined, reason)),
    }),
  )
}
