/** Changes to a package's structure that keep the order and titles which it has. */
import { extname } from 'node:path/posix'
import { isDeepStrictEqual } from 'node:util'
import type { ContentObject, Description, Representation, Use } from '../model/model.js'
import { objectsWithout, pathsIn, structureWithout, successorIn } from '../model/pruning.js'
import { baseName } from '../text/names.js'
import { objectsForPaths } from './arrangement.js'

/** Moves files into a representation of their own, unless they are in one of that use. Each keeps its title and division. */
export function setApart(description: Description, use: Use, chosen: readonly string[]): Description {
  const { files, structure, metadata } = description
  const settled = new Set(structure.flatMap((it) => (it.use === use ? pathsIn(it.objects) : [])))
  const moved = new Set(chosen.filter((path) => !settled.has(path)))
  if (moved.size === 0) return description
  const isMoved = (path: string): boolean => moved.has(path)
  const before: Representation[] =
    structure.length > 0
      ? structure
      : [{ use: 'preservation', objects: objectsForPaths(files.map(({ path }) => path)) }]
  const objects = isByPaths(before) ? byPaths(moved, before) : inTheirOrder(moved, before)
  const successorOf = successorIn(structure, isMoved)
  return {
    ...description,
    structure: [...structureWithout(before, isMoved), { use, objects }],
    metadata: metadata.map((record) => ({
      ...record,
      about: record.about?.map((it) => (it.level === 'representation' ? (successorOf(it) ?? it) : it)),
    })),
  }
}

function inTheirOrder(paths: ReadonlySet<string>, structure: readonly Representation[]): ContentObject[] {
  const placed = structure.flatMap(({ objects }) => objects.flatMap((it) => partOf(it, (path) => paths.has(path))))
  const isPlaced = new Set(pathsIn(placed))
  return [...placed, ...objectsForPaths([...paths].filter((path) => !isPlaced.has(path)))]
}

/** Each file keeps what its generation said of it, such as a label or a date. */
function byPaths(paths: Iterable<string>, structure: readonly Representation[]): ContentObject[] {
  const known = new Map(structure.flatMap(({ objects }) => objects.map((it) => [pathsIn([it])[0], it.generations])))
  return objectsForPaths(paths).map((it) => ({ ...it, generations: known.get(pathsIn([it])[0]) ?? it.generations }))
}

/** A title that was only the name of a file that stays behind does not go along. */
function partOf(object: ContentObject, isWanted: (path: string) => boolean): ContentObject[] {
  const isBorrowed = pathsIn([object]).some((path) => !isWanted(path) && baseName(path) === object.title)
  return objectsWithout([object], (path) => !isWanted(path)).map((part) =>
    isBorrowed ? { ...part, title: baseName(pathsIn([part])[0] ?? '') } : part,
  )
}

/** Whether its order, titles and divisions are those that the paths give. */
function isByPaths(structure: readonly Representation[]): boolean {
  const essenceOf = (object: ContentObject): unknown => {
    const [path = '', ...others] = pathsIn([object])
    return [path, others, object.within ?? [], [path, baseName(path)].includes(object.title)]
  }
  return structure.every(({ objects }) =>
    isDeepStrictEqual(objects.map(essenceOf), objectsForPaths(pathsIn(objects)).map(essenceOf)),
  )
}

/**
 * Each new file joins the one representation that has its suffix, or else the first. Undefined where the structure has
 * an order of its own, in which nothing shows a file's place.
 */
export function withAdded(
  structure: readonly Representation[],
  added: readonly string[],
): Representation[] | undefined {
  if (!isByPaths(structure)) return undefined
  const paths = structure.map(({ objects }) => pathsIn(objects))
  const suffixOf = (path: string): string => extname(path).toLowerCase()
  const suffixes = paths.map((it) => new Set(it.map(suffixOf)))
  for (const path of added) {
    const homes = paths.filter((_, at) => suffixes[at]?.has(suffixOf(path)))
    ;(homes.length === 1 ? homes : paths)[0]?.push(path)
  }
  return structure.map((it, at) => ({ ...it, objects: byPaths(paths[at] ?? [], [it]) }))
}
