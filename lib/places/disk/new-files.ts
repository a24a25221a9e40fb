/** Making files and folders, in whichever thread. */
import { fchmodSync, fsyncSync, futimesSync, openSync, writeSync, writevSync } from 'node:fs'
import { ArcpipeError, ioError, systemCode } from '../../errors.js'
import type { NewFile } from '../../streams/hauling.js'
import { systemPath } from '../../text/names.js'

/** As text, because Node takes a negative number to mean now. */
export function systemTime(microseconds: number): string {
  // Some versions cut the time to microseconds, towards zero. One that a double cannot hold is nudged to survive that.
  const isExact = microseconds % (1e6 / 64) === 0
  return String((microseconds + (isExact ? 0 : Math.sign(microseconds) / 4)) / 1e6)
}

/** A fresh folder already has a name only if the file system takes two of the package's names for one. */
export function creating<Result>(path: string, call: () => Result): Result {
  try {
    return call()
  } catch (error) {
    if (systemCode(error) !== 'EEXIST') throw ioError('write', path, error)
    throw new ArcpipeError('NAME_COLLISION', path, 'this file system would merge it with another name in the package')
  }
}

/** Some file systems have no modes, which is no reason to lose the files. Says whether it worked. */
export function ifSupported(action: () => void): boolean {
  try {
    action()
    return true
  } catch (error) {
    if (!['EPERM', 'ENOTSUP', 'ENOSYS'].includes(systemCode(error) ?? '')) throw error
    return false
  }
}

export const createFile = ({ location, mode }: NewFile): number =>
  openSync(systemPath(location), 'wx', mode === undefined ? 0o666 : 0o600)

/** Gives how many bytes they are. With no position, it writes where the last write ended. */
export function writeAll(descriptor: number, chunks: Uint8Array[], position?: number): number {
  let done = chunks.length > 1 ? writevSync(descriptor, chunks, position) : 0
  let start = 0
  for (const chunk of chunks) {
    const end = start + chunk.length
    while (done < end)
      done += writeSync(descriptor, chunk, done - start, end - done, position === undefined ? null : position + done)
    start = end
  }
  return done
}

/** Says whether its mode and time could be set. It is never made setuid or setgid. */
export function finishFile(descriptor: number, { mode, modified, flushes }: NewFile): boolean {
  const time = modified === undefined ? undefined : systemTime(modified)
  // Before the time is set, since some servers set it anew when data reaches them.
  if (flushes) fsyncSync(descriptor)
  const hasMode = mode === undefined || ifSupported(() => fchmodSync(descriptor, mode & 0o1777))
  const hasTime = time === undefined || ifSupported(() => futimesSync(descriptor, time, time))
  return hasMode && hasTime
}
