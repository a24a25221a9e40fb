/** A C4 ID (SMPTE ST 2114) is a SHA-512 digest, written in base 58. */
const DIGITS = '123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz'

export const C4_ID = /^c4[1-9A-HJ-NP-Za-km-z]{88}$/

export const isC4 = (spelling: string): boolean => /^c4([ _-]?id)?$/i.test(spelling.trim())

export const hexOfC4 = (id: string): string =>
  [...id.slice(2)]
    .reduce((value, digit) => value * 58n + BigInt(DIGITS.indexOf(digit)), 0n)
    .toString(16)
    .padStart(128, '0')

export function c4OfHex(hex: string): string {
  let id = ''
  for (let value = BigInt(`0x${hex}`); value > 0n; value /= 58n) id = DIGITS.charAt(Number(value % 58n)) + id
  return `c4${id.padStart(88, '1')}`
}
