/** A description under other paths. */
import { ArcpipeError } from '../errors.js'
import { baseName, parentOf, safePath } from '../text/names.js'
import { takeInventory } from './inventory.js'
import type { ContentObject, Description, Entry, JointCheck } from './model.js'

/** It is asked for each file, and for each empty folder, whose path then ends in a slash. */
export type Renamer = (path: string) => string | Promise<string>

export interface Renaming {
  /** The one that was given, if nothing has changed. */
  description: Description
  /** The new entry of each file that has moved. */
  twins: Map<Entry, Entry>
  /** The new path of every file, and of each folder that has one. */
  paths: Map<string, string>
}

async function newPathOf({ path, kind }: Entry, pathFor: Renamer): Promise<string> {
  const given: unknown = await pathFor(kind === 'folder' ? `${path}/` : path)
  const clean = typeof given === 'string' && given !== '' ? safePath(given) : ''
  if (typeof given === 'string' && (kind === 'folder' || (clean !== '' && !given.endsWith('/')))) return clean
  throw new ArcpipeError('STAGE_FAILED', path, `rename must be given a file's path for it, not "${String(given)}"`)
}

export async function renamed(description: Description, pathFor: Renamer): Promise<Renaming> {
  const { root, folders, files, structure, metadata, checks } = description
  const occupied = new Set([...folders, ...files].map(({ path }) => parentOf(path)))
  const leaves = [...files, ...folders.filter(({ path }) => !occupied.has(path))]
  const paths = new Map<string, string>()
  const twins = new Map<Entry, Entry>()
  for (const leaf of leaves) {
    const path = await newPathOf(leaf, pathFor)
    paths.set(leaf.path, path)
    if (path !== leaf.path) twins.set(leaf, { ...leaf, path })
  }
  if (twins.size === 0) return { description, twins, paths }

  const moved = leaves.map((leaf) => twins.get(leaf) ?? leaf).filter(({ path }) => path !== '')
  const inventory = takeInventory([root, ...moved])
  const forebears = forebearsOf(paths)
  const byPath = new Map(folders.map((folder) => [folder.path, folder]))
  const empty = new Set(moved)
  const inherited = inventory.folders.map((folder) => {
    const { path } = folder
    const forebear = empty.has(folder) ? undefined : (byPath.get(forebears.get(path) ?? '') ?? byPath.get(path))
    if (forebear && (!paths.has(forebear.path) || forebear.path === path)) paths.set(forebear.path, path)
    return forebear ? { ...forebear, path } : folder
  })
  const pathOf = (path: string): string => paths.get(path) ?? path
  return {
    twins,
    paths,
    description: {
      ...description,
      ...inventory,
      folders: inherited,
      isRenamed: true,
      structure: structure.map((it) => ({ ...it, objects: it.objects.map((object) => objectUnder(object, pathOf)) })),
      metadata: metadata.map((it) => ({
        ...it,
        body: typeof it.body === 'string' ? pathOf(it.body) : it.body,
        about: it.about?.map((subject) => ({ ...subject, path: subject.path && pathOf(subject.path) })),
      })),
      checks: checks?.map((check) => checkUnder(check, twins)),
    },
  }
}

/** For each new folder, the old one that held all that it holds, if there is just one. */
function forebearsOf(paths: ReadonlyMap<string, string>): Map<string, string | undefined> {
  const forebears = new Map<string, string | undefined>()
  for (const [from, to] of paths) {
    for (let old = parentOf(from), now = parentOf(to); now !== ''; now = parentOf(now)) {
      if (forebears.get(now) === old) break
      forebears.set(now, forebears.has(now) ? undefined : old)
      old = parentOf(old)
    }
  }
  return forebears
}

/** A title that was only its file's name follows that. */
function objectUnder(object: ContentObject, pathOf: (path: string) => string): ContentObject {
  const named = object.generations.flatMap(({ files }) => files).find((path) => baseName(path) === object.title)
  return {
    ...object,
    title: named === undefined ? object.title : baseName(pathOf(named)),
    generations: object.generations.map((it) => ({ ...it, files: it.files.map(pathOf) })),
  }
}

/** The check itself still knows the old entries. */
function checkUnder(check: JointCheck, twins: ReadonlyMap<Entry, Entry>): JointCheck {
  const { covers, see } = check
  const originals = new Map(covers.map((file) => [twins.get(file) ?? file, file]))
  return {
    ...check,
    covers: [...originals.keys()],
    see: see && ((piece) => see({ ...piece, entry: originals.get(piece.entry) ?? piece.entry })),
  }
}
