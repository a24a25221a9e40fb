/** What a drive says of itself and its cartridge, in answer to SCSI commands. Each answer is optional. */
import { alertOf, type Alert } from './alerts.js'

/** Sends a command that reads. Gives undefined if the drive, or the system, declines it. */
export type Ask = (command: Buffer, length: number) => Promise<Buffer | undefined>

export interface ErrorCounts {
  corrected?: number
  uncorrected?: number
}

export interface Health {
  /** In bytes, without compression. */
  room?: number
  nativeCapacity?: number
  compresses?: boolean
  encrypts?: boolean
  /** Since the drive last reset them, which most do for each cartridge. */
  writeErrors?: ErrorCounts
  readErrors?: ErrorCounts
  alerts?: Alert[]
}

const LOG_PAGE = { writeErrors: 0x02, readErrors: 0x03, alerts: 0x2e, capacity: 0x31 }
const COMPRESSION_PAGE = 0x0f
const CURRENT_VALUES = 0x40
const LONGEST_ANSWER = 4096
const MiB = 2 ** 20

type Numbers = Map<number, number>

/** Log parameters and medium attributes are alike: a code of two bytes, a byte of flags, a length, a number. */
function numbersIn(list: Buffer, lengthSize: 1 | 2): Numbers {
  const numbers: Numbers = new Map()
  for (let at = 0, start; (start = at + 3 + lengthSize) <= list.length;) {
    const end = start + list.readUIntBE(at + 3, lengthSize)
    if (end > list.length) break
    numbers.set(
      list.readUInt16BE(at),
      list.subarray(start, end).reduce((sum, byte) => sum * 256 + byte, 0),
    )
    at = end
  }
  return numbers
}

async function logPage(ask: Ask, page: number): Promise<Numbers | undefined> {
  const command = Buffer.of(0x4d, 0, CURRENT_VALUES | page, 0, 0, 0, 0, LONGEST_ANSWER >> 8, 0, 0)
  const answer = await ask(command, LONGEST_ANSWER)
  if (!answer || answer.length < 4 || (answer.readUInt8(0) & 0x3f) !== page) return undefined
  return numbersIn(answer.subarray(4, 4 + answer.readUInt16BE(2)), 1)
}

/** Most drives clear their flags once they are read, so whoever calls this must pass them on. */
export async function readAlerts(ask: Ask): Promise<Alert[] | undefined> {
  const flags = await logPage(ask, LOG_PAGE.alerts)
  return flags && [...flags].flatMap(([flag, value]) => (value % 2 === 1 ? [alertOf(flag)] : []))
}

async function errorCounts(ask: Ask, page: number): Promise<ErrorCounts | undefined> {
  const counts = await logPage(ask, page)
  return counts && { corrected: counts.get(3), uncorrected: counts.get(6) }
}

/** Linux lets only root read a cartridge's attributes, and anyone the log page. */
async function capacities(ask: Ask): Promise<Pick<Health, 'room' | 'nativeCapacity'>> {
  const command = Buffer.alloc(16)
  command.writeUInt8(0x8c, 0)
  command.writeUInt32BE(LONGEST_ANSWER, 10)
  const answer = await ask(command, LONGEST_ANSWER)
  const attributes = answer && answer.length >= 4 && numbersIn(answer.subarray(4, 4 + answer.readUInt32BE(0)), 2)
  const page = attributes && attributes.has(0) ? undefined : await logPage(ask, LOG_PAGE.capacity)
  const [room, all] = attributes && !page ? [attributes.get(0), attributes.get(1)] : [page?.get(1), page?.get(3)]
  return all && room !== undefined ? { room: room * MiB, nativeCapacity: all * MiB } : {}
}

async function compresses(ask: Ask): Promise<boolean | undefined> {
  const answer = await ask(Buffer.of(0x1a, 0, COMPRESSION_PAGE, 0, 255, 0), 255)
  const page = answer?.subarray(4 + (answer[3] ?? 0), 1 + (answer[0] ?? 0))
  if (!page || page.length < 3 || (page.readUInt8(0) & 0x3f) !== COMPRESSION_PAGE) return undefined
  return (page.readUInt8(2) & 0x80) !== 0
}

/** From the Data Encryption Status page of SECURITY PROTOCOL IN. */
async function encrypts(ask: Ask): Promise<boolean | undefined> {
  const page = await ask(Buffer.of(0xa2, 0x20, 0, 0x20, 0, 0, 0, 0, LONGEST_ANSWER >> 8, 0, 0, 0), LONGEST_ANSWER)
  return page && page.length > 5 && page.readUInt16BE(0) === 0x20 ? page.readUInt8(5) === 2 : undefined
}

export const readHealth = async (ask: Ask, isLoaded: boolean): Promise<Health> => ({
  ...(isLoaded && (await capacities(ask))),
  compresses: await compresses(ask),
  encrypts: await encrypts(ask),
  writeErrors: await errorCounts(ask, LOG_PAGE.writeErrors),
  readErrors: await errorCounts(ask, LOG_PAGE.readErrors),
  // Last, so that no later failure can lose them.
  alerts: await readAlerts(ask),
})
