import { open, rm } from 'node:fs/promises'
import { dirname } from 'node:path'
import { ArcpipeError, ioError } from '../../errors.js'
import type { Cleanup } from '../../streams/cleanup.js'
import { CACHED_READS, type Probe } from '../place.js'
import { statsIfAny } from './folders.js'
import { partialPath } from './staging.js'

/** It uses a file of its own in that folder, so nothing there is touched. */
export async function fileProbe(path: string, cleanup: Cleanup): Promise<Probe> {
  const failed = (error: unknown): Promise<never> => Promise.reject(ioError('write', path, error))
  const stats = statsIfAny(path)
  if (stats?.isBlockDevice()) throw new ArcpipeError('USAGE', path, `it is a disk; name it as block:${path}`)
  const scratch = partialPath(stats?.isDirectory() ? path : dirname(path))
  const handle = await open(scratch, 'wx+').catch(failed)
  cleanup.add(() => handle.close().then(() => rm(scratch)))
  let offset = 0
  const advance = (count: number): number => {
    offset += count
    return count
  }
  return {
    kind: 'file',
    note: CACHED_READS,
    rewind: () => Promise.resolve(void (offset = 0)),
    write: async (block) => advance((await handle.write(block, 0, block.length, offset).catch(failed)).bytesWritten),
    flush: () => handle.sync().catch(failed),
    read: async (into) => advance((await handle.read(into, 0, into.length, offset).catch(failed)).bytesRead),
  }
}
