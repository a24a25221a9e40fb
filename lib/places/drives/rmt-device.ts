/** A drive on another Linux machine, by the rmt protocol over ssh. */
import { spawn } from 'node:child_process'
import { ArcpipeError } from '../../errors.js'
import type { TapeDevice } from './mtio.js'
import { openOverRmt } from './rmt-protocol.js'

export async function openRmtDevice(place: string, host: string, path: string, writable: boolean): Promise<TapeDevice> {
  if (host.startsWith('-') || path.includes('\n'))
    throw new ArcpipeError('USAGE', place, 'this is not a host and a device')
  const { ARCPIPE_RSH: shell = 'ssh', ARCPIPE_RMT: server = '/etc/rmt' } = process.env
  const child = spawn(shell, [host, server], { stdio: ['pipe', 'pipe', 'pipe'] })
  const exited = new Promise((resolve) => child.once('close', resolve))
  let complaint = ''
  child.stderr.on('data', (text: Buffer) => (complaint = `${complaint}${text.toString()}`.slice(-300)))
  child.on('error', (error) => (complaint = `cannot run ${shell}: ${error.message}`))
  child.stdin.on('error', () => undefined)

  const chunks = child.stdout[Symbol.asyncIterator]() as AsyncIterator<Buffer, void>
  async function more(): Promise<Buffer> {
    const next = await chunks.next()
    if (!next.done) return next.value
    await exited
    throw new ArcpipeError(
      'NETWORK_FAILED',
      place,
      `the remote tape server has ended${complaint && `: ${complaint.trim()}`}`,
    )
  }
  async function hangUp(): Promise<void> {
    child.stdin.end()
    child.stdout.destroy()
    await exited
  }
  return openOverRmt(place, { send: (bytes) => void child.stdin.write(bytes), more, hangUp }, path, writable)
}
