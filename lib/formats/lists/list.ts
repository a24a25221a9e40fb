/** A checksum list, whatever its spelling. */
import type { Claim } from '../../manifests/listing.js'

export interface Listed extends Claim {
  /** As it is written. Absent for a bare digest. */
  name?: string
}

export interface ChecksumList {
  items: Listed[]
  /** What could not be read. */
  faults: string[]
}
