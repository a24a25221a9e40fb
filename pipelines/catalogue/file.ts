/** Opens the catalogue for one question or one change, so that no job holds it for long. */
import { constants } from 'node:fs'
import { mkdtemp, open, realpath, rm, stat, symlink } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { ArcpipeError, causeOf, systemCode } from '../../lib/errors.js'
import { loadOptional } from '../../lib/installed/packages.js'
import { inSession } from '../../lib/streams/cleanup.js'
import type { Context, Session } from '../../lib/streams/stage.js'
import { lockCatalogue } from './lock.js'
import { APPLICATION_ID, CATALOGUE_VERSION, SCHEMA } from './schema.js'

export type Value = string | number | Uint8Array | null

/** The little of node-sqlite3-wasm that we use, so that this compiles without it. */
export interface Database {
  exec(sql: string): void
  run(sql: string, values?: Value[]): { lastInsertRowid: number }
  all<Row>(sql: string, values?: Value[]): Row[]
  prepare(sql: string): { run(values: Value[]): void; finalize(): void }
  function(name: string, body: (value: Uint8Array) => boolean): void
  close(): void
}

interface Sqlite {
  default: { Database: new (path: string, options: { readOnly: boolean }) => Database }
}

const CATALOGUE_VARIABLE = 'ARCPIPE_CATALOGUE'

export const catalogueOf = ({ catalogue }: { catalogue?: string }): string | undefined =>
  (catalogue ?? process.env[CATALOGUE_VARIABLE]) || undefined

export function requireCatalogue(options: { catalogue?: string }): string {
  const path = catalogueOf(options)
  if (path !== undefined) return path
  throw new ArcpipeError('USAGE', undefined, `name the catalogue with --catalogue, or in ${CATALOGUE_VARIABLE}`)
}

const failing = (path: string, reason: string): ArcpipeError => new ArcpipeError('CATALOGUE_FAILED', path, reason)

const sizeOf = (path: string): Promise<number | undefined> =>
  stat(path).then(
    ({ size }) => size,
    (error: Error) => (systemCode(error) === 'ENOENT' ? undefined : Promise.reject(error)),
  )

/** Elsewhere our locks are not to be had, and the library's own must do. */
const HAS_LOCKS = process.platform === 'linux'

/** Only a writer can tidy up after a job that was killed while it wrote. */
async function connect(given: string, writes: boolean, session: Session): Promise<Database | 'was cut off'> {
  const { default: sqlite } = await loadOptional<Sqlite>('node-sqlite3-wasm', 'a catalogue')
  const handle = await open(given, writes ? constants.O_RDWR | constants.O_CREAT : 'r')
  session.cleanup.add(() => handle.close())
  let path = await realpath(given)
  session.cleanup.add(await lockCatalogue(given, handle, writes, session))
  const { buffer: head, bytesRead } = await handle.read(Buffer.alloc(100), 0, 100, 0)
  if (bytesRead > 0 && head.toString('latin1', 0, 16) !== 'SQLite format 3\0')
    throw failing(given, 'it is not a catalogue, and is left as it is')
  // The library takes its own lock for a live writer's, and so would never roll that journal back.
  if (await sizeOf(`${path}-journal`))
    throw failing(
      given,
      'another program was stopped while it wrote there; open it once with sqlite3, which mends that',
    )
  const isLogging = head[18] === 2
  if (!writes && (isLogging || bytesRead === 0)) return 'was cut off'
  if (HAS_LOCKS && writes) await rm(`${path}.lock`, { recursive: true, force: true })
  else if (HAS_LOCKS) {
    // The library's lock then goes beside the link, and a reader need not be allowed to write.
    const folder = await mkdtemp(join(tmpdir(), 'arcpipe-'))
    session.cleanup.add(() => rm(folder, { recursive: true, force: true }))
    await symlink(path, (path = join(folder, 'catalogue')))
  }
  const database = new sqlite.Database(path, { readOnly: !writes })
  session.cleanup.add(() => database.close())
  database.exec('PRAGMA busy_timeout = 60000; PRAGMA locking_mode = EXCLUSIVE')
  return database
}

/** Says whether it has the tables. */
function isMade(database: Database, path: string): boolean {
  const valueOf = (sql: string): unknown => Object.values(database.all<object>(sql)[0] ?? {})[0]
  if (valueOf('SELECT count(*) FROM sqlite_master') === 0) return false
  if (valueOf('PRAGMA application_id') !== APPLICATION_ID)
    throw failing(path, "it is another program's database, and is left as it is")
  const version = valueOf('PRAGMA user_version')
  if (version === CATALOGUE_VERSION) return true
  throw failing(path, `it is a catalogue of version ${String(version)}, which needs a later arcpipe`)
}

function withCodedErrors<Result>(
  path: string,
  context: Context,
  work: (session: Session) => Promise<Result>,
): Promise<Result> {
  return inSession(context, work).catch((error: Error) => {
    context.signal?.throwIfAborted()
    const isDamaged = /malformed|not a database/.test(error.message)
    const advice = isDamaged ? '; remove it, and rebuild it with "arcpipe tape catalogue"' : ''
    throw error instanceof ArcpipeError ? error : failing(path, causeOf(error) + advice)
  })
}

/**
 * All of the change is made, or none. It goes through a write-ahead log, from which the library does recover. Between
 * changes the file is an ordinary one, so that an operator's open shell holds no lock.
 */
export function changeCatalogue<Result>(
  path: string,
  context: Context,
  change: (database: Database) => Result | Promise<Result>,
): Promise<Result> {
  return withCodedErrors(path, context, async (session) => {
    const database = (await connect(path, true, session)) as Database
    const hasTables = isMade(database, path)
    database.exec('PRAGMA page_size = 16384; PRAGMA journal_mode = OFF; PRAGMA journal_mode = WAL')
    session.cleanup.add(() => database.exec('PRAGMA journal_mode = OFF'))
    database.exec('PRAGMA cache_size = -65536; PRAGMA synchronous = FULL; BEGIN')
    try {
      if (!hasTables) database.exec(SCHEMA)
      const result = await change(database)
      database.exec('COMMIT')
      return result
    } catch (error) {
      session.cleanup.add(() => database.exec('ROLLBACK'))
      throw error
    }
  })
}

export async function askCatalogue<Result>(
  path: string,
  context: Context,
  question: (database: Database) => Result,
): Promise<Result> {
  const answer = await withCodedErrors(path, context, async (session) => {
    if ((await sizeOf(path)) === undefined)
      throw new ArcpipeError('SOURCE_NOT_FOUND', path, 'there is no such catalogue; "arcpipe tape catalogue" makes one')
    const database = await connect(path, false, session)
    return database !== 'was cut off' && isMade(database, path) ? { result: question(database) } : undefined
  })
  return answer ? answer.result : changeCatalogue(path, context, question)
}
