/** Opens a drive without letting st wait in the kernel, where it is deaf to Ctrl-C and does not say what it waits for. */
import { setTimeout as sleep } from 'node:timers/promises'
import { ArcpipeError } from '../../errors.js'
import { UnfitCartridge, type DriveMode, type DriveOptions } from './drive.js'
import { STATE, type TapeDevice } from './mtio.js'
import { unlessRefused } from './tape-transport.js'

/** An LTO drive loads in under half a minute, but may first have a tape's length to rewind. */
const LONGEST_LOAD_SECONDS = 300
/** A cartridge that a robot has just let go of may not have been drawn in yet. */
const LONGEST_GRAB_SECONDS = 15

/** st asks the drive whether it is ready only at an open, so each look is an open of its own. */
export async function openWhenReady(
  place: string,
  open: () => Promise<TapeDevice>,
  mode: DriveMode,
  { signal, notify, isJustLoaded }: DriveOptions,
): Promise<TapeDevice> {
  if (mode === 'status') return open()
  for (let seconds = 0; ; seconds++) {
    const device = await open()
    const status = await unlessRefused(device.status()).catch((error: Error) =>
      device.close().then(() => Promise.reject(error)),
    )
    // After a bus reset, st answers nothing until it has been told where to go.
    if (!status) return device
    const { state } = status
    const isProtected = mode !== 'read' && (state & STATE.writeProtected) !== 0
    if (state & STATE.online && !isProtected) return device
    await device.close()
    if (state & STATE.online)
      throw new UnfitCartridge('WRITE_FAILED', place, 'the cartridge is write-protected, so nothing is written')
    if (state & STATE.doorOpen && seconds >= (isJustLoaded ? LONGEST_GRAB_SECONDS : 0))
      throw new UnfitCartridge('READ_FAILED', place, 'there is no cartridge in the drive')
    if (seconds >= LONGEST_LOAD_SECONDS)
      throw new ArcpipeError('READ_FAILED', place, 'the drive does not become ready; it may have no cartridge')
    if (seconds === 2) notify?.(`waiting for ${place} to become ready`)
    await sleep(1000, undefined, { signal })
  }
}
