import { spawn } from 'node:child_process'
import { ArcpipeError } from '../../lib/errors.js'
import type { Context } from '../../lib/streams/stage.js'

export interface MediumRequest {
  /** The label of the drive's place. */
  place: string
  purpose: 'read' | 'write'
  fragment: number
  /** The label of the medium that is wanted, if that is known. */
  label?: string
  /** Why the last one would not do. */
  complaint?: string
}

export interface ChangeOptions extends Context {
  /** A shell command that puts the next medium in the drive. */
  changer?: string
  /** Asks someone to. Resolves to false if they give up. */
  askForMedium?: (request: MediumRequest) => Promise<boolean>
}

/** Has another medium put in a drive, which must be closed. Labels come from media, so they reach the command only as variables. */
export async function changeMedium(
  request: MediumRequest,
  { changer, askForMedium, signal }: ChangeOptions,
): Promise<boolean> {
  if (changer === undefined) return (await askForMedium?.(request)) ?? false
  const { place, purpose, fragment, label = '', complaint = '' } = request
  const env = {
    ...process.env,
    ARCPIPE_PLACE: place,
    ARCPIPE_PURPOSE: purpose,
    ARCPIPE_FRAGMENT: String(fragment),
    ARCPIPE_LABEL: label,
    ARCPIPE_COMPLAINT: complaint,
  }
  const child = spawn(changer, { shell: true, env, signal, stdio: ['ignore', 2, 2] })
  const status = await new Promise((resolve, reject) =>
    child.once('error', reject).once('exit', (code, killer) => resolve(code ?? killer)),
  )
  if (status !== 0)
    throw new ArcpipeError(
      purpose === 'write' ? 'MEDIUM_FULL' : 'MEDIUM_MISSING',
      place,
      `the changer command ended with ${String(status)}`,
    )
  return true
}
