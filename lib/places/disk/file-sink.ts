import { open, rm, type FileHandle } from 'node:fs/promises'
import { dirname } from 'node:path'
import { ioError } from '../../errors.js'
import type { ByteStream } from '../../model/model.js'
import { writeOverlapped, type Sink } from '../../streams/sink.js'
import { partialPath, publish } from './staging.js'

export const writeChunks = (label: string, handle: FileHandle, source: ByteStream): Promise<number> =>
  writeOverlapped(label, source, async (chunk) => {
    for (let done = 0; done < chunk.length;) done += (await handle.write(chunk, done)).bytesWritten
  })

export function fileSink(path: string, force: boolean): Sink<Uint8Array> {
  const partial = partialPath(dirname(path), path)
  const failed = (error: unknown): Promise<never> => Promise.reject(ioError('write', path, error))
  return {
    async write(source) {
      const handle = await open(partial, 'wx').catch(failed)
      try {
        await writeChunks(path, handle, source)
        await handle.sync().catch(failed)
      } finally {
        await handle.close().catch(failed)
      }
    },
    commit: () => publish(partial, path, force),
    close: () => rm(partial, { force: true }),
  }
}
