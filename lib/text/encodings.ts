/** Decoding text as people really save it. */
import { isAscii, isUtf8 } from 'node:buffer'
import type * as Iconv from 'iconv-lite'
import { warning, type Finding } from '../errors.js'
import { packageOnDemand } from '../installed/packages.js'
import { nameFromBytes, nameToBytes } from './names.js'

const iconv = packageOnDemand<typeof Iconv>('iconv-lite')

export const isUtf8Label = (label: string): boolean => /^(utf-?8|(us-)?ascii)$/i.test(label)

export const knowsEncoding = (label: string): boolean => isUtf8Label(label) || iconv().encodingExists(label)

/** The encoding that the first bytes prove: by a byte-order mark, or by the NULs around an ASCII character. */
export function evidentEncoding(head: Uint8Array): string | undefined {
  const [a, b, c, d] = head
  if (a === 0xef && b === 0xbb && c === 0xbf) return 'utf-8'
  if ((a === 0xff && b === 0xfe) || (a && b === 0)) return c === 0 && d === 0 ? 'utf-32le' : 'utf-16le'
  if ((a === 0xfe && b === 0xff) || (a === 0 && b)) return 'utf-16be'
  return a === 0 && b === 0 && d ? 'utf-32be' : undefined
}

/** What undeclared text that is not UTF-8 nearly always is. */
export const LEGACY_ENCODING = 'windows-1252'

/** UTF-8, but with each byte that is not part of it read as Windows-1252, so that one stray byte spoils nothing else. */
export const MIXED_ENCODING = 'utf-8 and windows-1252'

export const NOT_UTF8 = 'it is not valid UTF-8, and its stray bytes were read as Windows-1252; save it as UTF-8'

/** From text whose stray bytes are escaped as in names.ts. */
export const withLegacyBytes = (text: string): string =>
  text.replace(/[\udc80-\udcff]+/gu, (run) => iconv().decode(nameToBytes(run), LEGACY_ENCODING))

function mixedDecoder(): (bytes?: Buffer) => string {
  let held: Buffer = Buffer.alloc(0)
  let isFirst = true
  return (chunk) => {
    const bytes = chunk ? Buffer.concat([held, chunk]) : held
    // A character may be cut by the chunk's end.
    const lead = bytes.subarray(-3).findLastIndex((byte) => byte >= 0xc0)
    const end = chunk && lead >= 0 ? Math.max(0, bytes.length - 3) + lead : bytes.length
    held = bytes.subarray(end)
    const text = withLegacyBytes(nameFromBytes(bytes.subarray(0, end)))
    const skipsMark = isFirst && text.startsWith('\ufeff')
    isFirst &&= text === ''
    return skipsMark ? text.slice(1) : text
  }
}

function utf8Decoder(): (bytes?: Buffer) => string {
  const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true })
  let isFirst = true
  let isBetweenCharacters = true
  return (bytes) => {
    // The decoder gives two bytes for each character, also to all the names and digests that are cut from its text.
    const isPlain = bytes !== undefined && isBetweenCharacters && isAscii(bytes)
    const text = isPlain ? bytes.toString('latin1') : decoder.decode(bytes, { stream: bytes !== undefined })
    if (bytes?.length) isBetweenCharacters = (bytes.at(-1) as number) < 0x80
    const skipsMark = isFirst && text.startsWith('\ufeff')
    isFirst &&= text === ''
    return skipsMark ? text.slice(1) : text
  }
}

/** Decodes chunk by chunk, dropping a byte-order mark. Call it with nothing to finish. Invalid UTF-8 throws. */
export function streamDecoder(encoding: string): (bytes?: Buffer) => string {
  if (encoding === MIXED_ENCODING) return mixedDecoder()
  if (isUtf8Label(encoding)) return utf8Decoder()
  const decoder = iconv().getDecoder(encoding)
  return (bytes) => (bytes ? decoder.write(bytes) : (decoder.end() ?? ''))
}

/** Whether `decodeText` would have to guess. Whoever shows or stores the text must then say so. */
export const needsGuess = (bytes: Buffer, encoding = 'utf-8'): boolean => isUtf8Label(encoding) && !isUtf8(bytes)

export function decodeText(bytes: Buffer, encoding = 'utf-8'): string {
  const decode = streamDecoder(needsGuess(bytes, encoding) ? MIXED_ENCODING : encoding)
  return decode(bytes) + decode()
}

/** A text file that someone has written, in whatever encoding its first bytes show. */
export function readText(label: string, bytes: Buffer): { text: string; findings: Finding[] } {
  const encoding = evidentEncoding(bytes)
  const findings = needsGuess(bytes, encoding) ? [warning('ENCODING_GUESSED', label, NOT_UTF8)] : []
  return { text: decodeText(bytes, encoding), findings }
}
