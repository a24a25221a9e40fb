/** The lines of a text that may be longer than any string. */
import { enforce } from '../limits.js'
import { isUtf8Label, streamDecoder } from './encodings.js'
import { nameFromBytes } from './names.js'

const STRETCH = 2 ** 20

const continues = (byte = 0): boolean => (byte & 0xc0) === 0x80

/** Bytes that are not UTF-8 are kept as they are, since they may be a file's true name. */
export function* stretchesOf(bytes: Buffer, encoding: string): Generator<string> {
  const decode = isUtf8Label(encoding) ? undefined : streamDecoder(encoding)
  for (let start = 0, end; start < bytes.length; start = end) {
    end = start + STRETCH
    while (end < start + STRETCH + 3 && continues(bytes[end])) end++
    const stretch = bytes.subarray(start, end)
    yield decode ? decode(stretch) : nameFromBytes(stretch)
  }
  if (decode) yield decode()
}

/** With no `separator`, CR, LF and CRLF each end a line. `label` names the text, should a line be past all reason. */
export function* linesIn(label: string, stretches: Iterable<string>, separator?: string): Generator<string> {
  let begun = ''
  let isAfterReturn = false
  for (const stretch of stretches) {
    if (stretch === '') continue
    const text = separator === undefined && isAfterReturn ? stretch.replace(/^\n/, '') : stretch
    isAfterReturn = stretch.endsWith('\r')
    const lines = text.split(separator ?? (text.includes('\r') ? /\r\n?|\n/ : '\n'))
    lines[0] = begun + lines[0]
    enforce('xmlText', lines[0].length, label, 'the length of a line')
    begun = lines.pop() as string
    yield* lines
  }
  yield begun
}
