/** Fills one block from many small files, on whichever thread it is given to. */
import { closeSync, constants, openSync, readlinkSync, readSync } from 'node:fs'
import { ArcpipeError, ioError } from '../errors.js'
import { systemPath } from '../names.js'

export interface ReadJob {
  /** It has one byte to spare, by which a single read shows that a file has grown. */
  block: Uint8Array
  /** Separated by NULs: one string crosses to a thread faster than many. */
  locations: string
  /** Negative for a symbolic link. */
  sizes: number[]
}

/** Should a file be swapped for a link or a pipe after the scan, neither follow it nor wait on it. */
export const OPEN_FLAGS = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK

export const changed = (location: string): ArcpipeError =>
  new ArcpipeError(
    'SOURCE_CHANGED',
    location,
    'it changed while it was being read; try again when nothing writes to it',
  )

function readFiles({ block, locations, sizes }: ReadJob): void {
  let at = 0
  locations.split('\0').forEach((location, index) => {
    const size = sizes[index] ?? 0
    try {
      const length =
        size < 0 ? readlinkSync(systemPath(location), 'buffer').copy(block, at) : readFile(location, block, at, size)
      if (length !== Math.abs(size)) throw changed(location)
      at += length
    } catch (error) {
      throw ioError('read', location, error)
    }
  })
}

function readFile(location: string, block: Uint8Array, at: number, size: number): number {
  const descriptor = openSync(systemPath(location), OPEN_FLAGS)
  try {
    for (let filled = 0; ;) {
      const count = readSync(descriptor, block, at + filled, size + 1 - filled, filled)
      filled += count
      if (count === 0 || filled >= size) return filled
    }
  } finally {
    closeSync(descriptor)
  }
}

export const readTask = { name: 'read', run: readFiles }
