/** The names by which a checksum list is known, and what they say of its algorithm. */
import { algorithmName, isAlgorithm } from '../../checksums/algorithms.js'

const ALGORITHM =
  'md5|sha-?(?:1|224|256|384|512)|sha3-?(?:224|256|384|512)|b[23]|blake(?:2[bs]?|3)|xxh(?:32|64|3|128)?|xxhash(?:64)?'
const SUMS = `(?:(?:${ALGORITHM})[-_]?(?:check)?sums?|checksums?)`

const DOUBTFUL_TEXT = `(?:manifest(?:-(?:${ALGORITHM}))?|hashdeep|hashes)\\.txt`

/** Such as `a.tif.md5`, which may be about that one file. */
const SUFFIX = new RegExp(`\\.(${ALGORITHM})(?:sums?)?(?:\\.txt)?$`, 'i')

/** Tried on every name in a tree, so it is one expression. */
export const LIST_NAME = new RegExp(
  `\\.(?:(?:${ALGORITHM})(?:sums?)?(?:\\.txt)?|mhl|sfv|hashdeep)$|(?:^|/)(?:${SUMS}(?:\\.txt|\\.tab|\\.lst|\\.csv|\\.asc)?|${DOUBTFUL_TEXT}|ascmhl_chain\\.xml)$`,
  'i',
)

const DOUBTFUL = new RegExp(`^(?:(?:md5|sha\\d+|b[23]|xxh\\d*)sum|checksum|${DOUBTFUL_TEXT})$|\\.(?:b[23]|asc)$`, 'i')

/** These may be lists too, or programs, signatures and other things. Their content decides. */
export const isDoubtfulName = (name: string): boolean => DOUBTFUL.test(name)

/** The name of the file that a sidecar would be for. */
export const stemOfSidecar = (name: string): string | undefined =>
  SUFFIX.test(name) ? name.replace(SUFFIX, '') : undefined

const IN_NAME = new RegExp(`(?<![a-z0-9])(${ALGORITHM})(?![0-9])`, 'gi')

export function algorithmInName(name: string): string | undefined {
  const algorithm = algorithmName([...name.matchAll(IN_NAME)].at(-1)?.[1] ?? '')
  return isAlgorithm(algorithm) ? algorithm : undefined
}
