import { open, rm, type FileHandle } from 'node:fs/promises'
import { dirname } from 'node:path'
import { hold } from '../../streams/blocks.js'
import { ioError } from '../../errors.js'
import type { ByteStream } from '../../model/model.js'
import { fromArray, handled } from '../../streams/stage.js'
import type { Sink } from '../../streams/sink.js'
import { partialPath, publish } from './staging.js'

/** Writes each chunk while the next is being made. Returns the number of bytes written. */
export async function writeOverlapped(
  label: string,
  source: ByteStream,
  write: (chunk: Uint8Array) => Promise<void>,
): Promise<number> {
  let writing = Promise.resolve()
  let total = 0
  for await (const chunk of source) {
    const release = hold([chunk])
    await writing
    writing = handled(write(chunk).then(release, (error) => Promise.reject(ioError('write', label, error))))
    total += chunk.length
  }
  await writing
  return total
}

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

/** Writes a small file, all or nothing. */
export async function writeWhole(path: string, chunks: Iterable<Uint8Array>, force: boolean): Promise<void> {
  const sink = fileSink(path, force)
  try {
    await sink.write(fromArray(chunks))
    await sink.commit()
  } finally {
    await sink.close()
  }
}
