/** Making files and folders, in whichever thread. */
import { fchmodSync, fstatSync, fsyncSync, futimesSync, openSync, writeSync, writevSync } from 'node:fs'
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

/** Until it is finished, its owner must be able to write it. It is never made setuid or setgid. */
export const createFile = ({ location, mode = 0o666 }: NewFile): number =>
  openSync(systemPath(location), 'wx', (mode & 0o777) | 0o600)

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

/**
 * Says whether its mode and time could be set. `granted` learns the modes that new files get here as asked, whatever
 * the umask, and which then need no further call.
 */
export function finishFile(
  descriptor: number,
  { mode, modified, flushes }: NewFile,
  granted?: Map<number, boolean>,
): boolean {
  const time = modified === undefined ? undefined : systemTime(modified)
  // Before the time is set, since some servers set it anew when data reaches them.
  if (flushes) fsyncSync(descriptor)
  if (mode !== undefined && granted?.has(mode) === false)
    granted.set(mode, (fstatSync(descriptor).mode & 0o7777) === mode)
  const hasMode = mode === undefined || granted?.get(mode) || ifSupported(() => fchmodSync(descriptor, mode & 0o1777))
  const hasTime = time === undefined || ifSupported(() => futimesSync(descriptor, time, time))
  return hasMode && hasTime
}
