/** Opens a place that is not a medium, as a source or as a sink of bytes. */
import { constants, fstatSync, fsync, type Stats } from 'node:fs'
import { stat } from 'node:fs/promises'
import type { Writable } from 'node:stream'
import { promisify } from 'node:util'
import type { SeekableSource } from '../streams/byte-source.js'
import { ArcpipeError, ioError } from '../errors.js'
import type { ByteStream } from '../model/model.js'
import type { Context } from '../streams/stage.js'
import type { Cleanup } from '../streams/cleanup.js'
import { notOpened, openFile } from './disk/file-source.js'
import { changed, isUnchanged, watchFile } from './disk/file-stamp.js'
import { isSocketPlace, isStandardOutput, isStreamPlace, isUrl, STANDARD_STREAM } from './table.js'
import type { Sink } from '../streams/sink.js'

export type OpenedPlace =
  | { kind: 'folder'; path: string }
  | { kind: 'file'; path?: string; source: SeekableSource; checkUnchanged: () => Promise<void> }
  | { kind: 'stream'; label: string; bytes: ByteStream }

export async function openPlace(place: string, cleanup: Cleanup, context: Context): Promise<OpenedPlace> {
  if (isUrl(place)) return (await import('./http/download.js')).openUrl(place, context)
  const isPath = place !== STANDARD_STREAM && !isSocketPlace(place)
  const failed = (error: Error): Promise<never> => Promise.reject(notOpened(place, error))
  const stats = isPath ? await stat(place).catch(failed) : undefined
  if (stats?.isDirectory()) return { kind: 'folder', path: place }
  if (stats?.isFile()) {
    // Reads check the file that is open. This sees another that has been moved into its place.
    const checkUnchanged = async (): Promise<void> => {
      if (!isUnchanged(stats, await stat(place).catch(failed))) throw changed(place)
    }
    return { kind: 'file', path: place, source: await openFile(place, cleanup, context), checkUnchanged }
  }

  const { openDescriptor, readableOf, standardInput, streamSource } = await import('./pipe/stream-source.js')
  const label = place === STANDARD_STREAM ? 'standard input' : place
  const stream = isSocketPlace(place)
    ? await (await import('./socket/sockets.js')).openSocket(place, cleanup, context)
    : isPath
      ? readableOf(await openDescriptor(place, constants.O_RDONLY).catch(failed))
      : await standardInput()
  // A socket stays open past the end of its data, so that how it is closed can tell the sender how the job ended.
  if (!isSocketPlace(place)) cleanup.add(() => stream.destroy())
  const checkUnchanged = place === STANDARD_STREAM ? watchFile(label, 0) : undefined
  return { kind: 'stream', label, bytes: streamSource(label, stream, context, checkUnchanged) }
}

/** st's major number. */
const isTapeDevice = (stats: Stats): boolean =>
  process.platform === 'linux' && stats.isCharacterDevice() && ((stats.rdev >>> 8) & 0xfff) === 9

export async function byteSink(place: string, force: boolean, context: Context): Promise<Sink<Uint8Array>> {
  if (!isStreamPlace(place)) return (await import('./disk/file-sink.js')).fileSink(place, force)
  if (isSocketPlace(place)) return (await import('./socket/sockets.js')).socketSink(place, context)
  const [{ streamSink, writableOf }, { openDescriptor }] = await Promise.all([
    import('./pipe/stream-sink.js'),
    import('./pipe/stream-source.js'),
  ])
  if (!isStandardOutput(place)) {
    if (!force && isTapeDevice(await stat(place))) {
      const reason = `it is a tape drive; name it as tape:${place}, or --force would delete all behind where the tape stands`
      throw new ArcpipeError('DESTINATION_EXISTS', place, reason)
    }
    const connect = async (): Promise<Writable> =>
      writableOf(
        await openDescriptor(place, constants.O_WRONLY).catch((error: Error) =>
          Promise.reject(ioError('write', place, error)),
        ),
      )
    return streamSink(place, connect, context)
  }
  if ((await import('node:tty')).isatty(1)) {
    throw new ArcpipeError('USAGE', place, 'standard output is a terminal; pipe it on, or name a file')
  }
  // A shell may have made it a file, which must be on the disk before anyone deletes an original.
  const commit = async (): Promise<void> => {
    if (fstatSync(1).isFile())
      await promisify(fsync)(1).catch((error) => Promise.reject(ioError('write', 'standard output', error)))
  }
  return { ...streamSink('standard output', () => Promise.resolve(writableOf(1)), context), commit }
}
