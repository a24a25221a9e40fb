/** SCSI commands that st has no ioctl for, by Linux's SG_IO. */
import { constants } from 'node:fs'
import { open, readdir, type FileHandle } from 'node:fs/promises'
import { systemCode } from '../../errors.js'
import type { Koffi } from '../../installed/libc.js'
import type { Ask } from './health.js'
import { deviceNumbers } from './mtio.js'

export type Ioctl = (device: FileHandle, request: number, argument: Buffer) => Promise<Buffer>

const SG_IO = 0x2285
const FROM_DEVICE = -3
const TIMEOUT_MS = 60_000

/** Offsets in `struct sg_io_hdr`. The command and its answer follow it in one buffer, which so outlives the call. */
const AT = {
  id: 0,
  direction: 4,
  commandLength: 8,
  length: 12,
  data: 16,
  command: 24,
  timeout: 40,
  residue: 72,
  info: 80,
}
const HEADER_SIZE = 88
const ANSWER_AT = 512

export function passThrough(tape: FileHandle, ioctl: Ioctl, koffi: Koffi): Ask {
  async function send(device: FileHandle, command: Buffer, length: number): Promise<Buffer | undefined> {
    const memory = Buffer.from(new ArrayBuffer(ANSWER_AT + length))
    const address = koffi.address(memory)
    memory.write('S', AT.id)
    memory.writeInt32LE(FROM_DEVICE, AT.direction)
    memory.writeUInt8(command.copy(memory, HEADER_SIZE), AT.commandLength)
    memory.writeUInt32LE(length, AT.length)
    memory.writeBigUInt64LE(address + BigInt(ANSWER_AT), AT.data)
    memory.writeBigUInt64LE(address + BigInt(HEADER_SIZE), AT.command)
    memory.writeUInt32LE(TIMEOUT_MS, AT.timeout)
    await ioctl(device, SG_IO, memory)
    const hasFailed = (memory.readUInt32LE(AT.info) & 1) !== 0
    return hasFailed ? undefined : memory.subarray(ANSWER_AT, ANSWER_AT + length - memory.readInt32LE(AT.residue))
  }

  /** st passes commands on only for root. The same drive's sg device does so for whoever may open it. */
  async function sendByGeneric(command: Buffer, length: number): Promise<Buffer | undefined> {
    const { major, minor } = deviceNumbers((await tape.stat()).rdev)
    const [name] = await readdir(`/sys/dev/char/${major}:${minor}/device/scsi_generic`)
    const generic = await open(`/dev/${name}`, constants.O_RDONLY | constants.O_NONBLOCK)
    return send(generic, command, length).finally(() => generic.close())
  }

  // What cannot be asked is shown as not told, and never as healthy.
  return (command, length) =>
    send(tape, command, length)
      .catch((error: Error) => (systemCode(error) === 'EPERM' ? sendByGeneric(command, length) : undefined))
      .catch(() => undefined)
}
