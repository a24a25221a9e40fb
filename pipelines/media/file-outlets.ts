/** Fragments as files: NAME.1.axf, NAME.2.axf and so on, or NAME.axf if one is enough. */
import { open, rm } from 'node:fs/promises'
import { dirname } from 'node:path'
import { ArcpipeError, ioError } from '../../lib/errors.js'
import { NOWHERE } from '../../lib/formats/axf/fragments.js'
import type { Outlets } from '../../lib/formats/axf/outlet.js'
import { Cleanup } from '../../lib/streams/cleanup.js'
import { fileOnDemand } from '../../lib/places/disk/file-source.js'
import { checkVacant, partialPath, publish } from '../../lib/places/disk/staging.js'
import type { Context } from '../../lib/streams/stage.js'
import type { MediumOutlet } from './medium.js'

/** Writes under a hidden name in a folder. `partial` is where the file is. */
export async function fileOutlet(
  place: string,
  folder: string,
  cleanup: Cleanup,
  context: Context,
): Promise<MediumOutlet & { partial: string }> {
  const failed = (error: unknown): Promise<never> => Promise.reject(ioError('write', place, error))
  const partial = partialPath(folder)
  const handle = await open(partial, 'wx').catch(failed)
  const remove = (): Promise<void> => handle.close().then(() => rm(partial, { force: true }))
  cleanup.add(remove)
  let [end, checkpoint] = [0, 0]
  const outlet: MediumOutlet & { partial: string } = {
    ...{ place, partial, placement: NOWHERE, room: Infinity },
    async write(bytes) {
      for (let done = 0; done < bytes.length;)
        done += (await handle.write(bytes, done, bytes.length - done, end + done).catch(failed)).bytesWritten
      end += bytes.length
      return bytes.length
    },
    checkpoint: () => void (checkpoint = end),
    rollBack: () => handle.truncate((end = checkpoint)).catch(failed),
    finish: () =>
      handle
        .sync()
        .then(() => handle.close())
        .catch(failed),
    decline: remove,
    abandon: remove,
    async *readBack() {
      yield* (await fileOnDemand(outlet.partial, context)).read()
    },
  }
  return outlet
}

const fragmentPath = (path: string, number: number): string => path.replace(/(\.axf)?$/i, `.${number}$1`)

export interface FileOutlets extends Outlets {
  /** Gives the fragments their names, the first last, and returns those. */
  commit(): Promise<string[]>
  close(): Promise<void>
}

/** `next` names the fragments after the first. */
export function fileOutlets(
  path: string,
  { force = false, next = [] }: { force?: boolean; next?: readonly string[] },
  context: Context = {},
): FileOutlets {
  const cleanup = new Cleanup()
  const written: { partial: string; name: string }[] = []
  return {
    upcoming: () => undefined,
    async next(number) {
      if (written.length >= number)
        throw new ArcpipeError('USAGE', path, 'the span is too small for the header and some payload')
      const name = next[number - 2] ?? (number === 1 && next.length > 0 ? path : fragmentPath(path, number))
      await checkVacant(name, 'file', force)
      const outlet = await fileOutlet(name, dirname(name), cleanup, context)
      written.push({ partial: outlet.partial, name })
      return outlet
    },
    async commit() {
      const files = written.length === 1 ? written.map(({ partial }) => ({ partial, name: path })) : written
      for (const { partial, name } of files.toReversed()) await publish(partial, name, force)
      return files.map(({ name }) => name)
    },
    close: () => cleanup.run(),
  }
}
