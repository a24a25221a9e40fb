import { openSync } from 'node:fs'
import { createInterface } from 'node:readline'
import { ReadStream } from 'node:tty'
import type { MediumRequest } from '../../pipelines/media/changer.js'
import type { ProgressBar } from './progress.js'
import { printLines } from './terminal.js'

/** Asks at the terminal itself, since standard input may be the package. */
export async function askForMedium(
  { place, purpose, fragment, label, complaint }: MediumRequest,
  signal: AbortSignal,
  bar?: ProgressBar,
): Promise<boolean> {
  let input: ReadStream
  try {
    input = new ReadStream(openSync('/dev/tty', 'r'))
  } catch {
    return false
  }
  const wanted = label ?? (purpose === 'write' ? 'the next prepared medium' : `the medium with fragment ${fragment}`)
  bar?.pause()
  printLines('stderr', [
    `${complaint ? `${complaint}. ` : ''}Put ${wanted} in ${place} and press Enter, or type q to give up.`,
  ])
  try {
    for await (const line of createInterface({ input, signal })) return !/^\s*q/i.test(line)
    return false
  } finally {
    input.destroy()
  }
}
