/** Fills one block from many small files, or from a stretch of a large one, on whichever thread it is given to. */
import { closeSync, constants, fstatSync, openSync, readlinkSync, readSync } from 'node:fs'
import { ArcpipeError, ioError } from '../errors.js'
import { systemPath } from '../names.js'
import { modifiedOf } from './folder-scan.js'

export interface Stretch {
  location: string
  isLink: boolean
  offset: number
  length: number
  size: number
  modified: number | undefined
}

export interface ReadJob {
  /** Names the file that a job leaves open for the next. A job with no stretches only closes it. */
  reader: string
  block: Uint8Array
  stretches: Stretch[]
}

// Should a file be swapped for a link or a pipe after the scan, neither follow it nor wait on it.
const FLAGS = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK

const leftOpen = new Map<string, number>()

export function readStretches({ reader, block, stretches }: ReadJob): void {
  let descriptor = leftOpen.get(reader)
  let at = 0
  leftOpen.delete(reader)
  try {
    for (const stretch of stretches) {
      try {
        if (stretch.isLink) readLink(stretch, block, at)
        else readStretch((descriptor ??= openSync(systemPath(stretch.location), FLAGS)), stretch, block, at)
      } catch (error) {
        throw ioError('read', stretch.location, error)
      }
      at += stretch.length
      if (descriptor === undefined) continue
      if (stretch.offset + stretch.length < stretch.size) leftOpen.set(reader, descriptor)
      else closeSync(descriptor)
      descriptor = undefined
    }
  } finally {
    if (descriptor !== undefined) closeSync(descriptor)
  }
}

const changed = ({ location }: Stretch): ArcpipeError =>
  new ArcpipeError(
    'SOURCE_CHANGED',
    location,
    'it changed while it was being read; try again when nothing writes to it',
  )

function readLink(stretch: Stretch, block: Uint8Array, at: number): void {
  const target = readlinkSync(systemPath(stretch.location), 'buffer')
  if (target.length !== stretch.length) throw changed(stretch)
  block.set(target, at)
}

function readStretch(descriptor: number, stretch: Stretch, block: Uint8Array, at: number): void {
  const { offset, length, size, modified } = stretch
  for (let filled = 0; filled < length;) {
    const count = readSync(descriptor, block, at + filled, length - filled, offset + filled)
    if (count === 0) throw changed(stretch)
    filled += count
  }
  if (offset + length < size) return
  const stats = fstatSync(descriptor)
  if (stats.size !== size || modifiedOf(stats) !== modified) throw changed(stretch)
}

export const readTask = { module: import.meta.url, run: readStretches }
