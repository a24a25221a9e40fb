/** Judges one file by its digests, and decides what a target is to record for it. */
import { failure, type Failure } from '../errors.js'
import type { Digest, Entry } from '../model/model.js'
import { isAlgorithm, isWellFormed, voidDigest, type Algorithm } from './algorithms.js'
import { firstMismatch, matches, type Computed } from './compare.js'
import { crcToHex } from './hashers.js'

/** Sets the entry's `outcome`, `digests` and `damage`. `algorithms` are those that the target may record. */
export function judge(entry: Entry, computed: Computed, algorithms: readonly string[]): Failure | undefined {
  const { declared = [] } = entry
  const fault = faultOf(entry, computed)
  const isProven = entry.outcome === 'verified' || declared.some((digest) => matches(digest, computed))
  if (fault) entry.outcome = 'mismatched'
  else if (isProven) entry.outcome = 'verified'
  else entry.outcome = entry.unlisted ? 'unlisted' : 'unchecked'
  entry.damage = fault?.message
  if (fault)
    entry.actual = Object.entries(computed).flatMap(([algorithm, value]) =>
      isAlgorithm(algorithm) ? [{ algorithm, value }] : [],
    )
  if (!fault && isAsDeclared(declared, computed, algorithms)) {
    entry.digests = declared
    return undefined
  }
  const digests: Digest[] = []
  for (const algorithm of algorithms) {
    let digest: Digest | undefined
    if (!isAlgorithm(algorithm)) digest = declared.find((it) => it.algorithm === algorithm && isWellFormed(it))
    else if (fault) digest = failingDigest(algorithm, declared, computed)
    else digest = { algorithm, value: computed[algorithm] as string }
    if (digest) digests.push(digest)
  }
  entry.digests = digests.slice()
  return fault
}

/** Then one list serves for both, which counts among a million files. */
const isAsDeclared = (declared: readonly Digest[], computed: Computed, algorithms: readonly string[]): boolean =>
  declared.length === algorithms.length &&
  declared.every(
    ({ algorithm, value, rivals }, at) =>
      algorithm === algorithms[at] && !rivals && isAlgorithm(algorithm) && value === computed[algorithm],
  )

export function faultOf(
  { path, kind, size, declared, declaredSize, damage }: Entry,
  computed: Computed,
): Failure | undefined {
  const mismatch = (declared && firstMismatch(declared, computed)) ?? damage
  if (mismatch === undefined && declaredSize === undefined) return undefined
  const sizes = declaredSize === undefined ? undefined : sizeMismatch(size, declaredSize)
  const link = kind === 'link' ? 'it is a symbolic link, and links are not followed' : undefined
  const message = [mismatch, sizes, link].filter(Boolean).join('; ')
  return failure(mismatch === undefined ? 'SIZE_MISMATCH' : 'CHECKSUM_MISMATCH', path, message)
}

export const sizeMismatch = (size: number, declared: number): string =>
  `it has ${size} bytes, but ${Number.isSafeInteger(declared) ? `${declared} are` : 'an impossible size is'} declared`

export const crcMismatch = (crc: number, declared: number): string | undefined =>
  crc === declared ? undefined : `its CRC-32 is ${crcToHex(crc)}, but the zip declares ${crcToHex(declared)}`

export const whyUnchecked = (algorithm: string): string =>
  isAlgorithm(algorithm)
    ? 'the header does not announce it, so read the object from a file'
    : 'the algorithm is unknown'

/** A file may be damaged for all we know, if it has checksums and none of them can be checked. */
export function uncheckable(
  { path, declared = [] }: Pick<Entry, 'path' | 'declared'>,
  computed: Computed,
): Failure | undefined {
  const [first] = declared
  if (!first || declared.some((digest) => matches(digest, computed) !== undefined)) return undefined
  return failure(
    'CHECKSUM_UNKNOWN',
    path,
    `its only checksum, ${first.algorithm}, cannot be checked: ${whyUnchecked(first.algorithm)}`,
  )
}

/** No laundering: a damaged file keeps the declared digest that it fails, and gets one that cannot match for any other. */
function failingDigest(algorithm: Algorithm, declared: readonly Digest[], computed: Computed): Digest {
  const failed = declared.find((it) => it.algorithm === algorithm && isWellFormed(it) && !matches(it, computed))
  const blank = voidDigest(algorithm)
  // The CRC of an empty file is all zeros.
  if (failed) return { algorithm, value: failed.value }
  return matches(blank, computed) ? { algorithm, value: blank.value.replaceAll('0', 'f') } : blank
}
