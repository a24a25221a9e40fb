/** A package's structure as writers need it: of files that are there, each exactly once. */
import { compact } from '../model/compact.js'
import type { ContentObject, Description, Entry, Generation, Representation } from '../model/model.js'
import { baseName, isChildOf, parentOf } from '../text/names.js'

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

export const objectForPath = (path: string): ContentObject => ({
  title: baseName(path),
  within: path.includes('/') ? parentOf(path).split('/') : undefined,
  generations: [{ files: [path] }],
})

export const filesOf = (objects: readonly ArrangedObject[]): Entry[] =>
  objects.flatMap((object) => object.generations.flatMap((generation) => generation.files))

/** What `objectForPath` gives, in a tenth of the memory. */
class LoneFile implements ArrangedObject {
  constructor(
    private readonly file: Entry,
    readonly within: string[] | undefined,
  ) {}

  get title(): string {
    return baseName(this.file.path)
  }

  get generations(): ArrangedGeneration[] {
    return [{ files: [this.file] }]
  }
}

function byTheirFolders(files: Iterable<Entry>): ArrangedObject[] {
  let folder = ''
  let within: string[] | undefined
  return Array.from(files, (file) => {
    if (!isChildOf(file.path, folder)) {
      folder = parentOf(file.path)
      within = objectForPath(file.path).within
    }
    return new LoneFile(file, within)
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
  renderDivision: (label: string, inside: Iterable<string>) => Iterable<string>,
  depth = 0,
): Generator<string> {
  for (let start = 0, end = 1; start < objects.length; start = end++) {
    const object = objects[start] as Item
    const label = depth < DEEPEST_DIVISION ? object.within?.[depth] : undefined
    if (label === undefined) yield* renderObject(object)
    else {
      while (objects[end]?.within?.[depth] === label) end++
      yield* renderDivision(label, divided(objects.slice(start, end), renderObject, renderDivision, depth + 1))
    }
  }
}

/** An object with one unlabelled generation needs no level for it. */
export const showsGenerations = ({ generations }: { generations: { label?: string }[] }): boolean =>
  generations.length > 1 || generations[0]?.label !== undefined
