import { ArcpipeError } from '../errors.js'
import { detached } from '../model/compact.js'
import type { Digest } from '../model/model.js'
import { C4_ID, hexOfC4, isC4 } from './c4.js'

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
  XXH32: 4,
  XXH64: 8,
  XXH3: 8,
  XXH128: 16,
  'BLAKE2b-128': 16,
  'BLAKE2b-160': 20,
  'BLAKE2b-224': 28,
  'BLAKE2b-256': 32,
  'BLAKE2b-384': 48,
  'BLAKE2b-512': 64,
  'BLAKE2s-256': 32,
  BLAKE3: 32,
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
  ['xxhash64be', 'XXH64'],
  ['xxh364', 'XXH3'],
  ['xxh3128', 'XXH128'],
  ['xxhash128', 'XXH128'],
  ['b2', 'BLAKE2b-512'],
  ['blake2', 'BLAKE2b-512'],
  ['blake2b', 'BLAKE2b-512'],
  ['blake2s', 'BLAKE2s-256'],
  ['b3', 'BLAKE3'],
])

/** Our name for any usual spelling, such as `sha256`, `SHA_256` or `SHA2-256`. An unknown name is kept, as one word. */
export const algorithmName = (spelling: string): string =>
  KNOWN.get(spelling) ?? SPELLINGS.get(squeeze(spelling)) ?? spelling.trim().replace(/[\s,;]+/g, '-')

export function requireAlgorithm(spelling: string): Algorithm {
  const name = isC4(spelling) ? 'SHA-512' : algorithmName(spelling)
  if (isAlgorithm(name)) return name
  throw new ArcpipeError('USAGE', undefined, `unknown checksum "${spelling}"; choose from ${ALGORITHMS.join(', ')}, C4`)
}

const HEX = /^[0-9a-f]+$/i
const BASE64 = /^[\w+/-]+={0,2}$/

/** BLAKE's digests may have any length, which their name often leaves out. */
function atItsLength(algorithm: string, digest: string): string {
  if (!/^BLAKE(2b-512|2s-256|3)$/.test(algorithm)) return algorithm
  const bits = 8 * Buffer.byteLength(digest, HEX.test(digest) ? 'hex' : 'base64')
  const isUsual = bits === 8 * digestLength(algorithm as Algorithm)
  return isUsual || bits === 0 || bits % 32 !== 0 ? algorithm : `${algorithm.replace(/-.*/, '')}-${bits}`
}

/** What a digest with no name may be, by its length in bytes: the likeliest first. */
const BY_LENGTH: Record<number, Algorithm[]> = {
  4: ['CRC32', 'XXH32'],
  8: ['XXH64', 'XXH3'],
  16: ['MD5', 'XXH128'],
  20: ['SHA-1'],
  28: ['SHA-224'],
  32: ['SHA-256', 'BLAKE3', 'BLAKE2b-256'],
  48: ['SHA-384'],
  64: ['SHA-512', 'BLAKE2b-512'],
}

/** Reads the digests of one list or manifest that do not name their algorithm. Undefined for what is no digest. */
export function unnamedDigests(): (text: string) => Digest | undefined {
  // They share these, so that the first to match settles it for all.
  const rivals = new Map<number, string[]>()
  return (text) => {
    if (C4_ID.test(text)) return parseDigest('C4', text)
    const [algorithm, ...others] = (HEX.test(text) && BY_LENGTH[text.length / 2]) || []
    if (!algorithm) return undefined
    if (!rivals.has(text.length)) rivals.set(text.length, others)
    return { algorithm, value: text.toLowerCase(), ...(others.length > 0 && { rivals: rivals.get(text.length) }) }
  }
}

/** Each digest is known by the one string of its algorithm's name, of which there may be millions. */
const KNOWN = new Map(ALGORITHMS.map((name): [string, Algorithm] => [name, name]))

const scratch = Buffer.alloc(256)

export const base64OfHex = (hex: string): string =>
  hex.length > 2 * scratch.length
    ? Buffer.from(hex, 'hex').toString('base64')
    : scratch.toString('base64', 0, scratch.write(hex, 'hex'))

/** As `parseDigest`, and quicker for the padded base64 of a digest under our own name for it. */
export function digestFromBase64(spelling: string, text: string): Digest {
  const algorithm = KNOWN.get(spelling)
  const length = algorithm && text.endsWith('=') && BASE64.test(text) ? scratch.write(text, 'base64') : 0
  const fits = algorithm && length === digestLength(algorithm) && text.length === 4 * Math.ceil(length / 3)
  return fits ? { algorithm, value: scratch.toString('hex', 0, length) } : parseDigest(spelling, detached(text))
}

/** Reads a digest as manifests give it: hex in either case, or base64. Anything else is kept, and matches nothing. */
export function parseDigest(spelling: string, text: string): Digest {
  const compact = text.replace(/\s+/g, '')
  if (isC4(spelling) && C4_ID.test(compact)) return { algorithm: 'SHA-512', value: hexOfC4(compact) }
  const hex = compact.replace(/^0x|:/gi, '')
  const algorithm = atItsLength(algorithmName(spelling), compact)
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

const MANY_DIGESTS = 64
/** So many values under one algorithm cannot all hold, even by its rivals. */
const SURE_TO_FAIL = 8

/** Adds the digests that a list does not have yet. A long list takes only those that could still change a verdict. */
export function mergeDigests(known: readonly Digest[] = [], more: readonly Digest[] = []): Digest[] {
  let merged = known.slice()
  for (const digest of more) {
    const alike = merged.filter(({ algorithm }) => algorithm === digest.algorithm)
    const hasRoom = merged.length < MANY_DIGESTS || (isAlgorithm(digest.algorithm) && alike.length < SURE_TO_FAIL)
    if (hasRoom && !alike.some(({ value }) => value === digest.value)) merged = merged.concat(digest)
  }
  return merged
}

export const byteSwapped = (hex: string): string => Buffer.from(hex, 'hex').reverse().toString('hex')
