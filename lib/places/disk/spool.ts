import { randomUUID } from 'node:crypto'
import { open, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { SeekableSource } from '../../streams/byte-source.js'
import { ioError } from '../../errors.js'
import type { ByteStream } from '../../model/model.js'
import type { Session } from '../../streams/stage.js'
import { writeChunks } from './file-sink.js'
import { haulable } from './file-source.js'

/** Copies a stream to a temporary file, to read it by position. The file has no name, so nothing can leave it behind. */
export async function spool(
  label: string,
  bytes: ByteStream,
  session: Session,
): Promise<SeekableSource & { descriptor: number }> {
  session.notify?.(`${label} must be read out of order, so it is first copied to ${tmpdir()} (set TMPDIR to move that)`)
  const path = join(tmpdir(), `arcpipe-spool-${randomUUID()}`)
  const handle = await open(path, 'wx+', 0o600).catch((error) => Promise.reject(ioError('write', path, error)))
  session.cleanup.add(() => handle.close())
  await rm(path)
  await writeChunks(path, handle, bytes)
  return { ...haulable(label, handle, await handle.stat(), session, tmpdir()), descriptor: handle.fd }
}
