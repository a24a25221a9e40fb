/** A tape library's robot, through the program mtx. */
import { spawn } from 'node:child_process'
import { delimiter } from 'node:path'
import { ArcpipeError, causeOf, systemCode } from '../../errors.js'

export interface Element {
  number: number
  isFull: boolean
  barcode?: string
  /** For a drive: the slot that its cartridge came from, where the library knows. */
  home?: number
  /** For a slot: it is a door to the outside. */
  isMailSlot?: boolean
}

export interface LibraryState {
  drives: Element[]
  slots: Element[]
}

export function parseLibraryState(text: string): LibraryState {
  const state: LibraryState = { drives: [], slots: [] }
  for (const line of text.split('\n')) {
    const [, kind, number, door, filling, rest = ''] =
      /^\s*(Data Transfer|Storage) Element (\d+)( IMPORT\/EXPORT)?\s*:\s*(Full|Empty)(.*)/.exec(line) ?? []
    if (!kind) continue
    const home = /Storage Element (\d+) Loaded/.exec(rest)?.[1]
    state[kind === 'Storage' ? 'slots' : 'drives'].push({
      number: Number(number),
      isFull: filling === 'Full',
      barcode: filling === 'Full' ? /:VolumeTag\s*=\s*([^\s:]+)/.exec(rest)?.[1] : undefined,
      home: home === undefined ? undefined : Number(home),
      isMailSlot: door !== undefined,
    })
  }
  return state
}

/** It runs apart from our process group, so that Ctrl-C never stops the robot with a cartridge in its hand. */
export async function mtx(device: string, ...words: (string | number)[]): Promise<string> {
  const env = { ...process.env, PATH: [process.env.PATH, '/usr/sbin'].filter(Boolean).join(delimiter), LC_ALL: 'C' }
  const child = spawn('mtx', ['-f', device, ...words.map(String)], { env, detached: true, stdio: 'pipe' })
  const said = { stdout: '', stderr: '' }
  child.stdin.on('error', () => undefined).end()
  for (const name of ['stdout', 'stderr'] as const)
    child[name].setEncoding('utf8').on('data', (text: string) => (said[name] += text))
  const status = await new Promise<number | null>((resolve, reject) =>
    child.once('error', reject).once('close', resolve),
  ).catch((error: Error) => {
    throw systemCode(error) === 'ENOENT'
      ? new ArcpipeError('DEPENDENCY_MISSING', device, 'a library needs the program mtx; install the package mtx')
      : new ArcpipeError('LIBRARY_FAILED', device, `cannot run mtx: ${causeOf(error)}`)
  })
  if (status === 0) return said.stdout
  const complaint = said.stderr.trim().split('\n').at(-1) || `it ended with ${status}`
  throw new ArcpipeError('LIBRARY_FAILED', device, `"mtx ${words.join(' ')}" failed: ${complaint}`)
}
