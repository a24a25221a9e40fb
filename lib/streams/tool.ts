/** Bytes from an installed program. No shell is involved, and its exit status always counts. */
import { spawn } from 'node:child_process'
import type { Writable } from 'node:stream'
import { ArcpipeError, ioError, systemCode } from '../errors.js'
import type { ByteStream } from '../model/model.js'
import { handled } from './stage.js'

export interface Tool {
  command: string
  args: readonly string[]
  /** Debian's name for what has it. */
  package: string
  /** Only its verdict is wanted. */
  discardsOutput?: boolean
}

/** Tools take options from the environment, and their messages and names depend on it. */
const environment = (): NodeJS.ProcessEnv => ({ PATH: process.env.PATH, LC_ALL: 'C.UTF-8' })

async function feed(input: ByteStream, stdin: Writable): Promise<void> {
  // A tool that stops reading says why by its status.
  stdin.on('error', () => undefined)
  for await (const chunk of input) {
    // The chunk may be lent, so the next is pulled only once this has gone.
    if (await new Promise((done) => stdin.write(chunk, done))) return
  }
  stdin.end()
}

function failureOf({ command }: Tool, label: string, status: number | string, said: string): ArcpipeError {
  const [first = `it ended with ${status}`] = said
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean)
  const reason = `${command} cannot read it: ${first.replace(`${command}: `, '').replace(/^(\(stdin\)|\S*stdin\S* ?): /, '')}`
  if (typeof status === 'string' || /memory|allocat/i.test(said)) return new ArcpipeError('READ_FAILED', label, reason)
  if (/encrypt|unsupported|not supported/i.test(said)) return new ArcpipeError('UNSUPPORTED', label, reason)
  const isCut = /unexpected end|ends unexpectedly|premature end|truncated/i.test(said)
  return new ArcpipeError(isCut ? 'TRUNCATED' : 'CONTAINER_DAMAGED', label, reason)
}

/** `input` is a stream, or the descriptor of a file. */
export async function* throughTool(
  tool: Tool,
  label: string,
  input?: ByteStream | number,
  signal?: AbortSignal,
): AsyncGenerator<Uint8Array> {
  const stdin = typeof input === 'object' ? 'pipe' : (input ?? 'ignore')
  const child = spawn(tool.command, tool.args, {
    stdio: [stdin, tool.discardsOutput ? 'ignore' : 'pipe', 'pipe'],
    env: environment(),
    signal,
  })
  const ended = handled(
    new Promise<number | string>((resolve, reject) =>
      child.once('error', reject).once('close', (code, signal) => resolve(code ?? String(signal))),
    ),
  )
  let said = ''
  let fault: Error | undefined
  child.stderr?.on('data', (chunk: Buffer) => (said = (said + chunk.toString()).slice(0, 2000)))
  const feeding = typeof input === 'object' && child.stdin ? feed(input, child.stdin) : undefined
  feeding?.catch((error: Error) => {
    fault = error
    child.kill('SIGKILL')
  })
  try {
    if (child.stdout) yield* child.stdout as AsyncIterable<Buffer>
    const status = await ended.catch((error) => Promise.reject(notStarted(tool, label, error)))
    if (fault) throw fault
    // Some say that data is damaged, and still exit 0.
    if (status !== 0 || said !== '') throw failureOf(tool, label, status, said)
  } finally {
    child.kill('SIGKILL')
    child.stdin?.destroy()
    await Promise.allSettled([ended, feeding])
  }
}

const notStarted = (tool: Tool, label: string, error: unknown): ArcpipeError =>
  systemCode(error) === 'ENOENT'
    ? new ArcpipeError(
        'DEPENDENCY_MISSING',
        label,
        `reading it needs the program ${tool.command}; install the package ${tool.package}`,
      )
    : ioError('read', label, error)
