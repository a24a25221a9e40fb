import { inertJson } from './json.js'

/** Controls, bytes that are not UTF-8, and the marks that reorder text. */
export const UNPRINTABLE = /[\p{Cc}\p{Cs}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu

/** Text from a package may hold terminal escapes. This shows them rather than obeys them. */
export const printable = (text: string): string =>
  !/[^ -~]/.test(text)
    ? text
    : text.replace(UNPRINTABLE, (found) => {
        const code = found.charCodeAt(0)
        const isByte = code < 0x80 || (code >= 0xdc80 && code <= 0xdcff)
        return isByte ? `\\x${(code & 0xff).toString(16).padStart(2, '0')}` : inertJson(found)
      })
