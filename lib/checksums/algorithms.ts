import { ArcpipeError } from '../errors.js'
import type { Digest } from '../model/model.js'

/** Digest lengths in bytes, under the names that we use throughout. */
const DIGEST_LENGTHS = {
  CRC32: 4,
  CRC64: 8,
  'Adler-32': 4,
  MD4: 16,
  MD5: 16,
  'SHA-1': 20,
  'SHA-224': 28,
  'SHA-256': 32,
  'SHA-384': 48,
  'SHA-512': 64,
  'SHA-512/224': 28,
  'SHA-512/256': 32,
  'SHA3-224': 28,
  'SHA3-256': 32,
  'SHA3-384': 48,
  'SHA3-512': 64,
  Whirlpool: 64,
} as const

export type Algorithm = keyof typeof DIGEST_LENGTHS

export const ALGORITHMS = Object.keys(DIGEST_LENGTHS) as Algorithm[]
export const DEFAULT_ALGORITHM: Algorithm = 'SHA-256'

export const isAlgorithm = (name: string): name is Algorithm => Object.hasOwn(DIGEST_LENGTHS, name)

export const digestLength = (algorithm: Algorithm): number => DIGEST_LENGTHS[algorithm]

const squeeze = (name: string): string => name.toLowerCase().replace(/[^a-z0-9]|sum$/g, '')

const SPELLINGS = new Map<string, Algorithm>([
  ...ALGORITHMS.map((name) => [squeeze(name), name] as const),
  ...ALGORITHMS.map((name) => [squeeze(name.replace(/^SHA-(?=\d{3})/, 'SHA2-')), name] as const),
  ['sha', 'SHA-1'],
  ['crc64iso', 'CRC64'],
])

/** Our name for any usual spelling, such as `sha256`, `SHA_256` or `SHA2-256`. An unknown name is kept, as one word. */
export const algorithmName = (spelling: string): string =>
  isAlgorithm(spelling) ? spelling : (SPELLINGS.get(squeeze(spelling)) ?? spelling.trim().replace(/[\s,;]+/g, '-'))

export function requireAlgorithm(spelling: string): Algorithm {
  const name = algorithmName(spelling)
  if (isAlgorithm(name)) return name
  throw new ArcpipeError('USAGE', undefined, `unknown checksum "${spelling}"; choose from ${ALGORITHMS.join(', ')}`)
}

const HEX = /^[0-9a-f]+$/i
const BASE64 = /^[\w+/-]+={0,2}$/

/** Reads a digest as manifests give it: hex in either case, or base64. Anything else is kept, and matches nothing. */
export function parseDigest(spelling: string, text: string): Digest {
  const algorithm = algorithmName(spelling)
  const compact = text.replace(/\s+/g, '')
  const hex = compact.replace(/^0x|:/gi, '')
  const length = isAlgorithm(algorithm) ? digestLength(algorithm) : undefined
  if (HEX.test(hex) && hex.length === 2 * (length ?? Math.floor(hex.length / 2))) {
    return { algorithm, value: hex.toLowerCase() }
  }
  // CRCs are numbers, and are often printed without their leading zeros.
  if (HEX.test(hex) && length !== undefined && length <= 8 && hex.length < 2 * length) {
    return { algorithm, value: hex.toLowerCase().padStart(2 * length, '0') }
  }
  const decoded = BASE64.test(compact) ? Buffer.from(compact, 'base64') : undefined
  const fits = decoded && decoded.length === (length ?? decoded.length)
  return { algorithm, value: fits ? decoded.toString('hex') : text.trim() }
}

export const isWellFormed = ({ algorithm, value }: Digest): boolean =>
  HEX.test(value) && (isAlgorithm(algorithm) ? value.length === 2 * digestLength(algorithm) : value.length % 2 === 0)

/** Stands in a target where a damaged file's fresh digest would be. It matches nothing, so every tool objects. */
export const voidDigest = (algorithm: Algorithm): Digest => ({
  algorithm,
  value: '00'.repeat(digestLength(algorithm)),
})

export const isVoid = ({ algorithm, value }: Digest): boolean =>
  isAlgorithm(algorithm) && digestLength(algorithm) > 8 && value === voidDigest(algorithm).value

/** Adds the digests that a list does not have yet. */
export const mergeDigests = (known: readonly Digest[] = [], more: readonly Digest[] = []): Digest[] => [
  ...known,
  ...more.filter((digest) => !known.some((it) => it.algorithm === digest.algorithm && it.value === digest.value)),
]
