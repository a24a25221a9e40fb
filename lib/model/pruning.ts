/** What a package still says once some of its files have left it. */
import type { ContentObject, MetadataRecord, Profile, Representation, Subject } from './model.js'

type Said = Pick<Profile, 'structure' | 'metadata'>
type PathTest = (path: string) => boolean

export const pathsIn = (objects: readonly ContentObject[]): string[] =>
  objects.flatMap(({ generations }) => generations.flatMap(({ files }) => files))

export function objectsWithout(objects: readonly ContentObject[], isGone: PathTest): ContentObject[] {
  return objects.flatMap((object) => {
    if (!pathsIn([object]).some(isGone)) return [object]
    const generations = object.generations
      .map((generation) => ({ ...generation, files: generation.files.filter((path) => !isGone(path)) }))
      .filter(({ files }) => files.length > 0)
    return generations.length > 0 ? [{ ...object, generations }] : []
  })
}

export const structureWithout = (structure: readonly Representation[], isGone: PathTest): Representation[] =>
  structure
    .map((it) => ({ ...it, objects: objectsWithout(it.objects, isGone) }))
    .filter(({ objects }) => objects.length > 0)

/** A part is known by one of its files, and so by another when that leaves. Undefined where nothing of it stays. */
export function successorIn(
  structure: readonly Representation[],
  isGone: PathTest,
): (it: Subject) => Subject | undefined {
  const heirs = new Map<string, Partial<Record<Subject['level'], string>>>()
  const isOccupied = new Map<string, boolean>()
  for (const { objects } of structure) {
    const representation = pathsIn(objects).find((path) => !isGone(path))
    for (const it of objects) {
      const paths = pathsIn([it])
      const object = paths.find((path) => !isGone(path))
      for (const path of paths.filter(isGone)) heirs.set(path, { representation, object })
      for (const key of it.within?.map((_, at, labels) => JSON.stringify(labels.slice(0, at + 1))) ?? [])
        isOccupied.set(key, isOccupied.get(key) || object !== undefined)
    }
  }
  return (subject) => {
    const { level, path, labels } = subject
    if (labels) return isOccupied.get(JSON.stringify(labels)) === false ? undefined : subject
    if (path === undefined || !isGone(path)) return subject
    const heir = heirs.get(path)?.[level]
    return heir === undefined ? undefined : { level, path: heir }
  }
}

/** A record that is only about what has left goes with it. */
export function recordsWithout({ structure, metadata }: Said, isGone: PathTest): MetadataRecord[] {
  if (!metadata.some(({ about }) => about?.length)) return metadata
  const successorOf = successorIn(structure, isGone)
  return metadata.flatMap((record) => {
    if (!record.about?.length) return [record]
    const about = record.about.flatMap((subject) => successorOf(subject) ?? [])
    return about.length > 0 ? [{ ...record, about }] : []
  })
}

export const saidWithout = (said: Said, isGone: PathTest): Said => ({
  structure: structureWithout(said.structure, isGone),
  metadata: recordsWithout(said, isGone),
})
