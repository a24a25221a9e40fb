/** Puts content in a fresh package of any format, with a carried record of what that format cannot say. */
import { folderEntry, type Digest, type Entry, type MetadataRecord } from '../model/model.js'
import { asSegment, joinPath, UniqueNames } from '../text/names.js'
import type { RecordedEntry } from '../record/schema.js'
import { recordLines, type Stamped } from '../record/write.js'
import { NOT_PORTABLE, standIn, standInPaths } from '../model/stand-ins.js'
import { takeInventory } from '../model/inventory.js'
import { arrange } from './arrangement.js'
import type { Sidecar, TreeWriter, Wrapped } from './format.js'
import type { Packaging } from './packaging.js'

/** A file name made from any text, short enough for any file system. */
export const fileNameFrom = (text: string): string => {
  const name = standIn(asSegment(text), NOT_PORTABLE)
  return Buffer.byteLength(name) <= 200 ? name : standIn(` ${name}`, NOT_PORTABLE).slice(1)
}

export function wrap<Options>(
  description: Stamped,
  writer: TreeWriter<Options>,
  options: Options & { name: string },
): Omit<Packaging, 'enclosure'> {
  const { root, folders, files } = description
  const arrangement = arrange(description)
  const plan = writer.plan(description, arrangement, options)
  const portable = standInPaths([...folders, ...files], NOT_PORTABLE)
  const underBase = ({ path }: Entry): string => joinPath(plan.base, portable(path))

  // Links are stored as files that hold their target, and no mode may lock the package's owner out.
  const storedAs = ({ kind, size, mode, modified }: Entry, path: string): Entry => ({
    path,
    kind: kind === 'folder' ? kind : 'file',
    size,
    mode: mode === undefined || kind === 'link' ? undefined : (mode & 0o777) | (kind === 'folder' ? 0o700 : 0o400),
    modified,
    digests: undefined,
    damage: undefined,
  })
  const stored = new Map<Entry, Entry>()
  for (const file of files) stored.set(file, storedAs(file, plan.place?.(file, portable(file.path)) ?? underBase(file)))
  const occupied = new Set(takeInventory(stored.values()).folders.map(({ path }) => path))
  const ownFolders = [root, ...folders]
    .map((folder) => storedAs(folder, underBase(folder)))
    .filter(({ path }) => plan.keepsEmptyFolders || occupied.has(path))
  const pathOf = (file: Entry): string => (stored.get(file) as Entry).path
  const digestsOf = (file: Entry): Digest[] => plan.nativeDigests(file.digests ?? [])

  function* recordedEntries(): Generator<RecordedEntry> {
    for (const entry of [root, ...folders, ...files]) {
      const { path, kind, mode, modified, hardLink, mediaType, identifiers, attributes } = entry
      const at = kind === 'folder' ? underBase(entry) : pathOf(entry)
      const native = digestsOf(entry)
      const digests = entry.digests?.filter((digest) => !native.includes(digest))
      yield {
        path,
        at: at === joinPath(plan.base, path) ? undefined : at,
        kind: kind === 'file' ? undefined : kind,
        mode,
        modified,
        hardLink,
        mediaType,
        identifiers,
        attributes,
        digests: digests?.length ? digests : undefined,
      }
    }
  }

  const metadata = placeMetadata(description, stored, plan.storesMetadata)
  const held = metadata.flatMap(({ record: { body }, path }) =>
    path === undefined || typeof body === 'string' ? [] : [{ path, size: body.length, chunks: [body] }],
  )
  const places = new Map(metadata.map(({ record, path }) => [record, path]))
  let renderSidecar: Sidecar['render'] | undefined

  return {
    folders: takeInventory([...ownFolders, ...[...occupied].filter(notIn(ownFolders)).map(folderEntry)]).folders.map(
      (folder) => ({ ...folder, mode: folder.mode ?? 0o755 }),
    ),
    stored,
    warnings: plan.warnings ?? [],
    sidecar: plan.sidecarAlgorithms && {
      algorithms: plan.sidecarAlgorithms,
      render: (container) => renderSidecar?.(container) ?? [],
    },
    finish(findings) {
      const placeOf = (record: MetadataRecord): string | undefined => places.get(record)
      const record = recordLines(description, {
        base: plan.base,
        deletions: description.deletions,
        entries: recordedEntries(),
        findings,
        placeOf,
      })
      const wrapped: Wrapped = {
        description,
        arrangement,
        pathOf,
        digestsOf,
        metadata,
        generated: held,
        record,
        findings,
      }
      const { files: manifests, sidecar } = plan.describe(wrapped)
      renderSidecar = sidecar
      return [...held, ...manifests]
    },
  }
}

function notIn(entries: readonly Entry[]): (path: string) => boolean {
  const paths = new Set(entries.map(({ path }) => path))
  return (path) => !paths.has(path)
}

function placeMetadata({ metadata }: Stamped, stored: Map<Entry, Entry>, asFiles: boolean): Wrapped['metadata'] {
  const names = new UniqueNames()
  const referenced = new Set(metadata.map(({ body }) => body))
  const paths = new Map<string, string>()
  for (const [file, { path }] of stored) if (referenced.has(file.path)) paths.set(file.path, path)
  return metadata.flatMap((record): Wrapped['metadata'] => {
    if (typeof record.body === 'string') return paths.has(record.body) ? [{ record, path: paths.get(record.body) }] : []
    return [{ record, path: asFiles ? names.claim(`metadata/${fileNameFrom(record.name)}`) : undefined }]
  })
}
