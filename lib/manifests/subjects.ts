/** Which metadata records belong to which part of a package. */
import { addTo } from '../groups.js'
import type { Entry, MetadataRecord, Subject } from '../model/model.js'
import { filesOf, type ArrangedObject } from './arrangement.js'

/** A record, with its number among those that a manifest lists. */
export type Numbered = { record: MetadataRecord; number: number }

const keyOf = (subject: Subject): string => JSON.stringify([subject.level, subject.path, subject.labels])

export const isOfPackage = ({ about }: MetadataRecord): boolean =>
  !about?.length || about.some(({ level }) => level === 'package')

export class Subjects {
  readonly ofPackage: Numbered[]
  readonly #parts = new Map<string, Numbered[]>()

  constructor(records: readonly MetadataRecord[]) {
    const numbered = records.map((record, at) => ({ record, number: at + 1 }))
    this.ofPackage = numbered.filter(({ record }) => isOfPackage(record))
    for (const it of numbered) for (const key of (it.record.about ?? []).map(keyOf)) addTo(this.#parts, key, it)
  }

  ofDivision(labels: string[]): Numbered[] {
    return this.#parts.get(keyOf({ level: 'division', labels })) ?? []
  }

  ofFiles(files: readonly Entry[], level: Subject['level'] = 'file'): Numbered[] {
    if (this.#parts.size === 0) return []
    return [...new Set(files.flatMap(({ path }) => this.#parts.get(keyOf({ level, path })) ?? []))]
  }

  /** `level` is `object`, or `representation` for all the objects of one. */
  ofObjects(objects: readonly ArrangedObject[], level: Subject['level'] = 'object'): Numbered[] {
    return this.#parts.size === 0 ? [] : this.ofFiles(filesOf(objects), level)
  }
}

/** Gathers what refers to each ID as a manifest is read. */
export class References {
  readonly #subjects = new Map<string, Subject[]>()

  add(ids: readonly string[], subjects: readonly Subject[]): void {
    for (const id of ids) for (const it of subjects) addTo(this.#subjects, id, it)
  }

  /** The records under these IDs, each with what it is about. One that only the whole refers to needs no word of that. */
  placed(records: readonly MetadataRecord[], ids: readonly string[]): MetadataRecord[] {
    const all = ids.flatMap((id) => this.#subjects.get(id) ?? [])
    const about = [...new Map(all.map((it) => [keyOf(it), it])).values()]
    return about.some(({ level }) => level !== 'package') ? records.map((it) => ({ ...it, about })) : [...records]
  }
}

/** A division is known by its labels, so one that repeats a sibling's gets a number. */
export function distinctLabels(labels: readonly (string | undefined)[]): (string | undefined)[] {
  const given = new Set(labels)
  const counts = new Map<string, number>()
  return labels.map((label) => {
    if (label === undefined) return undefined
    let count = (counts.get(label) ?? 0) + 1
    while (count > 1 && given.has(`${label} (${count})`)) count++
    counts.set(label, count)
    return count === 1 ? label : `${label} (${count})`
  })
}
