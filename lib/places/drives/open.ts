/** From where a drive is to the drive. */
import { stat } from 'node:fs/promises'
import { ArcpipeError, ioError, systemCode } from '../../errors.js'
import { BlockDevice } from './block-device.js'
import type { BlockSizeFinder, Drive, DriveAddress, DriveMode } from './drive.js'
import { openRmtDevice } from './rmt-device.js'
import { openStDevice } from './st-device.js'
import { TapeDrive } from './tape-drive.js'
import { TapeImage } from './tape-image.js'

const isWriting = (mode: DriveMode): boolean => mode === 'write' || mode === 'create'

export async function openDrive(
  address: DriveAddress,
  mode: DriveMode,
  findBlockSize: BlockSizeFinder,
): Promise<Drive> {
  const { label, path, isDisk } = address
  try {
    return withCodedErrors(
      await (isDisk ? BlockDevice.open(label, path, isWriting(mode), findBlockSize) : openTape(address, mode)),
    )
  } catch (error) {
    if (systemCode(error) !== 'ENOENT' || mode === 'create')
      throw ioError(isWriting(mode) ? 'write' : 'read', label, error)
    throw new ArcpipeError(
      'SOURCE_NOT_FOUND',
      label,
      'there is no such device or image; "arcpipe tape prepare" makes an image',
    )
  }
}

async function openTape({ label, host, path }: DriveAddress, mode: DriveMode): Promise<Drive> {
  if (mode === 'status' && /^\/dev\/st\d/.test(path))
    throw new ArcpipeError('USAGE', label, `this device rewinds when it is closed; name ${path.replace('/st', '/nst')}`)
  if (host !== undefined) return new TapeDrive(label, await openRmtDevice(label, host, path, isWriting(mode)))
  // A mistyped device must not become an image in /dev.
  const mayBeNew = mode === 'create' && !/^\/dev\/(?!shm\/)/.test(path)
  const stats = await stat(path).catch((error: Error) => (mayBeNew ? undefined : Promise.reject(error)))
  if (stats?.isBlockDevice()) throw new ArcpipeError('USAGE', label, `it is a disk; name it as block:${path}`)
  if (!stats?.isCharacterDevice()) return TapeImage.open(label, path, mode === 'status' ? 'read' : mode)
  return new TapeDrive(label, await openStDevice(label, path, mode === 'create' ? 'write' : mode))
}

/** Every operation's failure names the place and the cause. */
function withCodedErrors(drive: Drive): Drive {
  const coded =
    <Args extends unknown[], Result>(action: 'read' | 'write', operation: (...args: Args) => Promise<Result>) =>
    (...args: Args) =>
      operation.apply(drive, args).catch((error) => Promise.reject(ioError(action, drive.place, error)))
  const { place, hasMarks, isMechanical, size, status, seek, readRecord, readBlocks, findEnd } = drive
  const { write, writeMark, truncate, flush, close } = drive
  return {
    place,
    hasMarks,
    isMechanical,
    size,
    status: coded('read', status),
    seek: coded('read', seek),
    readRecord: coded('read', readRecord),
    readBlocks: coded('read', readBlocks),
    findEnd: coded('read', findEnd),
    write: coded('write', write),
    writeMark: coded('write', writeMark),
    truncate: coded('write', truncate),
    flush: coded('write', flush),
    close: coded('write', close),
  }
}
