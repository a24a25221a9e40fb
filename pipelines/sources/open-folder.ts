/** Reads a folder, and leaves unopened what a filter would drop. */
import type { Description, PackageStream } from '../../lib/model/model.js'
import type { Selection, Unwanted } from '../../lib/model/selection.js'
import type { About, OpenedFolder } from '../../lib/places/place.js'
import type { Tree } from '../../lib/streams/tree.js'
import { readTree } from './read-tree.js'
import { mayBePackage } from './recognise.js'
import type { Named } from './request.js'

export async function* readFolder(
  folder: OpenedFolder,
  about: Named & { plain?: boolean },
  selection: Selection,
): PackageStream {
  const { unwanted } = selection
  const tree = unwanted ? await listWanted(folder, unwanted, about.plain) : await folder.list()
  for await (const event of readTree({ ...about, tree, shape: 'folder' }, selection))
    yield event.type === 'description' && folder.about
      ? { ...event, description: told(event.description, folder.about) }
      : event
}

function told(description: Description, { title, summary, identifiers = [] }: About): Description {
  if (title === undefined && summary === undefined && identifiers.length === 0) return description
  return {
    ...description,
    title: title ?? description.title,
    summary: summary ?? description.summary,
    identifiers: [...identifiers, ...description.identifiers],
    origin: { ...description.origin, isAmended: true },
  }
}

async function listWanted(folder: OpenedFolder, unwanted: Unwanted, plain = false): Promise<Tree> {
  let tree = await folder.list(unwanted.folder)
  // A package's files may be stored under other paths than they have, and its manifest must find them all.
  if (tree.skipped?.length && !plain && mayBePackage(tree)) tree = await folder.list()
  return { ...tree, isUnwanted: unwanted.file }
}
