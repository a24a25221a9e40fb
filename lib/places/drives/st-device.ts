/** A drive on this machine, through Linux's st driver. */
import { constants } from 'node:fs'
import { open } from 'node:fs/promises'
import { ArcpipeError } from '../../errors.js'
import { hasKnownKernel, loadKoffi } from '../../installed/libc.js'
import { errnoError, parseStatus, STATUS_SIZE, type TapeDevice } from './mtio.js'
import { passThrough, type Ioctl } from './pass-through.js'

const REQUEST = { operate: 0x40086d01, status: 0x80306d02, tell: 0x80086d03 }

export async function openStDevice(place: string, path: string, writable: boolean): Promise<TapeDevice> {
  if (!hasKnownKernel()) {
    throw new ArcpipeError(
      'UNSUPPORTED',
      place,
      'a local drive needs Linux on x86-64 or ARM64; reach one as tape:HOST:DEVICE',
    )
  }
  const koffi = await loadKoffi('a tape drive')
  const call = koffi.load(null).func('int ioctl(int, unsigned long, void *)')
  // To st, O_NONBLOCK means only that the open does not wait for a tape.
  const handle = await open(path, (writable ? constants.O_RDWR : constants.O_RDONLY) | constants.O_NONBLOCK)

  // Asynchronous, since a rewind takes minutes.
  const ioctl: Ioctl = ({ fd }, request, argument) =>
    new Promise((resolve, reject) => {
      call.async(fd, request, argument, (error: Error | null, result: number) =>
        error || result < 0 ? reject(error ?? errnoError(koffi.errno())) : resolve(argument),
      )
    })

  return {
    async operate(operation, count) {
      const request = Buffer.alloc(8)
      request.writeInt16LE(operation, 0)
      request.writeInt32LE(count, 4)
      await ioctl(handle, REQUEST.operate, request)
    },
    status: async () => parseStatus(await ioctl(handle, REQUEST.status, Buffer.alloc(STATUS_SIZE))),
    tell: async () => (await ioctl(handle, REQUEST.tell, Buffer.alloc(8))).readUInt32LE(0),
    ask: passThrough(handle, ioctl, koffi),
    read: async (into) => (await handle.read(into, 0, into.length, null)).bytesRead,
    write: async (block) => (await handle.write(block, 0, block.length, null)).bytesWritten,
    close: () => handle.close(),
  }
}
