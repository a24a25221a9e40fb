/** How far a job may depart from passing every byte through every stage. The bytes that result are the same. */
import type { Hauling } from '../../lib/checksums/hauler.js'
import type { LeftWork } from '../../lib/model/selection.js'
import { Placement } from '../../lib/streams/placement.js'
import type { Threads } from '../../lib/streams/threads.js'
import type { StageDefinition } from '../definitions/definition.js'
import { STAGES } from '../definitions/stages.js'
import type { Branch } from './branch.js'

export interface Shortcuts extends Omit<Hauling, 'onBytes'> {
  /** See `Selection`. */
  leavesWork?: LeftWork
  /** The fixity checker sums each file for a zip. */
  givesCrc: boolean
}

const AHEAD_FOR_A_CORE = 16 * 2 ** 20

const ignoresBodies = ({ stage }: StageDefinition): boolean => STAGES[stage].ignoresBodies === true

export function shortcutsFor(
  stages: readonly StageDefinition[],
  branches: readonly Branch[],
  threads?: Threads,
): Shortcuts {
  const check = stages.findIndex(({ stage }) => stage === 'check-fixity')
  const checker = stages[check]
  const isFirst = checker?.stage === 'check-fixity' && stages.slice(0, check).every(ignoresBodies)
  const later = [...stages.slice(check + 1), ...branches.flatMap((branch) => branch.stages)]
  const buffers = later.map((it) => (it.stage === 'buffer' ? it.size : 0))
  const has = (name: string): boolean => later.some(({ stage }) => stage === name)
  const takesPlaced = branches.length <= 1 && later.every(ignoresBodies)
  const placement = branches.length === 0 && stages.length === check + 1 ? Placement.nowhere() : new Placement()
  return {
    leavesWork: isFirst ? { checksums: checker.checksums ?? [] } : undefined,
    givesCrc: has('pack-zip') && !has('module'),
    placement: takesPlaced ? placement : undefined,
    ahead: Math.max(AHEAD_FOR_A_CORE * (threads?.cores ?? 0), ...buffers.map((size) => size / 4)),
  }
}
