/** Puts what a medium holds into the catalogue. */
import { createHash } from 'node:crypto'
import { DEFAULT_ALGORITHM } from '../../lib/checksums/algorithms.js'
import type { Holding, Known } from '../../lib/formats/axf/holding.js'
import type { MediumIdentity } from '../../lib/formats/axf/medium.js'
import type { Portion } from '../../lib/formats/axf/portion.js'
import type { Entry } from '../../lib/model/model.js'
import { byCodeUnit, nameFromBytes, nameToBytes } from '../../lib/text/names.js'
import { formatTime, timestamp } from '../../lib/text/time.js'
import type { Database, Value } from './file.js'

/** One object, or fragment, on one medium. */
export interface Spot {
  medium: string
  object: string
  fragment: number
  block?: number
}

export const spotOf = ({ uuid }: MediumIdentity, { summary, fragment, block }: Holding): Spot => ({
  medium: uuid,
  object: summary?.uuid ?? '',
  fragment,
  block,
})

export const keyOf = ({ object, fragment, block }: Omit<Spot, 'medium'>): string => [object, fragment, block].join()

const AT_SPOT = 'medium = (SELECT id FROM media WHERE uuid = ?) AND uuid = ? AND fragment = ? AND block IS ?'

const valuesOf = ({ medium, object, fragment, block }: Spot): Value[] => [medium, object, fragment, block ?? null]

export const hasObject = (database: Database, spot: Spot): boolean =>
  database.all(`SELECT 1 FROM objects WHERE ${AT_SPOT}`, valuesOf(spot)).length > 0

/**
 * Forgets what it held before it was last prepared. Returns the names of what it has lost since, which is not among
 * `present`. That stays, as failed, until someone who has been told of it `forgets` it.
 */
export function recordMedium(
  database: Database,
  identity: MediumIdentity,
  present?: readonly Spot[],
  forgets = false,
): string[] {
  const { uuid, label, blockSize, prepared, capacity = null } = identity
  const rows = database.all<Omit<Spot, 'medium'> & { id: number; name: Uint8Array; prepared: string }>(
    `SELECT objects.id, objects.uuid AS object, fragment, block, CAST(name AS BLOB) AS name, prepared
     FROM objects JOIN media ON media.id = medium WHERE media.uuid = ?`,
    [uuid],
  )
  const keys = present && new Set(present.map(keyOf))
  const gone = rows.filter((row) => row.prepared !== prepared || keys?.has(keyOf(row)) === false)
  for (const row of gone) {
    if (row.prepared === prepared && !forgets)
      database.run('UPDATE objects SET failed = coalesce(failed, ?) WHERE id = ?', [timestamp(), row.id])
    else
      for (const from of ['files WHERE object', 'objects WHERE id']) database.run(`DELETE FROM ${from} = ?`, [row.id])
  }
  database.run(
    `INSERT INTO media (uuid, label, block_size, prepared, capacity) VALUES (?1, ?2, ?3, ?4, ?5)
     ON CONFLICT (uuid) DO UPDATE SET label = ?2, block_size = ?3, prepared = ?4, capacity = ?5`,
    [uuid, label, blockSize, prepared, capacity],
  )
  return gone.filter((row) => row.prepared === prepared).map(({ name }) => nameFromBytes(Buffer.from(name)))
}

export function recordObject(database: Database, identity: MediumIdentity, holding: Known, portion: Portion): void {
  const { summary, block, fragment, link: next, footer } = holding
  const { uuid, name, title, created, set, sequence } = summary
  const { document, link: previous } = portion
  const links = [previous?.pair, previous?.previous?.label, next?.pair, next?.next?.label]
  const values = [identity.uuid, block, uuid, nameToBytes(name), title, created, set, sequence, fragment, ...links]
  const { lastInsertRowid: id } = database.run(
    `INSERT INTO objects (medium, block, uuid, name, title, created, set_uuid, version, fragment,
       previous_pair, previous_label, next_pair, next_label, content, recorded)
     VALUES ((SELECT id FROM media WHERE uuid = ?), ?, ?, CAST(? AS TEXT), ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
    [...values.map((value) => value ?? null), footer ? contentOf(document.files) : null, timestamp()],
  )
  recordFiles(database, id, portion, footer !== undefined)
  if (fragment === 1 && !next) return
  // Only the last fragment has the digests, and it may be recorded before the others or after them.
  database.run(
    `UPDATE files SET digests = (
       SELECT last.digests FROM files AS last JOIN objects ON objects.id = last.object
       WHERE uuid = ?1 AND fragment > 1 AND next_pair IS NULL AND last.path = files.path AND last.size = files.size)
     WHERE digests IS NULL AND object IN (SELECT id FROM objects WHERE uuid = ?1 AND next_pair IS NOT NULL)`,
    [document.uuid],
  )
}

function contentOf(files: readonly Entry[]): string {
  const own = files[0]?.declared?.map(({ algorithm }) => algorithm) ?? []
  const chosen = own.includes(DEFAULT_ALGORITHM) ? DEFAULT_ALGORITHM : own.sort()[0]
  const hash = createHash('sha256')
  for (const { path, declared } of files.toSorted((a, b) => byCodeUnit(a.path, b.path)))
    hash.update(nameToBytes(`${path}\0${declared?.find(({ algorithm }) => algorithm === chosen)?.value}\0`))
  return `${chosen ?? 'none'} ${hash.digest('hex')}`
}

function recordFiles(database: Database, object: number, { document, whereIs }: Portion, hasDigests: boolean): void {
  const insert = database.prepare('INSERT INTO files VALUES (?, CAST(? AS TEXT), ?, ?, ?, ?, ?, ?, ?)')
  try {
    for (const file of document.files) {
      const { path, size, modified, declared = [] } = file
      const here = whereIs(file)
      if (!here && !hasDigests) continue
      const digests = Object.fromEntries(declared.map(({ algorithm, value }) => [algorithm, value]))
      insert.run([
        object,
        nameToBytes(path),
        size,
        modified === undefined ? null : formatTime(modified),
        declared.length > 0 ? JSON.stringify(digests) : null,
        Number(here !== undefined),
        Number(here?.begins ?? false),
        Number(here?.ends ?? false),
        here?.block ?? null,
      ])
    }
  } finally {
    insert.finalize()
  }
}

export interface Verdict {
  spot: Spot
  isSound: boolean
  time: string
}

export function recordVerdict(database: Database, { spot, isSound, time }: Verdict): void {
  const change = isSound ? 'verified = ?, failed = NULL' : 'failed = ?'
  database.run(`UPDATE objects SET ${change} WHERE ${AT_SPOT}`, [time, ...valuesOf(spot)])
}
