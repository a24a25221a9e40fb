/** Fills one block from many small files, on whichever thread it is given to. */
import { closeSync, constants, fstatSync, openSync, readlinkSync, readSync, type Stats } from 'node:fs'
import { digestOf, loadHashers, type HasherName } from '../../checksums/hashers.js'
import { ioError, systemCode, type ArcpipeError } from '../../errors.js'
import { systemPath } from '../../text/names.js'
import { changed } from './file-stamp.js'

export interface ReadJob {
  root: string
  block: Uint8Array
  /** Separated by NULs: one string crosses to a thread faster than many. */
  paths: string
  /** Negative for a symbolic link. */
  sizes: Float64Array
  /** When each was last changed, as the scan found. */
  times: Float64Array
  hashers: readonly HasherName[]
}

/** Should a file be swapped for a link or a pipe after the scan, neither follow it nor wait on it. */
export const OPEN_FLAGS = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK

export const modifiedOf = (stats: Stats): number => Math.round(stats.mtimeMs * 1000)

/** For a file that the scan has seen. */
export const unreadable = (location: string, error: unknown): ArcpipeError =>
  systemCode(error) === 'ENOENT' ? changed(location) : ioError('read', location, error)

/** Gives each file's digests in turn. */
async function readFiles({ root, block, paths, sizes, times, hashers }: ReadJob): Promise<string[]> {
  await loadHashers(hashers)
  const digests: string[] = []
  let at = 0
  paths.split('\0').forEach((path, index) => {
    const location = `${root}/${path}`
    const size = sizes[index] ?? 0
    const bytes = block.subarray(at, (at += Math.abs(size)))
    try {
      const target = size < 0 ? readlinkSync(systemPath(location), 'buffer') : undefined
      target?.copy(bytes)
      const length = target?.length ?? readFile(location, bytes, times[index])
      if (length !== Math.abs(size)) throw changed(location)
    } catch (error) {
      throw unreadable(location, error)
    }
    for (const name of hashers) digests.push(digestOf(name, [bytes]))
  })
  return digests
}

function readFile(location: string, into: Uint8Array, scanned: number | undefined): number {
  const descriptor = openSync(systemPath(location), OPEN_FLAGS)
  try {
    let filled = 0
    for (let count = 1; count > 0 && filled < into.length; filled += count)
      count = readSync(descriptor, into, filled, into.length - filled, filled)
    const stats = fstatSync(descriptor)
    if (stats.size !== into.length || modifiedOf(stats) !== scanned) throw changed(location)
    return filled
  } finally {
    closeSync(descriptor)
  }
}

export const readTask = { name: 'read', run: readFiles }
