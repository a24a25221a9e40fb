/** From file groups and a structMap to representations, content objects and generations. */
import { References } from '../../manifests/subjects.js'
import type { ContentObject, Representation } from '../../model/model.js'
import { baseName } from '../../text/names.js'
import type { Division, Group, MetsFile } from './collector.js'
import { DIV, useOf } from './vocabulary.js'

export type Located = MetsFile & { path: string }

export function structureOf(files: readonly Located[], maps: readonly Division[]): Representation[] {
  const map = maps.find(({ divisions }) => divisions.some(({ type }) => type === DIV.representation)) ?? maps[0]
  const byId = new Map(files.map((file) => [file.id, file]))
  const filesOf = ({ pointers }: Division): Located[] => pointers.flatMap((id) => byId.get(id) ?? [])
  const marked = map?.divisions.filter(({ type }) => type === DIV.representation) ?? []
  if (marked.length === 0) return fromGroups(files, map, filesOf)

  return marked.flatMap((representation) => {
    let group: Group | undefined
    const objects: ContentObject[] = []
    visit(representation, [], (division, within) => {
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
  function note(division: Division, labels: string[], isAll: boolean, isTop = false): void {
    const { about, divisions, type, label = type } = division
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
    for (const child of divisions) note(child, inner, isAll && divisions.length === 1 && own.length === 0)
  }
  for (const { about, path } of files) references.add(about, [{ level: 'file', path }])
  for (const map of maps) note(map, [], true, true)
  return references
}

/** Visits in order, giving each division the labels of those between it and the top. */
function visit(
  top: Division,
  labels: string[],
  each: (division: Division, within: string[] | undefined) => void,
  isTop = true,
): void {
  each(top, labels.length > 0 ? labels : undefined)
  const label = isTop ? undefined : (top.label ?? top.type)
  for (const child of top.divisions) visit(child, label === undefined ? labels : [...labels, label], each, false)
}

/** Other tools' METS: each file group is a representation, in the order that the first structMap gives its files. */
function fromGroups(
  files: readonly Located[],
  map: Division | undefined,
  filesOf: (division: Division) => Located[],
): Representation[] {
  const places = new Map<Located, { title?: string; within?: string[] }>()
  if (map) {
    visit(map, [], (division, within) => {
      const own = filesOf(division)
      const isOneThing = division !== map && new Set(own.map(({ group }) => group)).size === own.length
      const inside = division === map || division.label === undefined ? within : [...(within ?? []), division.label]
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
