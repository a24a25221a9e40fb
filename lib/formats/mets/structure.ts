/** From file groups and a structMap to representations, content objects and generations. */
import { distinctLabels, References } from '../../manifests/subjects.js'
import type { ContentObject, Representation } from '../../model/model.js'
import { baseName } from '../../text/names.js'
import type { Division, Group, MetsFile } from './collector.js'
import { DIV, useOf } from './vocabulary.js'

export type Located = MetsFile & { path: string }

/** What each division inside this one is called, as a division. One that is only a file needs no name of its own. */
function headingsIn({ divisions: siblings }: Division): (string | undefined)[] {
  return distinctLabels(
    siblings.map(({ label, type, about, divisions, pointers }) => {
      if (divisions.length === 0 && pointers.length === 1) return undefined
      return label ?? type ?? (siblings.length > 1 || about.length > 0 ? DIV.division : undefined)
    }),
  )
}

export function structureOf(files: readonly Located[], maps: readonly Division[]): Representation[] {
  const map = maps.find(({ divisions }) => divisions.some(({ type }) => type === DIV.representation)) ?? maps[0]
  const byId = new Map(files.map((file) => [file.id, file]))
  const filesOf = ({ pointers }: Division): Located[] => pointers.flatMap((id) => byId.get(id) ?? [])
  const marked = map?.divisions.filter(({ type }) => type === DIV.representation) ?? []
  if (marked.length === 0) return fromGroups(files, map, filesOf)

  return marked.flatMap((representation) => {
    let group: Group | undefined
    const objects: ContentObject[] = []
    visit(representation, (division, within) => {
      const layers = [division, ...division.divisions.filter(({ type }) => type === DIV.generation)].filter(
        (it) => filesOf(it).length > 0,
      )
      if (division.type === DIV.generation || !layers[0]) return
      const [first] = filesOf(layers[0])
      group ??= first?.group
      const generations = layers.map((it) => ({
        files: filesOf(it).map(({ path }) => path),
        label: it === division ? undefined : it.label,
      }))
      objects.push({ title: division.label ?? baseName(first?.path ?? ''), within, generations })
    })
    return objects.length > 0 ? [{ use: useOf(group?.use), name: representation.label, objects }] : []
  })
}

/** What each metadata section is about. A division that is all that the one above holds is the package by another name. */
export function referencesIn(files: readonly Located[], maps: readonly Division[]): References {
  const references = new References()
  const byId = new Map(files.map((file) => [file.id, file]))
  const filesOf = ({ pointers }: Division): Located[] => pointers.flatMap((id) => byId.get(id) ?? [])
  const firstIn = (division: Division): Located | undefined =>
    filesOf(division)[0] ??
    division.divisions.reduce<Located | undefined>((found, it) => found ?? firstIn(it), undefined)
  function note(division: Division, labels: string[], isAll: boolean, label?: string, isTop = false): void {
    const { about, divisions, type } = division
    const own = filesOf(division)
    const isThing =
      !isTop && own.length > 0 && (type === DIV.object || new Set(own.map(({ group }) => group)).size === own.length)
    const isPart = type === DIV.representation
    const inner = isTop || isPart || label === undefined ? labels : [...labels, label]
    const anchors = isThing ? own : [firstIn(division)].filter((it) => it !== undefined)
    if (isThing || (isPart && !isAll) || type === DIV.object)
      references.add(
        about,
        anchors.map(({ path }) => ({ level: isPart ? 'representation' : 'object', path })),
      )
    else references.add(about, [isAll ? { level: 'package' } : { level: 'division', labels: inner }])
    for (const [at, heading] of headingsIn(division).entries())
      note(divisions[at] as Division, inner, isAll && divisions.length === 1 && own.length === 0, heading)
  }
  const groups = new Set<Group>()
  for (const { about, aboutParts = [], group, path } of files) {
    references.add([...about, ...aboutParts], [{ level: 'file', path }])
    if (!groups.has(group)) references.add(group.about ?? [], [{ level: 'representation', path }])
    groups.add(group)
  }
  for (const map of maps) note(map, [], true, undefined, true)
  return references
}

type Labels = string[] | undefined

/** Visits in order, giving each division the labels of those between it and the top, and the same with its own. */
function visit(
  division: Division,
  each: (division: Division, within: Labels, inside: Labels) => void,
  within?: Labels,
  heading?: string,
): void {
  const inside = heading === undefined ? within : [...(within ?? []), heading]
  each(division, within, inside)
  for (const [at, label] of headingsIn(division).entries())
    visit(division.divisions[at] as Division, each, inside, label)
}

/** Other tools' METS: each file group is a representation, in the order that the first structMap gives its files. */
function fromGroups(
  files: readonly Located[],
  map: Division | undefined,
  filesOf: (division: Division) => Located[],
): Representation[] {
  const places = new Map<Located, { title?: string; within?: string[] }>()
  if (map) {
    visit(map, (division, within, inside) => {
      const own = filesOf(division)
      const isOneThing = division !== map && new Set(own.map(({ group }) => group)).size === own.length
      for (const file of own)
        if (!places.has(file)) places.set(file, isOneThing ? { title: division.label, within } : { within: inside })
    })
  }
  const groups = new Map<Group, Map<unknown, ContentObject>>(files.map(({ group }) => [group, new Map()]))
  for (const file of new Set([...places.keys(), ...files])) {
    const objects = groups.get(file.group) as Map<unknown, ContentObject>
    const { title = baseName(file.path), within } = places.get(file) ?? {}
    const object = objects.get(file.family ?? file) ?? { title, within, generations: [] }
    object.generations.push({ files: [file.path] })
    objects.set(file.family ?? file, object)
  }
  return Array.from(groups, ([{ use }, objects]) => ({ use: useOf(use), name: use, objects: [...objects.values()] }))
}
