import { stat } from 'node:fs/promises'
import { createServer } from 'node:net'
import { ArcpipeError, causeOf, systemCode } from '../../errors.js'

/**
 * Keeps other arcpipe processes on this machine from writing the same file or folder, until the result is called.
 * The lock is a name in Linux's abstract socket namespace, so it goes when its process does, however that ends.
 */
export async function lockForWriting(path: string, label = path): Promise<() => void> {
  if (process.platform !== 'linux') return () => undefined
  const { dev, ino } = await stat(path, { bigint: true })
  const server = createServer((socket) => socket.destroy()).unref()
  await new Promise<void>((resolve, reject) => {
    server.once('error', (error) => {
      const reason =
        systemCode(error) === 'EADDRINUSE'
          ? 'another arcpipe is writing to it'
          : `it cannot be locked against another arcpipe: ${causeOf(error)}`
      reject(new ArcpipeError('WRITE_FAILED', label, reason))
    })
    server.listen(`\0arcpipe-${dev}-${ino}`, resolve)
  })
  return () => void server.close()
}
