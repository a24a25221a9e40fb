/** All or nothing: output grows under a hidden name, and gets its own only when it is complete and flushed. */
import { hash, randomBytes } from 'node:crypto'
import type { Stats } from 'node:fs'
import { chmod, link, lstat, open, readdir, realpath, rename, rm } from 'node:fs/promises'
import { basename, dirname, join, resolve } from 'node:path'
import { ArcpipeError, ioError, systemCode } from '../../errors.js'
import { nameFromBytes, systemPath } from '../../text/names.js'
import { formatSize } from '../../sizes.js'
import { cannotFlush } from './folders-task.js'

export const PARTIAL_PREFIX = '.arcpipe-partial-'

const tagOf = (name: string): string => hash('sha256', name).slice(0, 12)

/** The name shows which destination it is for, so that a later run can clear up after a killed one. */
export const partialPath = (folder: string, destination = ''): string =>
  join(folder, `${PARTIAL_PREFIX}${tagOf(basename(destination))}-${process.pid}-${randomBytes(4).toString('hex')}`)

/** The partial copies, in a folder, of the destinations of these names. */
export async function partialsIn(folder: string, names: readonly string[]): Promise<string[]> {
  const tags = new Set(names.map(tagOf))
  const isOwn = (name: string): boolean =>
    name.startsWith(PARTIAL_PREFIX) && tags.has(name.slice(PARTIAL_PREFIX.length).split('-')[0] ?? '')
  // A folder that cannot be listed shows no debris, and so none is removed.
  return (await readdir(folder).catch(() => [])).filter(isOwn).map((name) => join(folder, name))
}

/** What is at a path, without following a link; undefined if nothing is. */
export async function lookAt(path: string): Promise<Stats | undefined> {
  try {
    return await lstat(systemPath(path))
  } catch (error) {
    if (systemCode(error) === 'ENOENT') return undefined
    throw ioError('write', path, error)
  }
}

/** It says what `--force` would cost. */
export async function alreadyExists(path: string): Promise<ArcpipeError> {
  const stats = await lookAt(path)
  const what = stats?.isDirectory()
    ? `delete that folder and everything in it (${await namesIn(path)})`
    : `delete that ${stats?.isSymbolicLink() ? 'link' : `file of ${formatSize(stats?.size ?? 0)}`}`
  return new ArcpipeError(
    'DESTINATION_EXISTS',
    path,
    `it exists already; choose another name, or --force would ${what}`,
  )
}

async function namesIn(folder: string): Promise<string> {
  const names = await readdir(systemPath(folder)).catch(() => undefined)
  if (!names?.length) return names ? 'nothing' : 'it cannot be listed'
  return names.slice(0, 3).join(', ') + (names.length > 3 ? ` and ${names.length - 3} more` : '')
}

/** Refuses a destination that exists, unless `force` is set. A file never replaces a folder. */
export async function checkVacant(path: string, kind: 'file' | 'folder', force: boolean): Promise<void> {
  const existing = await lookAt(path)
  if (kind === 'file' && existing?.isDirectory()) {
    throw new ArcpipeError('DESTINATION_EXISTS', path, 'it is a folder; name the file to be written')
  }
  if (existing?.isBlockDevice()) throw new ArcpipeError('USAGE', path, `it is a disk; name it as block:${path}`)
  if (existing && !force) throw await alreadyExists(path)
  if (!existing && !(await lookAt(dirname(resolve(path))))) {
    throw new ArcpipeError('USAGE', path, `the folder ${dirname(path)} does not exist; make it first`)
  }
}

/** The path with every link in it resolved, as far as it exists. */
async function canonical(path: string): Promise<string> {
  const absolute = resolve(path)
  return realpath(absolute).catch(async () =>
    dirname(absolute) === absolute ? absolute : join(await canonical(dirname(absolute)), basename(absolute)),
  )
}

export const addressOf = async (path: string, followsLink: boolean): Promise<string> =>
  followsLink ? canonical(path) : join(await canonical(dirname(resolve(path))), basename(resolve(path)))

/** Makes a folder's entries durable. */
export async function flushFolder(path: string): Promise<void> {
  try {
    const handle = await open(systemPath(path))
    await handle.sync().finally(() => handle.close())
  } catch (error) {
    if (!cannotFlush(error)) throw error
  }
}

/** Gives finished output its name. What `force` replaces is removed only once the new is in place. */
export async function publish(partial: string, path: string, force: boolean): Promise<void> {
  try {
    const existing = await lookAt(path)
    const fresh = await lstat(partial)
    if (existing && !force) throw await alreadyExists(path)
    if (existing && (existing.isDirectory() || fresh.isDirectory())) await swapIn(partial, path)
    else if (force || fresh.isDirectory()) await rename(partial, path)
    else await linkIn(partial, path)
    await flushFolder(dirname(resolve(path)))
  } catch (error) {
    throw ioError('write', path, error)
  }
}

/** Unlike a rename, a link fails if someone else has taken the name meanwhile. Not every file system has links. */
async function linkIn(partial: string, path: string): Promise<void> {
  try {
    await link(partial, path)
  } catch (error) {
    if (systemCode(error) === 'EEXIST' || (await lookAt(path))) throw await alreadyExists(path)
    return rename(partial, path)
  }
  await rm(partial)
}

/** Moves what is at a path out of the way. The result puts it back, or removes it for good. */
export async function setAside(path: string): Promise<{ restore: () => Promise<void>; discard: () => Promise<void> }> {
  const replaced = `${resolve(path)}.replaced-${randomBytes(4).toString('hex')}`
  await rename(path, replaced)
  return { restore: () => rename(replaced, path), discard: () => removeTree(replaced) }
}

async function swapIn(partial: string, path: string): Promise<void> {
  const old = await setAside(path)
  try {
    await rename(partial, path)
  } catch (error) {
    await old.restore()
    throw error
  }
  await old.discard()
}

/** Removes a file or folder, also where a package's own modes have made folders read-only. */
export async function removeTree(path: string): Promise<void> {
  if ((await lookAt(path))?.isDirectory()) {
    const removed = await rm(systemPath(path), { recursive: true }).then(
      () => true,
      () => false,
    )
    if (removed) return
    await chmod(systemPath(path), 0o700)
    for (const name of await readdir(systemPath(path), 'buffer')) await removeTree(join(path, nameFromBytes(name)))
  }
  await rm(systemPath(path), { recursive: true, force: true })
}
