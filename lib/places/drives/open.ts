/** From a place, such as `tape:/dev/nst0`, to its drive. */
import { stat } from 'node:fs/promises'
import { ArcpipeError, ioError, systemCode } from '../../errors.js'
import { BlockDevice, type BlockSizeFinder } from './block-device.js'
import type { Drive } from './drive.js'
import { TapeDrive } from './tape-drive.js'
import { TapeImage } from './tape-image.js'

export type DriveMode = 'status' | 'read' | 'write' | 'create'

export async function openDrive(place: string, mode: DriveMode, findBlockSize: BlockSizeFinder): Promise<Drive> {
  const writable = mode === 'write' || mode === 'create'
  try {
    return withCodedErrors(await open(place, mode, writable, findBlockSize))
  } catch (error) {
    if (systemCode(error) !== 'ENOENT' || mode === 'create') throw ioError(writable ? 'write' : 'read', place, error)
    throw new ArcpipeError(
      'SOURCE_NOT_FOUND',
      place,
      'there is no such device or image; "arcpipe tape prepare" makes an image',
    )
  }
}

async function open(place: string, mode: DriveMode, writable: boolean, findBlockSize: BlockSizeFinder): Promise<Drive> {
  const path = place.replace(/^(tape|block):/, '')
  if (place.startsWith('block:')) return BlockDevice.open(place, path, writable, findBlockSize)
  const [, host, device = path] = /^([^/:]+):(\/.*)$/s.exec(path) ?? []
  if (mode === 'status' && /^\/dev\/st\d/.test(device)) {
    throw new ArcpipeError(
      'USAGE',
      place,
      `this device rewinds when it is closed; name ${device.replace('/st', '/nst')}`,
    )
  }
  if (host)
    return new TapeDrive(place, await (await import('./rmt-device.js')).openRmtDevice(place, host, device, writable))
  // A mistyped device must not become an image in /dev.
  const mayBeNew = mode === 'create' && !/^\/dev\/(?!shm\/)/.test(path)
  const stats = await stat(path).catch((error: Error) => (mayBeNew ? undefined : Promise.reject(error)))
  if (stats?.isBlockDevice()) throw new ArcpipeError('USAGE', place, `it is a disk; name it as block:${path}`)
  if (!stats?.isCharacterDevice()) return TapeImage.open(place, path, mode === 'status' ? 'read' : mode)
  const { openStDevice } = await import('./st-device.js')
  return new TapeDrive(place, await openStDevice(place, path, mode === 'create' ? 'write' : mode))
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
    ...{ place, hasMarks, isMechanical, size },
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
