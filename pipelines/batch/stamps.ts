/** Short texts that change when a source or an output does. */
import { randomUUID } from 'node:crypto'
import { stat } from 'node:fs/promises'
import { diskPlace } from '../../lib/places/disk/index.js'
import { sizeAndTime } from '../../lib/places/disk/reading.js'
import { isStored, type Place } from '../../lib/places/place.js'
import { byCodeUnit } from '../../lib/text/names.js'
import { stagesIn, type Definition, type StageDefinition } from '../definitions/definition.js'
import { asFragment, fragmentsWith } from '../media/fragment-names.js'
import { sidecarOf } from '../runner/branch.js'

export const ABSENT = ''

/** Of something whose state cannot be had. It equals no other. */
const unknown = (): string => `unknown ${randomUUID()}`

export const isUnknown = (stamp: string): boolean => stamp.startsWith('unknown ')

/** All that the first journals kept, for a folder too. */
export const shallowStampOf = async ({ path }: Place): Promise<string> =>
  path === undefined ? ABSENT : stat(path).then(sizeAndTime, () => ABSENT)

async function stampsOf(places: readonly Place[]): Promise<string[]> {
  const stamps = await Promise.all(places.map(async (place) => (await place.stamp?.()) ?? unknown()))
  return stamps.filter((stamp) => stamp !== ABSENT)
}

/** Of the whole tree, and of what belongs to the package from beside it. */
export async function stampOf(place: Place): Promise<string> {
  const [own = ABSENT] = await stampsOf([place])
  if (own === ABSENT || isUnknown(own) || !isStored(place)) return own
  const { number, hasSuffix } = asFragment(place.name) ?? {}
  const fragments = number === 1 && hasSuffix ? await fragmentsWith(place) : []
  const later = fragments.filter((it) => it !== place).sort((a, b) => byCodeUnit(a.name, b.name))
  return [own, ...(await stampsOf([sidecarOf(place), ...later]))].join(' + ')
}

function filesReadBy(stage: StageDefinition): string[] {
  if (stage.stage === 'module') return [stage.path]
  if (stage.stage === 'add-files') return stage.files.flatMap(({ file }) => file ?? [])
  return stage.stage === 'amend' ? (stage.metadata ?? []).map(({ file }) => file) : []
}

/** Of a job's source, and of every other file that decides what it writes. */
export async function stampOfInputs(definition: Definition): Promise<string> {
  const { place, next = [], since = [], against = [] } = definition.source
  const own = await stampOf(place)
  if (own === ABSENT) return own
  const files = stagesIn(definition).flatMap(filesReadBy).map(diskPlace)
  return [own, ...(await stampsOf([...next, ...since, ...against, ...files]))].join(' + ')
}
