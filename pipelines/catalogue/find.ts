/** Which media hold a file. */
import { ArcpipeError } from '../../lib/errors.js'
import type { Context } from '../../lib/streams/stage.js'
import { globMatcher } from '../../lib/text/globs.js'
import { byCodeUnit } from '../../lib/text/names.js'
import { askCatalogue, requireCatalogue, type Database } from './file.js'
import { filesMatching, inCopies, nameOf, objectsWhere, type ObjectRow } from './rows.js'

/** One copy of a file. */
export interface FoundFile {
  path: string
  size: number
  modified?: string
  checksums?: Record<string, string>
  /** The object's name, and its UUID. */
  object: string
  uuid: string
  version: number
  /** Every medium that it needs, in order. */
  labels: string[]
  /** Where on the first of them it begins. */
  block?: number
  /** Some of it lies on a medium that is not in the catalogue. */
  isPartial?: boolean
  verified?: string
  /** When its object was found damaged. The file itself may be sound. */
  failed?: string
}

interface FileRow {
  object: number
  path: Uint8Array
  size: number
  modified: string | null
  digests: string | null
  begins: number
  ends: number
  block: number | null
}

type Part = ObjectRow & Omit<FileRow, 'path'> & { path: string }

export async function findFiles(
  glob: string,
  options: Pick<Context, 'signal' | 'notify'> & { catalogue?: string },
): Promise<FoundFile[]> {
  if (glob === '') throw new ArcpipeError('USAGE', undefined, 'the glob is empty')
  const parts = await askCatalogue(requireCatalogue(options), options, (database) => partsOf(database, glob))
  const byFile = new Map<string, Part[]>()
  for (const part of parts) {
    const key = `${part.uuid}/${part.path}`
    byFile.set(key, [...(byFile.get(key) ?? []), part])
  }
  return [...byFile.values()]
    .flatMap((same) => inCopies(same).map(foundFile))
    .sort((a, b) => byCodeUnit(a.path, b.path) || byCodeUnit(a.object, b.object) || a.version - b.version)
}

function partsOf(database: Database, glob: string): Part[] {
  const forms = [...new Set([glob, glob.normalize('NFC'), glob.normalize('NFD')])]
  const matches = globMatcher(forms)
  // A name such as "reel (1).mxf" also means itself.
  const passes = (path: string): boolean => matches(path) || forms.some((it) => `/${path}/`.includes(`/${it}/`))
  const { sql, values } = filesMatching(database, glob, passes)
  const files = database.all<FileRow>(
    `SELECT object, CAST(path AS BLOB) AS path, size, modified, digests, begins, ends, block
     FROM files WHERE rowid IN (${sql}) AND is_here`,
    values,
  )
  const ids = [...new Set(files.map(({ object }) => object))]
  const objects = objectsWhere(database, 'objects.id IN (SELECT value FROM json_each(?))', [JSON.stringify(ids)])
  const byId = new Map(objects.map((it) => [it.id, it]))
  return files.map((file) => ({ ...(byId.get(file.object) as ObjectRow), ...file, path: nameOf(file.path) }))
}

function foundFile(parts: Part[]): FoundFile {
  const first = parts[0] as Part
  const last = parts.at(-1) as Part
  const { path, size, modified, name, uuid, version, block } = first
  const digests = last.digests ?? first.digests
  const labels = [
    !first.begins && first.previousLabel,
    ...parts.map(({ label }) => label),
    !last.ends && last.nextLabel,
  ]
  return {
    path,
    size,
    modified: modified ?? undefined,
    checksums: digests === null ? undefined : (JSON.parse(digests) as Record<string, string>),
    object: name,
    uuid,
    version,
    labels: labels.filter((label) => typeof label === 'string'),
    block: (first.begins && block) || undefined,
    isPartial: !(first.begins && last.ends) || undefined,
    verified: parts.map(({ verified }) => verified ?? '').sort()[0] || undefined,
    failed: parts.find(({ failed }) => failed)?.failed ?? undefined,
  }
}
