/** A drive on this machine, through Linux's st driver. */
import { constants } from 'node:fs'
import { open } from 'node:fs/promises'
import { ArcpipeError } from '../../errors.js'
import { loadOptional } from '../../installed/packages.js'
import { errnoError, parseStatus, STATUS_SIZE, type TapeDevice } from './mtio.js'

/** The little of koffi that we use, so that this compiles without it. */
interface Koffi {
  load(library: string | null): { func(prototype: string): { async(...args: unknown[]): void } }
  errno(): number
}

const REQUEST = { operate: 0x40086d01, status: 0x80306d02, tell: 0x80086d03 }

export async function openStDevice(
  place: string,
  path: string,
  mode: 'status' | 'read' | 'write',
): Promise<TapeDevice> {
  if (process.platform !== 'linux' || !['x64', 'arm64'].includes(process.arch)) {
    throw new ArcpipeError(
      'UNSUPPORTED',
      place,
      'a local drive needs Linux on x86-64 or ARM64; reach one as tape:HOST:DEVICE',
    )
  }
  const { default: koffi } = await loadOptional<{ default: Koffi }>('koffi', 'a tape drive')
  const call = koffi.load(null).func('int ioctl(int, unsigned long, void *)')
  // Without O_NONBLOCK, opening an empty drive waits for a tape.
  const handle = await open(path, { status: constants.O_RDONLY | constants.O_NONBLOCK, read: 'r', write: 'r+' }[mode])

  // Asynchronous, since a rewind takes minutes.
  const ioctl = (request: number, argument: Buffer): Promise<Buffer> =>
    new Promise((resolve, reject) => {
      call.async(handle.fd, request, argument, (error: Error | null, result: number) =>
        error || result < 0 ? reject(error ?? errnoError(koffi.errno())) : resolve(argument),
      )
    })

  return {
    async operate(operation, count) {
      const request = Buffer.alloc(8)
      request.writeInt16LE(operation, 0)
      request.writeInt32LE(count, 4)
      await ioctl(REQUEST.operate, request)
    },
    status: async () => parseStatus(await ioctl(REQUEST.status, Buffer.alloc(STATUS_SIZE))),
    tell: async () => Number((await ioctl(REQUEST.tell, Buffer.alloc(8))).readBigInt64LE(0)),
    read: async (into) => (await handle.read(into, 0, into.length, null)).bytesRead,
    write: async (block) => (await handle.write(block, 0, block.length, null)).bytesWritten,
    close: () => handle.close(),
  }
}
