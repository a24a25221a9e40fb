/** Opens what a place names, as a source or as a sink. */
import { constants, statSync } from 'node:fs'
import { stat } from 'node:fs/promises'
import type { SeekableSource } from '../byte-source.js'
import { ArcpipeError, ioError, systemCode } from '../errors.js'
import type { ByteStream } from '../model.js'
import type { Context } from '../stage.js'
import type { Cleanup } from './cleanup.js'
import type { Sink } from './sink.js'

export type OpenedPlace =
  | { kind: 'folder'; path: string }
  | { kind: 'file'; path: string; source: SeekableSource }
  | { kind: 'stream'; label: string; bytes: ByteStream }

export const STANDARD_STREAM = '-'

export const isStandardOutput = (place: string): boolean => place === STANDARD_STREAM || place === '/dev/stdout'

/** A pipe or device is written as it is, and never replaced by a file. */
export function isStreamPlace(place: string): boolean {
  if (isStandardOutput(place)) return true
  try {
    const stats = statSync(place)
    return stats.isFIFO() || stats.isCharacterDevice()
  } catch {
    return false
  }
}

export async function openPlace(place: string, cleanup: Cleanup, context: Context): Promise<OpenedPlace> {
  const stats =
    place === STANDARD_STREAM
      ? undefined
      : await stat(place).catch((error: Error) => Promise.reject(notOpened(place, error)))
  if (stats?.isDirectory()) return { kind: 'folder', path: place }
  if (stats?.isFile()) {
    const { openFile } = await import('./file-source.js')
    return { kind: 'file', path: place, source: await openFile(place, cleanup, context) }
  }
  const { openDescriptor, readableOf, standardInput, streamSource } = await import('./stream-source.js')
  const label = stats ? place : 'standard input'
  const stream = stats
    ? readableOf(
        await openDescriptor(place, constants.O_RDONLY).catch((error: Error) =>
          Promise.reject(notOpened(place, error)),
        ),
      )
    : await standardInput()
  return { kind: 'stream', label, bytes: streamSource(label, stream, cleanup, context) }
}

const notOpened = (place: string, error: Error): ArcpipeError =>
  ['ENOENT', 'ENOTDIR'].includes(systemCode(error) ?? '')
    ? new ArcpipeError('SOURCE_NOT_FOUND', place, 'there is no such file or folder')
    : ioError('read', place, error)

export async function byteSink(place: string, force: boolean, context: Context): Promise<Sink<Uint8Array>> {
  if (!isStreamPlace(place)) return (await import('./file-sink.js')).fileSink(place, force)
  const [{ streamSink, writableOf }, { openDescriptor }] = await Promise.all([
    import('./stream-sink.js'),
    import('./stream-source.js'),
  ])
  if (!isStandardOutput(place)) {
    const connect = async (): Promise<number> =>
      openDescriptor(place, constants.O_WRONLY).catch((error: Error) => Promise.reject(ioError('write', place, error)))
    return streamSink(place, async () => writableOf(await connect()), context)
  }
  if ((await import('node:tty')).isatty(1)) {
    throw new ArcpipeError('USAGE', place, 'standard output is a terminal; pipe it on, or name a file')
  }
  return streamSink('standard output', () => Promise.resolve(writableOf(1)), context)
}
