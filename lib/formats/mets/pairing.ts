/** Which content objects of several representations are copies of one thing. */
import { grouped } from '../../groups.js'
import { filesOf, type ArrangedObject, type ArrangedRepresentation } from '../../manifests/arrangement.js'
import { mediaTypeOf } from '../../manifests/media-types.js'
import type { Entry } from '../../model/model.js'
import { baseName } from '../../text/names.js'

/** One thing, such as a page, in each representation that has it. */
export interface Shared {
  within?: string[]
  objects: [ArrangedObject, ...ArrangedObject[]]
}

export const stemOf = ({ title }: ArrangedObject): string => title.replace(/\.(?!\d+$)\w{1,5}$/, '')

const nameOf = (object: ArrangedObject): string => baseName(stemOf(object))

/** From the surest: in the same division; in one that differs only at the top, as `tif/box-1` and `jpg/box-1` do; anywhere. */
const LIKENESSES: ((object: ArrangedObject) => string)[] = [
  (object) => JSON.stringify([object.within, nameOf(object)]),
  (object) => JSON.stringify([object.within?.slice(1), nameOf(object)]),
  nameOf,
]

const kindOf = (object: ArrangedObject): string => mediaTypeOf(filesOf([object])[0] as Entry).split('/')[0] ?? ''
const isMedium = (kind: string): boolean => ['audio', 'image', 'video'].includes(kind)
const only = <Item>(items: readonly Item[]): Item | undefined => (items.length === 1 ? items[0] : undefined)

/** A picture is no copy of a sound of the same name, though it may be its preview. */
function masterFinder(namesakes: readonly Shared[], isPreview: boolean): (copy: ArrangedObject) => Shared | undefined {
  const byKind = grouped(namesakes, ({ objects }) => kindOf(objects[0]))
  const media = [...byKind].flatMap(([kind, things]) => (isMedium(kind) ? things : []))
  const unknown = byKind.get('application') ?? []
  return (copy) => {
    const alike = byKind.get(kindOf(copy))
    if (alike) return only(alike)
    return isPreview || !isMedium(kindOf(copy)) ? (only(media) ?? only(namesakes)) : only(unknown)
  }
}

function mastersOf({ use, objects }: ArrangedRepresentation, things: readonly Shared[]): Map<ArrangedObject, Shared> {
  const masters = new Map<ArrangedObject, Shared>()
  for (const keyOf of LIKENESSES) {
    const taken = new Set(masters.values())
    const free = grouped(
      things.filter((thing) => !taken.has(thing)),
      (thing) => keyOf(thing.objects[0]),
    )
    const unpaired = objects.filter((copy) => !masters.has(copy))
    for (const [key, copies] of grouped(unpaired, keyOf)) {
      // Of namesakes in several divisions, none is surely the copy.
      if (new Set(copies.map(({ within }) => JSON.stringify(within))).size > 1) continue
      const masterOf = masterFinder(free.get(key) ?? [], use === 'preview')
      for (const copy of copies) {
        const master = masterOf(copy)
        if (master) masters.set(copy, master)
      }
    }
  }
  return masters
}

/** A copy with no master keeps its place among its neighbours, and takes their division if it shares that with them. */
function joined(things: readonly Shared[], representation: ArrangedRepresentation): Shared[] {
  const masters = mastersOf(representation, things)
  const around = new Map(Array.from(masters.values(), (it) => [it, { before: [] as Shared[], after: [] as Shared[] }]))
  const areTogether = (a: ArrangedObject, b: ArrangedObject): boolean =>
    JSON.stringify(a.within) === JSON.stringify(b.within)
  let waiting: ArrangedObject[] = []
  let last: { copy: ArrangedObject; master: Shared } | undefined
  for (const copy of representation.objects) {
    const master = masters.get(copy)
    if (master) {
      master.objects.push(copy)
      for (const it of waiting)
        around.get(master)?.before.push({ within: (areTogether(it, copy) ? master : it).within, objects: [it] })
      waiting = []
      last = { copy, master }
    } else if (last && waiting.length === 0 && areTogether(copy, last.copy))
      around.get(last.master)?.after.push({ within: last.master.within, objects: [copy] })
    else waiting.push(copy)
  }
  return [
    ...things.flatMap((it) => [...(around.get(it)?.before ?? []), it, ...(around.get(it)?.after ?? [])]),
    ...waiting.map((it): Shared => ({ within: it.within, objects: [it] })),
  ]
}

export const shared = (representations: readonly ArrangedRepresentation[]): Shared[] =>
  representations.reduce<Shared[]>(joined, [])
