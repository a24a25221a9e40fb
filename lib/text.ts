/** Decoding text as people really save it. */
import { isUtf8 } from 'node:buffer'
import { createRequire } from 'node:module'
import type * as Iconv from 'iconv-lite'

/** Loaded on first use: nearly all input is UTF-8. */
const iconv = (): typeof Iconv => createRequire(import.meta.url)('iconv-lite') as typeof Iconv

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

/** Decodes chunk by chunk, dropping a byte-order mark. Call it with nothing to finish. Invalid UTF-8 throws. */
export function streamDecoder(encoding: string): (bytes?: Buffer) => string {
  if (isUtf8Label(encoding)) {
    const decoder = new TextDecoder('utf-8', { fatal: true })
    return (bytes) => decoder.decode(bytes, { stream: bytes !== undefined })
  }
  const decoder = iconv().getDecoder(encoding)
  return (bytes) => (bytes ? decoder.write(bytes) : (decoder.end() ?? ''))
}

/** What undeclared text that is not UTF-8 nearly always is. */
export const LEGACY_ENCODING = 'windows-1252'

export function decodeText(bytes: Buffer, encoding = 'utf-8'): string {
  const decode = streamDecoder(isUtf8Label(encoding) && !isUtf8(bytes) ? LEGACY_ENCODING : encoding)
  return decode(bytes) + decode()
}
