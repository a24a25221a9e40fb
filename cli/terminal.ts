import { inertJson } from '../lib/json.js'

/** Controls, bytes that are not UTF-8, and the marks that reorder text. */
const UNPRINTABLE = /[\p{Cc}\p{Cs}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu

/** Text from a package may hold terminal escapes. This shows them rather than obeys them. */
export const printable = (text: string): string =>
  text.replace(UNPRINTABLE, (found) => {
    const code = found.charCodeAt(0)
    const isByte = code < 0x80 || (code >= 0xdc80 && code <= 0xdcff)
    return isByte ? `\\x${(code & 0xff).toString(16).padStart(2, '0')}` : inertJson(found)
  })

export type Channel = 'stdout' | 'stderr'

let guarded = false

function write(channel: Channel, text: string): void {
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

export const printJson = (channel: Channel, value: object): void =>
  write(channel, `${JSON.stringify(value).replace(UNPRINTABLE, inertJson)}\n`)
