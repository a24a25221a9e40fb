/** From content units to representations, content objects and generations. */
import { distinctLabels, References } from '../../manifests/subjects.js'
import { USES, type ContentObject, type Representation, type Use } from '../../model/model.js'
import { baseName } from '../../text/names.js'
import type { DataObject, Unit } from './collector.js'
import { REPRESENTATION_UNITS, UNIT } from './vocabulary.js'

const useOf = ({ type }: Unit): Use | undefined => USES.find((use) => REPRESENTATION_UNITS[use] === type)

/** What each unit inside this one is called, as a division. One that only points to data needs no name of its own. */
const headingsIn = ({ units: siblings }: Unit): (string | undefined)[] =>
  distinctLabels(
    siblings.map(({ label, id, type, about, units, pointers }) => {
      if (units.length === 0 && pointers.length > 0) return undefined
      return label ?? id ?? type ?? (siblings.length > 1 || about ? UNIT.division : undefined)
    }),
  )

/** Where no unit is marked as a representation, the whole map is one, and its nesting is kept as divisions. */
export function structureOf(map: Unit, paths: ReadonlyMap<string, string[]>): Representation[] {
  const filesOf = ({ pointers }: Unit): string[] => pointers.flatMap((id) => paths.get(id) ?? [])

  function objectsIn(unit: Unit, within: string[], label?: string): ContentObject[] {
    if (unit.type === UNIT.rest) return []
    const own = filesOf(unit)
    const older = unit.units.filter(({ type }) => type === UNIT.generation)
    const generations = [
      ...(own.length > 0 ? [{ files: own }] : []),
      ...older.map((generation) => ({ files: filesOf(generation), label: generation.label })),
    ]
    const title = unit.label ?? baseName(generations[0]?.files[0] ?? '')
    const headings = headingsIn(unit)
    const inner = label === undefined ? within : [...within, label]
    return [
      ...(generations.length > 0 ? [{ title, within: within.length > 0 ? within : undefined, generations }] : []),
      ...unit.units.flatMap((child, at) =>
        child.type === UNIT.generation ? [] : objectsIn(child, inner, headings[at]),
      ),
    ]
  }

  const top = map.units.length === 1 ? (map.units[0] as Unit) : map
  const marked = useOf(top) ? [top] : top.units.filter(useOf)
  const representations =
    marked.length > 0
      ? marked.map((unit) => ({ use: useOf(unit) as Use, name: unit.label, objects: objectsIn(unit, []) }))
      : [{ use: 'preservation' as const, objects: objectsIn(top, []) }]
  return representations.filter(({ objects }) => objects.length > 0)
}

/** What each metadata object is about. A unit that is all that the one above holds is the package by another name. */
export function referencesIn(
  map: Unit,
  objects: readonly DataObject[],
  paths: ReadonlyMap<string, string[]>,
): References {
  const references = new References()
  const firstIn = ({ pointers, units }: Unit): string | undefined =>
    pointers.flatMap((id) => paths.get(id) ?? [])[0] ??
    units.reduce<string | undefined>((found, it) => found ?? firstIn(it), undefined)
  function note(unit: Unit, labels: string[], isAll: boolean, isTop: boolean, label?: string): void {
    const { about = [], units, pointers } = unit
    const inner = isTop || useOf(unit) || label === undefined ? labels : [...labels, label]
    const isThing = !isTop && (pointers.length > 0 || unit.type === UNIT.object)
    const level = isThing ? 'object' : useOf(unit) && !isAll && 'representation'
    const path = level && about.length > 0 ? firstIn(unit) : undefined
    if (level) references.add(about, [{ level, path }])
    else references.add(about, [isAll ? { level: 'package' } : { level: 'division', labels: inner }])
    for (const [at, heading] of headingsIn(unit).entries())
      note(units[at] as Unit, inner, isAll && units.length === 1 && pointers.length === 0, false, heading)
  }
  note(map.units.length === 1 ? (map.units[0] as Unit) : map, [], true, true)
  for (const { id, about } of objects)
    if (about)
      references.add(
        about,
        (paths.get(id) ?? []).map((path) => ({ level: 'file', path })),
      )
  return references
}
