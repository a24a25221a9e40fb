import { isatty } from 'node:tty'
import type { Sink } from '../../lib/streams/sink.js'
import { MIXED_ENCODING, streamDecoder } from '../../lib/text/encodings.js'
import { inertJson } from '../../lib/text/json.js'
import { nameToBytes } from '../../lib/text/names.js'
import { printable, UNPRINTABLE } from '../../lib/text/printable.js'

export type Channel = 'stdout' | 'stderr'

let guarded = false

function write(channel: Channel, text: string | Buffer): void {
  // A reader such as `head` may close the pipe before a listing ends.
  if (channel === 'stdout' && !guarded) {
    process.stdout.on('error', (error: NodeJS.ErrnoException) => {
      if (error.code !== 'EPIPE') process.exitCode = 3
    })
    guarded = true
  }
  process[channel].write(text)
}

export function printLines(channel: Channel, lines: Iterable<string>): void {
  let text = ''
  for (const line of lines) {
    text += `${printable(line)}\n`
    if (text.length < 64 * 1024) continue
    write(channel, text)
    text = ''
  }
  if (text) write(channel, text)
}

/** Lines in which another program must find each name's own bytes. A terminal is shown them as text. */
export function printNames(lines: readonly string[]): void {
  if (isatty(1)) return printLines('stdout', lines)
  for (let at = 0; at < lines.length; at += 1000)
    write('stdout', nameToBytes(`${lines.slice(at, at + 1000).join('\n')}\n`))
}

/** A file's bytes for a terminal, which is shown any escapes in them as text. */
export function terminalSink(): Sink<Uint8Array> {
  const decode = streamDecoder(MIXED_ENCODING)
  const show = (text: string): Promise<unknown> =>
    new Promise((done) => process.stdout.write(text.replace(/\r(?!\n|$)|[^\t\r\n]+/g, printable), done))
  return {
    async write(source) {
      for await (const chunk of source) await show(decode(Buffer.from(chunk)))
    },
    commit: async () => void (await show(decode())),
    close: () => Promise.resolve(),
  }
}

/** For a document of our own making, which has escaped what it holds. */
export const printText = (text: string): void => write('stdout', text)

export const printJson = (channel: Channel, value: object): void =>
  write(channel, `${JSON.stringify(value).replace(UNPRINTABLE, inertJson)}\n`)

export const printNote = (message: string): void => printLines('stderr', [`note: ${message}`])
