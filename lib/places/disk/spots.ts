/** Writes a hauled file at its spot. */
import { closeSync, constants, openSync, unlinkSync } from 'node:fs'
import { dirname } from 'node:path'
import { ioError } from '../../errors.js'
import { BLOCK_SIZE } from '../../streams/blocks.js'
import type { Spot } from '../../streams/hauling.js'
import { inStoredBlocks } from '../../streams/stored-blocks.js'
import { systemPath } from '../../text/names.js'
import { createFile, creating, finishFile, writeAll } from './new-files.js'
import { storageOf } from './storage.js'

interface Output {
  write(bytes: Uint8Array, offset: number): void
  /** Says whether its mode and time could be set. */
  finish(): boolean
  /** Leaves the spot as the ordinary way of writing expects it. */
  abandon(): void
}

const NOWHERE: Output = { write: () => undefined, finish: () => true, abandon: () => undefined }

export function openSpot(spot: Spot, size: number): Output {
  if (spot.kind === 'position') return atPosition(spot, size)
  if (spot.kind === 'file') return asNewFile(spot)
  return spot.kind === 'memory' ? inMemory(spot.chunks) : NOWHERE
}

let recent = { folder: '', isSolid: false }

export function maySeek(spot: Spot): boolean {
  if (!('location' in spot)) return false
  const folder = dirname(spot.location)
  if (folder !== recent.folder) recent = { folder, isSolid: storageOf(folder).isSolid }
  return !recent.isSolid
}

const inMemory = (chunks: readonly Uint8Array[]): Output => ({
  ...NOWHERE,
  write(bytes, offset) {
    for (let rest = bytes, at = offset; rest.length > 0;) {
      const { buffer, byteOffset, length } = chunks[Math.floor(at / BLOCK_SIZE)] as Uint8Array
      const count = Math.min(rest.length, length - (at % BLOCK_SIZE))
      Buffer.from(buffer, byteOffset + (at % BLOCK_SIZE), count).fill(rest.subarray(0, count))
      rest = rest.subarray(count)
      at += count
    }
  },
})

/** It has a descriptor of its own: the sink may close its, and the number be given to another file. */
function atPosition(spot: Extract<Spot, { kind: 'position' }>, size: number): Output {
  const writing = <Result>(call: () => Result): Result => {
    try {
      return call()
    } catch (error) {
      throw ioError('write', spot.label, error)
    }
  }
  const descriptor = writing(() => openSync(systemPath(spot.location), constants.O_WRONLY))
  const close = once(() => writing(() => closeSync(descriptor)))
  let { position } = spot
  return {
    write(bytes, offset) {
      const parts = spot.inStoredBlocks ? [...inStoredBlocks(bytes, offset, size)] : [bytes]
      position += writing(() => writeAll(descriptor, parts, position))
    },
    finish() {
      close()
      return true
    },
    abandon: close,
  }
}

function asNewFile(file: Extract<Spot, { kind: 'file' }>): Output {
  const descriptor = creating(file.path, () => createFile(file))
  const close = once(() => creating(file.path, () => closeSync(descriptor)))
  return {
    write: (bytes) => creating(file.path, () => writeAll(descriptor, [bytes])),
    finish() {
      const isWhole = creating(file.path, () => finishFile(descriptor, file))
      close()
      return isWhole
    },
    abandon() {
      close()
      creating(file.path, () => unlinkSync(systemPath(file.location)))
    },
  }
}

/** A close that has failed has still freed the descriptor. */
function once(action: () => void): () => void {
  let isDone = false
  return () => {
    if (isDone) return
    isDone = true
    action()
  }
}
