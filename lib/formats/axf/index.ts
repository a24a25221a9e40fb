import type { Format } from '../format.js'

export const axf: Format = {
  name: 'axf',
  words: ['axf'],
  algorithms: ['CRC32', 'CRC64', 'MD5', 'SHA-1', 'SHA-224', 'SHA-256', 'SHA-384', 'SHA-512', 'SHA3-256'],
}
