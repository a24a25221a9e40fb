/**
 * node-sqlite3-wasm locks by making a folder, which outlives a killed job and which no other SQLite heeds. These locks
 * end with their process: ours among arcpipes, and, where koffi is installed, the one that every other SQLite takes.
 */
import type { FileHandle } from 'node:fs/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import { ArcpipeError } from '../../lib/errors.js'
import { hasKnownKernel, loadKoffi } from '../../lib/installed/libc.js'
import { tryToLock } from '../../lib/places/disk/exclusive.js'
import type { Context } from '../../lib/streams/stage.js'

const LONGEST_WAIT_MS = 300_000
const PAUSE_MS = 50

const SQLITE_LOCK_BYTES = { start: 0x40000000n, length: 512n }
const F_OFD_SETLK = 37
const EAGAIN = 11
const EACCES = 13

/** False only if another process holds it. It is let go when the handle is closed. */
async function takeSqliteLock({ fd }: FileHandle, isExclusive: boolean): Promise<boolean> {
  const koffi = hasKnownKernel() ? await loadKoffi('a lock').catch(() => undefined) : undefined
  if (!koffi) return true
  const lock = Buffer.alloc(32)
  lock.writeInt16LE(Number(isExclusive), 0)
  lock.writeBigInt64LE(SQLITE_LOCK_BYTES.start, 8)
  lock.writeBigInt64LE(SQLITE_LOCK_BYTES.length, 16)
  const result = koffi.load(null).func('int fcntl(int, int, void *)')(fd, F_OFD_SETLK, lock)
  return result === 0 || ![EAGAIN, EACCES].includes(koffi.errno())
}

/** Waits for its turn, and returns what ends that. */
export async function lockCatalogue(
  path: string,
  handle: FileHandle,
  isExclusive: boolean,
  { signal, notify }: Context,
): Promise<() => void> {
  for (let waited = 0; waited < LONGEST_WAIT_MS; waited += PAUSE_MS) {
    const unlock = await tryToLock(path)
    if (unlock && (await takeSqliteLock(handle, isExclusive))) return unlock
    unlock?.()
    if (waited === 3000) notify?.(`waiting for ${path}, which another program is using`)
    await sleep(PAUSE_MS, undefined, { signal })
  }
  throw new ArcpipeError('CATALOGUE_FAILED', path, 'another program keeps it locked')
}
