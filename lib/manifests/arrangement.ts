/** A package's structure as writers need it: of files that are there, each exactly once. */
import { warning, type Finding } from '../errors.js'
import { compact } from '../model/compact.js'
import type { ContentObject, Description, Entry, Generation, Representation } from '../model/model.js'
import { baseName, isChildOf, parentOf } from '../text/names.js'
import { inNaturalOrder } from '../text/natural-order.js'

export type ArrangedGeneration = Omit<Generation, 'files'> & { files: Entry[] }
export type ArrangedObject = Omit<ContentObject, 'generations'> & { generations: ArrangedGeneration[] }
export type ArrangedRepresentation = Omit<Representation, 'objects'> & { objects: ArrangedObject[] }

export interface Arrangement {
  representations: ArrangedRepresentation[]
  /** Files outside the structure, such as a carried manifest. */
  rest: ArrangedObject[]
}

/** Deeper divisions are flattened, since XML parsers limit depth. */
const DEEPEST_DIVISION = 64

const objectForPath = (path: string): ContentObject => ({
  title: baseName(path),
  within: path.includes('/') ? parentOf(path).split('/') : undefined,
  generations: [{ files: [path] }],
})

export const filesOf = (objects: readonly ArrangedObject[]): Entry[] =>
  objects.flatMap((object) => object.generations.flatMap((generation) => generation.files))

/** What `objectsForPaths` gives, in a tenth of the memory. */
class LoneFile implements ArrangedObject {
  constructor(
    private readonly file: Entry,
    readonly within: string[] | undefined,
    private readonly hasNamesake: boolean,
  ) {}

  get title(): string {
    return this.hasNamesake ? this.file.path : baseName(this.file.path)
  }

  get generations(): ArrangedGeneration[] {
    return [{ files: [this.file] }]
  }
}

/** Those that occur more than once. */
export function repeated(titles: Iterable<string>): Set<string> {
  const seen = new Set<string>()
  const again = new Set<string>()
  for (const title of titles) (seen.has(title) ? again : seen).add(title)
  return again
}

/** For files that have no order or titles but their paths. One that has a namesake is titled with its folders. */
export function objectsForPaths(paths: Iterable<string>): ContentObject[] {
  const ordered = inNaturalOrder(paths, (path) => path)
  const namesakes = repeated(ordered.map(baseName))
  return ordered.map((path) => ({ ...objectForPath(path), ...(namesakes.has(baseName(path)) && { title: path }) }))
}

function byTheirFolders(unordered: Iterable<Entry>): ArrangedObject[] {
  const files = inNaturalOrder(unordered, ({ path }) => path)
  const namesakes = repeated(files.map(({ path }) => baseName(path)))
  let folder = ''
  let within: string[] | undefined
  return files.map((file) => {
    if (!isChildOf(file.path, folder)) {
      folder = parentOf(file.path)
      within = objectForPath(file.path).within
    }
    return new LoneFile(file, within, namesakes.size > 0 && namesakes.has(baseName(file.path)))
  })
}

/** With no structure of their own, all files make one preservation representation, divided as their folders are. */
export function arrange({ structure, files }: Pick<Description, 'structure' | 'files'>): Arrangement {
  const unplaced = new Map(structure.length > 0 ? files.map((file) => [file.path, file]) : [])
  const take = (path: string): Entry[] => {
    const file = unplaced.get(path)
    unplaced.delete(path)
    return file ? [file] : []
  }
  const arrangeObjects = (objects: readonly ContentObject[]): ArrangedObject[] =>
    objects.flatMap((object) => {
      const generations = object.generations
        .map((generation) => ({ ...generation, files: compact(generation.files.flatMap(take)) }))
        .filter((generation) => generation.files.length > 0)
      return generations.length > 0 ? [{ ...object, generations: compact(generations) }] : []
    })
  const representations = structure
    .map((representation) => ({ ...representation, objects: arrangeObjects(representation.objects) }))
    .filter(({ objects }) => objects.length > 0)
  const rest = byTheirFolders(structure.length > 0 ? unplaced.values() : files)
  if (representations.length > 0 || rest.length === 0) return { representations, rest }
  return { representations: [{ use: 'preservation', objects: rest }], rest: [] }
}

/** Renders objects inside their divisions. Neighbours with the same label share one. */
export function* divided<Item extends { within?: string[] }>(
  objects: readonly Item[],
  renderObject: (object: Item) => Iterable<string>,
  renderDivision: (label: string, inside: Iterable<string>, labels: string[]) => Iterable<string>,
  depth = 0,
): Generator<string> {
  for (let start = 0, end = 1; start < objects.length; start = end++) {
    const object = objects[start] as Item
    const label = depth < DEEPEST_DIVISION ? object.within?.[depth] : undefined
    if (label === undefined) yield* renderObject(object)
    else {
      while (objects[end]?.within?.[depth] === label) end++
      yield* renderDivision(
        label,
        divided(objects.slice(start, end), renderObject, renderDivision, depth + 1),
        object.within?.slice(0, depth + 1) ?? [],
      )
    }
  }
}

/** An object with one unlabelled generation needs no level for it. */
export const showsGenerations = ({ generations }: { generations: { label?: string }[] }): boolean =>
  generations.length > 1 || generations[0]?.label !== undefined

const MASTER = /\.(tiff?|dng|dpx|exr|jp2|nef|cr2)$/i
const ACCESS_COPY = /\.(jpe?g|png|gif|webp)$/i

/** Warns where each page would come twice in one sequence: as its master, and as a smaller copy of the same name. */
export function interleavingWarnings({ structure, files }: Pick<Description, 'structure' | 'files'>): Finding[] {
  const stemsOf = (kind: RegExp): string[] =>
    structure.length > 0 ? [] : files.flatMap(({ path }) => (kind.test(path) ? path.replace(kind, '') : []))
  const masters = new Set(stemsOf(MASTER))
  const copy =
    masters.size > 0 && files.find(({ path }) => ACCESS_COPY.test(path) && masters.has(path.replace(ACCESS_COPY, '')))
  if (!copy) return []
  const message = `it would be a page of its own beside its master; --access '*${ACCESS_COPY.exec(copy.path)?.[0]}' sets such copies apart`
  return [warning('ORDER_INTERLEAVED', copy.path, message)]
}
