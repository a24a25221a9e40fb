/** Judges one file by its digests, and decides what a target is to record for it. */
import { compact } from '../compact.js'
import { failure, type Failure } from '../errors.js'
import type { Digest, Entry } from '../model.js'
import { isAlgorithm, isWellFormed, voidDigest, type Algorithm } from './algorithms.js'
import { firstMismatch, matches, type Computed } from './compare.js'

/** Sets the entry's `outcome`, `digests` and `damage`. `algorithms` are those that the target may record. */
export function judge(entry: Entry, computed: Computed, algorithms: readonly string[]): Failure | undefined {
  const { declared = [] } = entry
  const fault = faultOf(entry, computed)
  const isProven = declared.some((digest) => matches(digest, computed))
  entry.outcome = fault ? 'mismatched' : isProven ? 'verified' : entry.unlisted ? 'unlisted' : 'unchecked'
  entry.damage = fault?.message
  if (fault)
    entry.actual = Object.entries(computed).flatMap(([algorithm, value]) =>
      isAlgorithm(algorithm) ? [{ algorithm, value }] : [],
    )
  const digests: Digest[] = []
  for (const algorithm of algorithms) {
    const digest = !isAlgorithm(algorithm)
      ? declared.find((it) => it.algorithm === algorithm && isWellFormed(it))
      : fault
        ? failingDigest(algorithm, declared, computed)
        : { algorithm, value: computed[algorithm] as string }
    if (digest) digests.push(digest)
  }
  entry.digests = compact(digests)
  return fault
}

function faultOf({ path, kind, size, declared, declaredSize, damage }: Entry, computed: Computed): Failure | undefined {
  const mismatch = (declared && firstMismatch(declared, computed)) ?? damage
  if (mismatch === undefined && declaredSize === undefined) return undefined
  const sizes = declaredSize === undefined ? undefined : `it has ${size} bytes, but ${declaredSize} are declared`
  const link = kind === 'link' ? 'it is a symbolic link, and links are not followed' : undefined
  const message = [mismatch, sizes, link].filter(Boolean).join('; ')
  return failure(mismatch === undefined ? 'SIZE_MISMATCH' : 'CHECKSUM_MISMATCH', path, message)
}

/** No laundering: a damaged file keeps the declared digest that it fails, and gets one that cannot match for any other. */
function failingDigest(algorithm: Algorithm, declared: readonly Digest[], computed: Computed): Digest {
  const failed = declared.find((it) => it.algorithm === algorithm && isWellFormed(it) && !matches(it, computed))
  const blank = voidDigest(algorithm)
  // The CRC of an empty file is all zeros.
  return failed ?? (matches(blank, computed) ? { algorithm, value: blank.value.replaceAll('0', 'f') } : blank)
}
