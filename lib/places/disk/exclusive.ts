import { stat } from 'node:fs/promises'
import { createServer } from 'node:net'
import { ArcpipeError, causeOf, systemCode } from '../../errors.js'

/**
 * Keeps other arcpipe processes on this machine from writing the same file or folder, until the result is called.
 * The lock is a name in Linux's abstract socket namespace, so it goes when its process does, however that ends.
 */
export async function lockForWriting(path: string, label = path): Promise<() => void> {
  const unlock = await tryToLock(path, label)
  if (unlock) return unlock
  throw new ArcpipeError('WRITE_FAILED', label, 'another arcpipe is writing to it')
}

/** Undefined if another has the lock. */
export async function tryToLock(path: string, label = path): Promise<(() => void) | undefined> {
  if (process.platform !== 'linux') return () => undefined
  const { dev, ino } = await stat(path, { bigint: true })
  const server = createServer((socket) => socket.destroy()).unref()
  return new Promise((resolve, reject) => {
    server.once('error', (error) => {
      if (systemCode(error) === 'EADDRINUSE') resolve(undefined)
      else
        reject(
          new ArcpipeError('WRITE_FAILED', label, `it cannot be locked against another arcpipe: ${causeOf(error)}`),
        )
    })
    server.listen(`\0arcpipe-${dev}-${ino}`, () => resolve(() => void server.close()))
  })
}
