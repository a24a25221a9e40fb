/** What a format that lives in a folder, zip or tar must supply: one reader and one writer. */
import type { Computed } from '../checksums/compare.js'
import type { Finding } from '../errors.js'
import type { Digest, Entry, EntryStream, JointCheck, MetadataRecord, Profile } from '../model/model.js'
import type { Stamped } from '../record/write.js'
import type { Lines } from '../xml/write.js'
import type { Arrangement } from './arrangement.js'
import type { Listing } from './listing.js'

export const SIDECAR_SUFFIX = '.opex'

/** The file beside a package, under the package's name and that suffix. */
export interface SidecarFile {
  name: string
  bytes: Buffer
}

export interface Surroundings {
  /** The package's name: that of its folder, or else of its container. */
  name: string
  loadSidecar?: () => Promise<SidecarFile | undefined>
  inContainer: boolean
  /** The folder that has the manifest, for a package that lies within another. */
  within?: string
  /** The manifest, where it has been found by its content. */
  manifest?: string
}

export interface FoundRecord {
  label: string
  text: string
  hasDamagedMark?: boolean
}

/** What a reader learns beyond the claims that it makes on the listing. */
export interface Reading {
  profile: Partial<Omit<Profile, 'origin'>>
  /** The carried record of a package that we wrote. */
  record?: FoundRecord
  /** For a format with tags: those that it has now, given the profile as it was written. */
  tagsNow?: (written: Profile) => Profile['tags']
  checks?: JointCheck[]
  /** Digests of the zip or tar as a whole. */
  containerDigests?: Digest[]
  /** A sidecar that must be carried. */
  sidecar?: Uint8Array
  /** Nothing lists the files, so none is unlisted. */
  unindexed?: boolean
  /** Files that exist only inside the manifest. They are in the listing, but not in its tree. */
  inline?: { files: ReadonlySet<Entry>; read: (files: readonly Entry[]) => EntryStream }
}

/** Gives undefined, having claimed nothing, if the listing is not of its format. */
export type TreeReader = (listing: Listing, surroundings: Surroundings) => Promise<Reading | undefined>

export interface GeneratedFile {
  path: string
  size: number
  chunks: Iterable<Uint8Array>
}

export interface Sidecar {
  /** Digests of the finished zip or tar that `render` needs. */
  algorithms: string[]
  /** Given nothing where the package is a folder. */
  render: (container: Computed | undefined) => Uint8Array[]
}

/** A package whose content has been written, for its format to describe. */
export interface Wrapped {
  description: Stamped
  arrangement: Arrangement
  /** Where a content file is stored. */
  pathOf: (file: Entry) => string
  /** Those of a file's digests that the manifest is to hold. */
  digestsOf: (file: Entry) => Digest[]
  /** Each record with the path at which it is stored, if it has one. */
  metadata: { record: MetadataRecord; path?: string }[]
  /** Files that the package has besides its content, so far. */
  generated: GeneratedFile[]
  record: Lines
  findings: readonly Finding[]
}

export interface Plan {
  /** The folder in which the content keeps its own paths. */
  base: string
  /** Files that are stored elsewhere. It is given the path with stand-ins. */
  place?: (file: Entry, path: string) => string
  /** Whether to store empty folders. The carried record has them either way. */
  keepsEmptyFolders: boolean
  /** Whether metadata records are stored as files under `metadata/`. */
  storesMetadata: boolean
  /** Those of a file's digests that the manifest can hold. */
  nativeDigests: (digests: readonly Digest[]) => Digest[]
  /** The manifests, and the sidecar's content if the format has one. */
  describe: (wrapped: Wrapped) => { files: GeneratedFile[]; sidecar?: Sidecar['render'] }
  sidecarAlgorithms?: string[]
  warnings?: Finding[]
}

/** What a user may choose for a format's writer. */
export interface WriterOptions {
  /** A version such as `7.7`, or `none` for a PAX whose folders alone give its structure. */
  xip?: string
  securityTag?: string
}

export interface TreeWriter<Options> {
  plan: (description: Stamped, arrangement: Arrangement, options: Options & { name: string }) => Plan
  /** The sidecar for a package that is restored rather than wrapped. */
  restoreSidecar?: (description: Stamped, inContainer: boolean) => Sidecar | undefined
}
