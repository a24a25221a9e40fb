/** A sink with its own stages, and the output that the runner opens for it. */
import { formatNamed } from '../../lib/formats/table.js'
import { SIDECAR_SUFFIX } from '../../lib/manifests/format.js'
import type { Description } from '../../lib/model/model.js'
import type { StoredPlace } from '../../lib/places/place.js'
import type { Sink } from '../../lib/streams/sink.js'
import type { SinkDefinition, StageDefinition, StageName } from '../definitions/definition.js'
import type { SinkFacts } from '../definitions/stages.js'
import type { Forecast, StoredFragment } from '../reports/report.js'

export interface Branch extends SinkDefinition {
  stages: StageDefinition[]
  kind: 'folder' | 'file' | 'stream' | 'fragments' | 'medium' | 'raw-tape' | 'upload'
}

export interface Output extends Omit<Sink<unknown>, 'commit'> {
  /** For the stages that feed it. */
  facts: SinkFacts
  /** Is shown what is coming, and may object. */
  inspect?: (description: Description) => Promise<void>
  forecast?: (description: Description) => Promise<Forecast>
  /** Returns the labels of the places that now hold the package. */
  commit(): Promise<string[]>
  /** What it has put on media, by the time of its commit. */
  media?: StoredFragment[]
}

export const stageIn = <Name extends StageName>(
  { stages }: Branch,
  name: Name,
): Extract<StageDefinition, { stage: Name }> | undefined =>
  stages.find((it): it is Extract<StageDefinition, { stage: Name }> => it.stage === name)

export const writesSidecar = (branch: Branch): boolean =>
  formatNamed(stageIn(branch, 'repackage')?.format ?? '')?.tree?.hasSidecar === true

export const sidecarOf = (place: StoredPlace): StoredPlace => place.sibling(SIDECAR_SUFFIX)

export const PARITY_SUFFIX = '.parity'

export const parityFileOf = (place: StoredPlace): StoredPlace => place.sibling(PARITY_SUFFIX)
