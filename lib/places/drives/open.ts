/** From where a drive is to the drive. */
import { stat } from 'node:fs/promises'
import { ArcpipeError, ioError, systemCode } from '../../errors.js'
import { BlockDevice } from './block-device.js'
import type { BlockSizeFinder, Drive, DriveAddress, DriveMode, DriveOptions } from './drive.js'
import { rewindsOnClose, type TapeDevice } from './mtio.js'
import { openWhenReady } from './readiness.js'
import { openRmtDevice } from './rmt-device.js'
import { openStDevice } from './st-device.js'
import { TapeDrive } from './tape-drive.js'
import { TapeImage } from './tape-image.js'

const isWriting = (mode: DriveMode): boolean => mode === 'write' || mode === 'create'

export async function openDrive(
  address: DriveAddress,
  mode: DriveMode,
  findBlockSize: BlockSizeFinder,
  options: DriveOptions = {},
): Promise<Drive> {
  const { label, path, isDisk } = address
  try {
    return withCodedErrors(
      await (isDisk ? BlockDevice.open(label, path, isWriting(mode), findBlockSize) : openTape(address, mode, options)),
    )
  } catch (error) {
    options.signal?.throwIfAborted()
    if (systemCode(error) !== 'ENOENT' || mode === 'create')
      throw ioError(isWriting(mode) ? 'write' : 'read', label, error)
    throw new ArcpipeError(
      'SOURCE_NOT_FOUND',
      label,
      'there is no such device or image; "arcpipe tape prepare" makes an image',
    )
  }
}

async function openTape({ label, host, path }: DriveAddress, mode: DriveMode, options: DriveOptions): Promise<Drive> {
  async function driveOf(open: () => Promise<TapeDevice>, rewinds: boolean): Promise<Drive> {
    if (mode === 'status' && rewinds)
      throw new ArcpipeError('USAGE', label, 'this device rewinds when it is closed; name its twin, such as /dev/nst0')
    const drive = new TapeDrive(label, await openWhenReady(label, open, mode, options), options)
    await drive.reportAlerts()
    return drive
  }
  // Of another machine's device, only the name is known.
  if (host !== undefined)
    return driveOf(
      () => openRmtDevice(label, host, path, isWriting(mode)),
      /^\/dev\/st\d|\/by-(id|path)\/.*-st[lma]?$/.test(path),
    )
  // A mistyped device must not become an image in /dev.
  const mayBeNew = mode === 'create' && !/^\/dev\/(?!shm\/)/.test(path)
  const stats = await stat(path).catch((error: Error) => (mayBeNew ? undefined : Promise.reject(error)))
  if (stats?.isBlockDevice()) throw new ArcpipeError('USAGE', label, `it is a disk; name it as block:${path}`)
  if (!stats?.isCharacterDevice()) return TapeImage.open(label, path, mode === 'status' ? 'read' : mode)
  return driveOf(() => openStDevice(label, path, isWriting(mode)), rewindsOnClose(stats.rdev))
}

/** Every operation's failure names the place and the cause. */
function withCodedErrors(drive: Drive): Drive {
  const coded =
    <Args extends unknown[], Result>(action: 'read' | 'write', operation: (...args: Args) => Promise<Result>) =>
    (...args: Args) =>
      operation.apply(drive, args).catch((error) => Promise.reject(ioError(action, drive.place, error)))
  const { place, hasMarks, isMechanical, size, status, seek, readRecord, readBlocks, findEnd } = drive
  const { write, writeMark, truncate, flush, close, countToEnd, checkBlockSize, eject } = drive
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
    countToEnd: countToEnd && coded('read', countToEnd),
    checkBlockSize: checkBlockSize && coded('write', checkBlockSize),
    eject: eject && coded('read', eject),
    write: coded('write', write),
    writeMark: coded('write', writeMark),
    truncate: coded('write', truncate),
    flush: coded('write', flush),
    close: coded('write', close),
  }
}
