import { randomUUID } from 'node:crypto'
import { open, rm, type FileHandle } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Scratch, SeekableSource } from '../../streams/byte-source.js'
import { isZero } from '../../streams/bytes.js'
import { ioError } from '../../errors.js'
import type { ByteStream } from '../../model/model.js'
import type { Context, Session } from '../../streams/stage.js'
import { writeChunks } from './file-sink.js'
import { fileSource, haulable } from './file-source.js'

/** The file has no name, so nothing can leave it behind. */
export async function temporaryFile(): Promise<{ path: string; handle: FileHandle }> {
  const path = join(tmpdir(), `arcpipe-spool-${randomUUID()}`)
  const handle = await open(path, 'wx+', 0o600).catch((error) => Promise.reject(ioError('write', path, error)))
  await rm(path)
  return { path, handle }
}

export const copiedToTemporary = (): string => `copied to ${tmpdir()} (set TMPDIR to move that)`

/** Copies a stream to a temporary file, to read it by position. */
export async function spool(
  label: string,
  bytes: ByteStream,
  session: Session,
): Promise<SeekableSource & { descriptor: number }> {
  session.notify?.(`${label} must be read out of order, so it is first ${copiedToTemporary()}`)
  const { path, handle } = await temporaryFile()
  session.cleanup.add(() => handle.close())
  await writeChunks(path, handle, bytes)
  return { ...haulable(label, handle, await handle.stat(), session, tmpdir()), descriptor: handle.fd }
}

/** Takes bytes bit by bit, and then gives them any number of times. Zeros take no room. */
export async function scratchFile(context: Context): Promise<Scratch> {
  const { path, handle } = await temporaryFile()
  const failed = (error: unknown): Promise<never> => Promise.reject(ioError('write', path, error))
  let size = 0
  return {
    async write(bytes) {
      for (let done = isZero(bytes) ? bytes.length : 0; done < bytes.length;)
        done += (await handle.write(bytes, done, bytes.length - done, size + done).catch(failed)).bytesWritten
      size += bytes.length
    },
    async *read() {
      await handle.truncate(size).catch(failed)
      yield* fileSource(path, handle, await handle.stat(), context).read(0, size)
    },
    close: () => handle.close(),
  }
}
