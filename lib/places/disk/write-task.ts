/** Writes one batch of pieces as files, on whichever thread it is given to. */
import { closeSync, fchmodSync, futimesSync, openSync, writeSync } from 'node:fs'
import { spanAt, type Spans } from '../../streams/blocks.js'
import { ArcpipeError, ioError, systemCode } from '../../errors.js'
import { systemPath } from '../../text/names.js'

export interface Target {
  path: string
  last: boolean
  mode: number | undefined
  modified: number | undefined
}

export interface WriteJob {
  /** The folder to write in. It also names the file that a job leaves open; a job with no targets only closes that. */
  folder: string
  spans: Spans
  targets: Target[]
}

const leftOpen = new Map<string, number>()

/** As text, because Node takes a negative number to mean now. */
export function systemTime(microseconds: number): string {
  // Some versions cut the time to microseconds, towards zero. One that a double cannot hold is nudged to survive that.
  const isExact = microseconds % (1e6 / 64) === 0
  return String((microseconds + (isExact ? 0 : Math.sign(microseconds) / 4)) / 1e6)
}

/** A fresh folder already has a name only if the file system takes two of the package's names for one. */
export const creationError = (path: string, error: unknown): ArcpipeError =>
  systemCode(error) === 'EEXIST'
    ? new ArcpipeError('NAME_COLLISION', path, 'this file system would merge it with another name in the package')
    : ioError('write', path, error)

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

/** Returns a file whose mode or time could not be set, if there is one. */
function writeTargets({ folder, spans, targets }: WriteJob): string | undefined {
  let reduced: string | undefined
  let descriptor = leftOpen.get(folder)
  leftOpen.delete(folder)
  try {
    targets.forEach(({ path, last, mode, modified }, at) => {
      try {
        const file = (descriptor ??= openSync(
          systemPath(`${folder}/${path}`),
          'wx',
          mode === undefined ? 0o666 : 0o600,
        ))
        const bytes = spanAt(spans, at)
        for (let done = 0; done < bytes.length;) done += writeSync(file, bytes, done)
        if (!last) return
        // Never setuid or setgid.
        if (mode !== undefined && !ifSupported(() => fchmodSync(file, mode & 0o1777))) reduced = path
        if (modified !== undefined && !ifSupported(() => futimesSync(file, systemTime(modified), systemTime(modified))))
          reduced = path
        descriptor = undefined
        closeSync(file)
      } catch (error) {
        throw creationError(path, error)
      }
    })
    if (descriptor !== undefined && targets.length > 0) {
      leftOpen.set(folder, descriptor)
      descriptor = undefined
    }
    return reduced
  } finally {
    if (descriptor !== undefined) closeSync(descriptor)
  }
}

export const writeTask = { name: 'write', run: writeTargets }
