/** From content units to representations, content objects and generations. */
import { USES, type ContentObject, type Representation, type Use } from '../../model/model.js'
import { baseName } from '../../text/names.js'
import type { Unit } from './collector.js'
import { REPRESENTATION_UNITS, UNIT } from './vocabulary.js'

const useOf = ({ type }: Unit): Use | undefined => USES.find((use) => REPRESENTATION_UNITS[use] === type)

/** Where no unit is marked as a representation, the whole map is one, and its nesting is kept as divisions. */
export function structureOf(map: Unit, paths: ReadonlyMap<string, string[]>): Representation[] {
  const filesOf = ({ pointers }: Unit): string[] => pointers.flatMap((id) => paths.get(id) ?? [])

  function objectsIn(unit: Unit, within: string[], isOutermost = false): ContentObject[] {
    if (unit.type === UNIT.rest) return []
    const own = filesOf(unit)
    const older = unit.units.filter(({ type }) => type === UNIT.generation)
    const generations = [
      ...(own.length > 0 ? [{ files: own }] : []),
      ...older.map((generation) => ({ files: filesOf(generation), label: generation.label })),
    ]
    const title = unit.label ?? baseName(generations[0]?.files[0] ?? '')
    const label = isOutermost ? undefined : (unit.label ?? unit.id ?? unit.type)
    const inner = label === undefined ? within : [...within, label]
    return [
      ...(generations.length > 0 ? [{ title, within: within.length > 0 ? within : undefined, generations }] : []),
      ...unit.units.filter((child) => child.type !== UNIT.generation).flatMap((child) => objectsIn(child, inner)),
    ]
  }

  const top = map.units.length === 1 ? (map.units[0] as Unit) : map
  const marked = useOf(top) ? [top] : top.units.filter(useOf)
  const representations =
    marked.length > 0
      ? marked.map((unit) => ({ use: useOf(unit) as Use, name: unit.label, objects: objectsIn(unit, [], true) }))
      : [{ use: 'preservation' as const, objects: objectsIn(top, [], true) }]
  return representations.filter(({ objects }) => objects.length > 0)
}
