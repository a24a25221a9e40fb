import { ArcpipeError } from '../lib/errors.js'
import { reshaping, withDigests } from '../lib/guard/checking.js'
import { asAltered } from '../lib/model/identity.js'
import { takeInventory } from '../lib/model/inventory.js'
import { described, type Description, type PackageEvent, type PackageStream } from '../lib/model/model.js'
import { checkNewFiles, treeOfFiles, type NewFile, type NewFiles } from '../lib/places/caller/files.js'
import { diskPlace } from '../lib/places/disk/index.js'
import { unable } from '../lib/places/place.js'
import { withSession } from '../lib/streams/cleanup.js'
import { contextOf, type Context, type Session, type Stage } from '../lib/streams/stage.js'
import type { Tree } from '../lib/streams/tree.js'

/** As a definition gives it: with the `file` to read, or its `text`. */
export interface NamedAddition {
  path: string
  file?: string
  text?: string
}

/** Adds files behind the package's own. */
export function addFiles(files: NewFiles, context: Context = {}): Stage<PackageEvent, PackageEvent> {
  checkNewFiles(files)
  return adding(() => files, context)
}

export const addNamedFiles = (options: { files: NamedAddition[] } & Context): Stage<PackageEvent, PackageEvent> =>
  adding(async (session) => Promise.all(options.files.map((it) => opened(it, session))), options)

async function opened({ path, file, text }: NamedAddition, session: Session): Promise<NewFile> {
  if (file === undefined) return { path, body: text }
  const place = diskPlace(file)
  const found = await place.read(session, true)
  if (found.kind !== 'file') throw unable(place, 'it is a folder; name each file to add')
  const { source, attributes: { mode, modified } = {} } = found
  const time = modified === undefined ? undefined : new Date(modified / 1000)
  return { path, mode, modified: time, size: source.size, body: () => source.read(0, source.size) }
}

function adding(
  filesFor: (session: Session) => NewFiles | Promise<NewFiles>,
  context: Context,
): Stage<PackageEvent, PackageEvent> {
  async function* added(source: PackageStream, session: Session): AsyncGenerator<PackageEvent> {
    const tree = await treeOfFiles(await filesFor(session), session)
    tree.onRecognised?.()
    let description: Description | undefined
    for await (const event of source) {
      if (event.type === 'description') {
        description = joined(event.description, tree, context)
        yield { type: 'description', description }
        continue
      }
      const bodies =
        event.type === 'end' ? withDigests(tree.files, tree.read(tree.files), described(description), session) : []
      for await (const pieces of bodies) yield { type: 'pieces', pieces }
      yield event
    }
  }
  return reshaping('add-files', context, (source) =>
    withSession(contextOf(context), (session) => added(source, session)),
  )
}

function joined(description: Description, added: Tree, { notify }: Context): Description {
  const { root, folders, files } = description
  const taken = new Set(files.map(({ path }) => path))
  const clash = added.files.find(({ path }) => taken.has(path))
  if (clash) throw new ArcpipeError('NAME_COLLISION', clash.path, 'the package has it already; exclude that one first')
  const known = new Set(folders.map(({ path }) => path))
  const fresh = added.folders.filter(({ path }) => !known.has(path))
  if (fresh.length + added.files.length === 0) return description
  return asAltered({ ...description, ...takeInventory([root, ...folders, ...fresh, ...files, ...added.files]) }, notify)
}
