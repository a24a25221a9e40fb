import { open, rm, type FileHandle } from 'node:fs/promises'
import { dirname } from 'node:path'
import { ioError } from '../../errors.js'
import { described, type ByteStream } from '../../model/model.js'
import { paceWith } from '../../streams/crew.js'
import { Placed } from '../../streams/hauling.js'
import type { Placement } from '../../streams/placement.js'
import { writeOverlapped, type Sink } from '../../streams/sink.js'
import type { SinkOptions } from '../place.js'
import { partialPath, publish } from './staging.js'
import { storageOf } from './storage.js'

/** Into a new file, around whatever the placement has had written there. */
export async function writeChunks(
  label: string,
  handle: FileHandle,
  source: ByteStream,
  placement?: Placement,
): Promise<void> {
  let position = 0
  await writeOverlapped(label, source, async (chunk) => {
    if (chunk instanceof Placed) {
      described(placement).confirm(chunk, position)
      position += chunk.size
    }
    for (let done = 0; done < chunk.length;) {
      const { bytesWritten } = await handle.write(chunk, done, chunk.length - done, position)
      done += bytesWritten
      position += bytesWritten
    }
  })
  placement?.checkAllConfirmed()
}

export function fileSink(path: string, force: boolean, { placement, threads }: SinkOptions = {}): Sink<Uint8Array> {
  const partial = partialPath(dirname(path), path)
  const failed = (error: unknown): Promise<never> => Promise.reject(ioError('write', path, error))
  return {
    async write(source) {
      const handle = await open(partial, 'wx').catch(failed)
      try {
        const storage = placement && storageOf(partial)
        // Other threads open it again, which a umask may forbid.
        const isOpenToThem = storage?.takesPositions && (await handle.stat().catch(failed)).mode & 0o200
        if (isOpenToThem && paceWith(threads, storage.pace) !== 'seeking') placement?.intoFile(partial, path)
        await writeChunks(path, handle, source, placement)
        await handle.sync().catch(failed)
      } finally {
        await handle.close().catch(failed)
      }
    },
    commit: () => publish(partial, path, force),
    close: () => rm(partial, { force: true }),
  }
}
