/** Which media a restore needs. */
import { mayBeSelected } from '../../lib/model/selection.js'
import { nameToBytes } from '../../lib/text/names.js'
import type { Database } from './file.js'
import { filesMatching, inCopies, objectsWhere, type ObjectRow } from './rows.js'

export interface Sought {
  /** A UUID, a name or a title. */
  object?: string
  /** The Collected Set's UUID, where that is known already. */
  set?: string
  paths?: readonly string[]
}

export interface Located extends ObjectRow {
  /** It has some of what is sought. */
  isNeeded: boolean
}

/** Every fragment of every version, for each set that fits. */
export function locate(database: Database, { object, set, paths = [] }: Sought): Located[][] {
  const holders = paths.map((path) => {
    const { sql, values } = filesMatching(database, path, mayBeSelected([path]))
    const rows = database.all<{ object: number }>(
      `SELECT DISTINCT object FROM files WHERE rowid IN (${sql}) AND is_here`,
      values,
    )
    return new Set(rows.map((row) => row.object))
  })
  const inSets = (condition: string): string => `set_uuid IN (SELECT set_uuid FROM objects WHERE ${condition})`
  let rows: ObjectRow[]
  if (set !== undefined) rows = objectsWhere(database, 'set_uuid = ?', [set])
  else if (object !== undefined)
    rows = objectsWhere(database, inSets('uuid = lower(?1) OR name = CAST(?2 AS TEXT) OR title = ?1'), [
      object,
      nameToBytes(object),
    ])
  else
    rows = objectsWhere(database, inSets('id IN (SELECT value FROM json_each(?))'), [
      JSON.stringify([...(holders[0] ?? [])]),
    ])

  const sets = new Map<string, Located[]>()
  for (const row of rows) {
    const isNeeded = paths.length === 0 || holders.some((ids) => ids.has(row.id))
    sets.set(row.set, [...(sets.get(row.set) ?? []), { ...row, isNeeded }])
  }
  const all = [...sets.values()]
  const holding = all.filter((it) => holders.every((ids) => it.some(({ id }) => ids.has(id))))
  const fitting = holding.length > 0 || (set ?? object) === undefined ? holding : all
  // A job that failed after its first medium has left a beginning with no end.
  const finished = fitting.filter((it) => it.some(({ nextPair }) => nextPair === null))
  return finished.length > 0 ? finished : fitting
}

/** The needed fragments of each copy of one object. The best copy comes first: sound, whole, and last recorded. */
export function copiesOf(rows: Located[]): Located[][] {
  const rank = (copy: Located[]): number[] => [
    Number(copy.some(({ isNeeded }) => isNeeded)),
    Number(copy.every(({ failed }) => failed === null)),
    Number(copy[0]?.fragment === 1 && copy.at(-1)?.nextPair === null),
    Math.max(...copy.map(({ id }) => id)),
  ]
  const byRank = (a: Located[], b: Located[]): number =>
    rank(b)
      .map((value, at) => value - (rank(a)[at] ?? 0))
      .find(Boolean) ?? 0
  const copies = inCopies(rows).sort(byRank)
  // Any fragment describes the object, which a later version of its set may need.
  if (!rows.some(({ isNeeded }) => isNeeded)) return copies.map((copy) => copy.slice(0, 1))
  return copies.map((copy) => copy.filter(({ isNeeded }) => isNeeded)).filter((copy) => copy.length > 0)
}

/** The labels of copies that disagree, as when a package was edited and kept its UUID. */
export function rivalsIn(rows: readonly Located[]): string[] {
  const differs = ({ content: a }: Located, { content: b }: Located): boolean =>
    a !== null && b !== null && a !== b && a.split(' ')[0] === b.split(' ')[0]
  return [...new Set(rows.filter((row) => rows.some((other) => differs(row, other))).map(({ label }) => label))]
}
