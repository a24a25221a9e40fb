import { open, rm } from 'node:fs/promises'
import { ioError } from '../../errors.js'
import type { Context } from '../../streams/stage.js'
import { local, type Draft } from '../place.js'
import { fileOnDemand } from './file-source.js'
import { partialPath, publish } from './staging.js'

export async function openDraft(folder: string, label: string, context: Context): Promise<Draft> {
  const failed = (error: unknown): Promise<never> => Promise.reject(ioError('write', label, error))
  const partial = partialPath(folder)
  const handle = await open(partial, 'wx').catch(failed)
  let path = partial
  return {
    async write(bytes, offset) {
      for (let done = 0; done < bytes.length;)
        done += (await handle.write(bytes, done, bytes.length - done, offset + done).catch(failed)).bytesWritten
    },
    truncate: (length) => handle.truncate(length).catch(failed),
    async finish() {
      await handle.sync().catch(failed)
      await handle.close().catch(failed)
    },
    read: () => fileOnDemand(path, context),
    async publishAs(place, force) {
      const { path: final } = local(place)
      await publish(partial, final, force)
      path = final
    },
    discard: () => handle.close().then(() => rm(partial, { force: true })),
  }
}
