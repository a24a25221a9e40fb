import { linkSync, lstatSync, mkdirSync, renameSync } from 'node:fs'
import { chmod, mkdir, open, rmdir, stat, type FileHandle } from 'node:fs/promises'
import { dirname, resolve } from 'node:path'
import { consume } from 'streaming-iterables'
import { ArcpipeError, ioError, systemCode } from '../../errors.js'
import { blamingInputOf, guardEntries } from '../../guard/entries.js'
import type { Entry, Piece } from '../../model/model.js'
import { parentOf, systemPath } from '../../text/names.js'
import { workAhead } from '../../streams/stage.js'
import type { FolderOptions } from '../place.js'
import { FolderWriter } from './folder-writer.js'
import type { Sink } from '../../streams/sink.js'
import { look } from './folders.js'
import { storageOf } from './storage.js'
import { alreadyExists, flushFolder, lookAt, partialPath, publish, removeTree } from './staging.js'

export function folderSink(path: string, options: FolderOptions): Sink<Piece[]> {
  const { force = false, merge = false } = options
  const failed = (error: unknown): Promise<never> => Promise.reject(ioError('write', path, error))
  let partial: string | undefined
  let staged: { partial: string; writer: FolderWriter; merging: boolean } | undefined
  let firstMade: string | undefined

  return {
    async write(source) {
      const merging = merge && (await stat(path).catch(() => undefined))?.isDirectory() === true
      const parent = merging ? path : dirname(resolve(path))
      partial = partialPath(parent, resolve(path))
      if (merge) firstMade = await mkdir(parent, { recursive: true }).catch(failed)
      await mkdir(partial).catch(failed)
      const writer = new FolderWriter(partial, storageOf(partial), options)
      staged = { partial, writer, merging }
      await writer.write(guardEntries(source, blamingInputOf('the folder')))
      if (options.setAside) await writer.setAside(options.setAside)
      await flushTree(partial, writer).catch(failed)
    },
    async commit() {
      if (!staged) return
      const { partial, writer, merging } = staged
      if (merging) return mergeInto(path, partial, writer, force).catch(failed)
      await writer.folders.finish(partial, () => true)
      await publish(partial, path, force)
      firstMade = undefined
    },
    async close() {
      if (partial) await removeTree(partial)
      if (firstMade) await removeEmptyFolders(dirname(resolve(path)), resolve(firstMade))
    },
  }
}

async function removeEmptyFolders(innermost: string, outermost: string): Promise<void> {
  for (let folder = innermost; folder.length >= outermost.length; folder = dirname(folder)) await rmdir(folder)
}

/** Finds what would stop a merge into a folder now, rather than after the last byte. */
export async function checkMergeable(
  path: string,
  folders: readonly Entry[],
  files: readonly Entry[],
  force: boolean,
): Promise<void> {
  const found = await look(path)
  if (found && !found.isFolder) throw new ArcpipeError('DESTINATION_EXISTS', path, 'it exists, and is not a folder')
  if (found) await checkMerge(path, folders, files, force)
}

/** Throws if an entry would replace something without `force`, or would have to pass through a file or link. */
async function checkMerge(
  path: string,
  folders: Iterable<Entry>,
  files: Iterable<Entry>,
  force: boolean,
): Promise<Set<string>> {
  const existing = new Set([''])
  const conflict = (entry: Entry, what: string): ArcpipeError =>
    new ArcpipeError('DESTINATION_EXISTS', `${path}/${entry.path}`, `${what}; move it away first`)
  const lookUp = (entry: Entry): ReturnType<typeof lookAt> | undefined =>
    existing.has(parentOf(entry.path)) ? lookAt(`${path}/${entry.path}`) : undefined
  for (const folder of folders) {
    const found = folder.path === '' ? undefined : await lookUp(folder)
    if (found?.isDirectory()) existing.add(folder.path)
    else if (found) throw conflict(folder, 'a file or link stands where the package has a folder')
  }
  for (const file of files) {
    const found = await lookUp(file)
    if (found?.isDirectory()) throw conflict(file, 'a folder stands where the package has a file')
    if (found && !force) throw await alreadyExists(`${path}/${file.path}`)
  }
  return existing
}

/**
 * Moves each new folder in whole, and each file whose folder was there before. Those folders keep their modes.
 * If one cannot be moved, all that were go back, and what they replaced returns.
 */
async function mergeInto(path: string, partial: string, writer: FolderWriter, force: boolean): Promise<void> {
  const existing = await checkMerge(path, writer.folders.all.values(), writer.files, force)
  const kept = partialPath(partial)
  const undo: (() => void)[] = []
  try {
    mkdirSync(kept)
    for (const entry of [...writer.folders.all.values(), ...writer.files]) {
      if (existing.has(entry.path) || !existing.has(parentOf(entry.path))) continue
      const from = systemPath(`${partial}/${entry.path}`)
      const to = systemPath(`${path}/${entry.path}`)
      const old = `${kept}/${undo.length}`
      const replaces = force && keepAs(to, old)
      if (replaces) undo.push(() => renameSync(old, to))
      renameSync(from, to)
      if (!replaces) undo.push(() => renameSync(to, from))
    }
  } catch (error) {
    for (const step of undo.reverse()) step()
    throw error
  }
  await writer.folders.finish(path, (folder) => !existing.has(folder.path))
  for (const folder of existing) await flushFolder(`${path}/${folder}`)
}

/** By a link where the file system has them, so that the name is never vacant. Says whether there was a file. */
function keepAs(file: string | Buffer, copy: string): boolean {
  if (!lstatSync(file, { throwIfNoEntry: false })) return false
  try {
    linkSync(file, copy)
  } catch {
    renameSync(file, copy)
  }
  return true
}

/** Past this many entries, one flush of the file system is far quicker than one for each. */
const FEW_ENTRIES = 256

async function flushTree(root: string, { files, folders, flushes }: FolderWriter): Promise<void> {
  if (!flushes && files.length + folders.all.size > FEW_ENTRIES && (await flushFileSystem(root))) return
  const flush = async ({ path }: Entry): Promise<void> => {
    const handle = await openDespiteMode(systemPath(`${root}/${path}`))
    await handle.sync().finally(() => handle.close())
  }
  await consume(workAhead(flushes ? [] : files.filter((file) => file.kind === 'file'), 8, flush))
  await folders.flush()
}

/** A file's own mode may forbid its owner to read it. */
async function openDespiteMode(path: string | Buffer): Promise<FileHandle> {
  try {
    return await open(path)
  } catch (error) {
    if (systemCode(error) !== 'EACCES') throw error
    const { mode } = await stat(path)
    await chmod(path, mode | 0o400)
    return await open(path).finally(() => chmod(path, mode))
  }
}

/** Node has no syncfs, but Linux has a command for it. Says whether it worked. */
async function flushFileSystem(path: string): Promise<boolean> {
  if (process.platform !== 'linux') return false
  const { execFile } = process.getBuiltinModule('node:child_process')
  return new Promise((done) => void execFile('sync', ['-f', resolve(path)], (error) => done(!error)))
}
