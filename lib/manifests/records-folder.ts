/** A package's metadata records as files, with none of its other content. */
import { takeInventory } from '../model/inventory.js'
import { folderEntry, type Description, type Entry, type MetadataRecord } from '../model/model.js'
import { joinPath, UniqueNames } from '../text/names.js'
import type { GeneratedFile } from './format.js'
import type { Packaging } from './packaging.js'
import { isOfPackage } from './subjects.js'
import { fileNameFrom } from './wrap.js'

/** A record of a part goes under the path, or the labels, of the first part that it is about. */
function folderOf(record: MetadataRecord): string {
  const subject = record.about?.[0]
  const labels = subject?.labels ?? subject?.path?.split('/') ?? []
  return isOfPackage(record) ? '' : ['parts', ...labels.map(fileNameFrom)].join('/')
}

export function recordsFolder({ metadata, files, origin }: Description): Packaging {
  const sidecar: MetadataRecord[] = origin.sidecar
    ? [{ kind: 'descriptive', name: 'sidecar.opex', mediaType: 'application/xml', body: origin.sidecar }]
    : []
  const records = [...metadata, ...sidecar]
  const names = new UniqueNames()
  // No record may take the name of a folder.
  const { folders } = takeInventory([...new Set(records.map(folderOf))].filter(Boolean).map(folderEntry))
  for (const { path } of folders) names.claim(path)
  const byPath = new Map(files.map((file) => [file.path, file]))
  const stored = new Map<Entry, Entry>()
  const generated: GeneratedFile[] = []
  for (const record of records) {
    const { name, body } = record
    const path = (): string => names.claim(joinPath(folderOf(record), fileNameFrom(name)))
    const file = typeof body === 'string' ? byPath.get(body) : undefined
    if (typeof body !== 'string') generated.push({ path: path(), size: body.length, chunks: [body] })
    else if (file && !stored.has(file))
      stored.set(file, { path: path(), kind: 'file', size: file.size, modified: file.modified })
  }
  return {
    folders: folders.map((it) => ({ ...it, mode: 0o755 })),
    stored,
    finish: () => generated,
    enclosure: '',
    warnings: [],
  }
}
