/** What the catalogue's questions share: its objects, and the files whose paths pass a test. */
import { nameFromBytes } from '../../lib/text/names.js'
import type { Database, Value } from './file.js'

export interface ObjectRow {
  id: number
  label: string
  uuid: string
  name: string
  set: string
  version: number
  fragment: number
  previousPair: string | null
  previousLabel: string | null
  nextPair: string | null
  nextLabel: string | null
  content: string | null
  verified: string | null
  failed: string | null
}

/** Names are stored as their own bytes, which need not be UTF-8. */
export const nameOf = (bytes: Uint8Array | null): string =>
  bytes ? nameFromBytes(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)) : ''

export const objectsWhere = (database: Database, condition: string, values: Value[]): ObjectRow[] =>
  database
    .all<Omit<ObjectRow, 'name'> & { name: Uint8Array }>(
      `SELECT objects.id, label, objects.uuid, CAST(name AS BLOB) AS name, set_uuid AS "set", version, fragment,
         previous_pair AS previousPair, previous_label AS previousLabel, next_pair AS nextPair, next_label AS nextLabel,
         content, verified, failed
       FROM objects JOIN media ON media.id = medium WHERE ${condition} ORDER BY objects.id`,
      values,
    )
    .map((row) => ({ ...row, name: nameOf(row.name) }))

/** Patterns for SQLite's GLOB, one of which every match of a glob must fit. They keep only its plain ASCII, in order. */
function sievesFor(glob: string): string[] {
  const [, before, choices, after] = /^([^{}]*)\{([^{}.]*,[^{}.]*)\}(.*)$/s.exec(glob) ?? []
  // A name may also mean itself, with its braces.
  if (choices !== undefined && !/[\\[(]/.test(glob))
    return choices.split(',').flatMap((choice) => sievesFor(`${before}*${choice}*${after}`))
  if (/[!|\\]/.test(glob)) return ['*']
  const hasPlainClasses = !/[[\]]/.test(glob.replace(PLAIN_CLASS, ''))
  const bare = glob.replace(hasPlainClasses ? /[({].*[)}]/s : /[[({].*[\])}]/s, '*')
  // A letter before an accent may be composed with it in the path.
  const parts = bare.replace(/.\p{M}+/gu, '*').match(new RegExp(`${PLAIN_CLASS.source}|[\\w .,-]+`, 'g')) ?? []
  return [['', ...parts.filter((part) => part !== '.'), ''].join('*')]
}

const PLAIN_CLASS = /\[(?:[a-zA-Z\d](?:-[a-zA-Z\d])?)+\]/g

/**
 * A query for the row numbers of the files that pass. It scans the index, which is a fraction of the table, and SQLite
 * drops most paths before they would cross into JavaScript.
 */
export function filesMatching(
  database: Database,
  glob: string,
  passes: (path: string) => boolean,
): { sql: string; values: Value[] } {
  database.function('passes', (path) => passes(nameOf(path)))
  const values = sievesFor(glob)
  const sieve = values.map(() => 'path GLOB ?').join(' OR ')
  return {
    sql: `SELECT rowid FROM files INDEXED BY files_by_object WHERE CASE WHEN ${sieve} THEN passes(CAST(path AS BLOB)) END`,
    values,
  }
}

/** The fragments of each copy, in order. A copy of which some fragment is not in the catalogue comes in parts. */
export function inCopies<Row extends Pick<ObjectRow, 'fragment' | 'previousPair' | 'nextPair'>>(rows: Row[]): Row[][] {
  const copies: Row[][] = []
  for (const row of rows.toSorted((a, b) => a.fragment - b.fragment)) {
    const copy = copies.find((it) => row.previousPair !== null && it.at(-1)?.nextPair === row.previousPair)
    if (copy) copy.push(row)
    else copies.push([row])
  }
  return copies
}
