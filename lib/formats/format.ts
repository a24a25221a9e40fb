/** A row of the table of formats. */
import type { TreeReader, TreeWriter, WriterOptions } from '../manifests/format.js'

export interface Format {
  /** In reports, definitions and carried records. */
  name: string
  /** What names it in a destination's suffix, and after --to. The first is the usual one. */
  words: readonly string[]
  /** Suffixes that name it too, for a folder, and that are part of a package's name. */
  folderSuffixes?: readonly string[]
  /** A target needs one of these for its readers to check. */
  algorithms: readonly string[]
  /** It can also be one file, with this suffix, which this stage writes. */
  document?: { suffix: string; stage: 'write-xfdu-document' }
  /** Absent for a format that is its own container. */
  tree?: TreeTraits
}

/** Of a format that lives in a folder, or in any container. */
export interface TreeTraits {
  /** Some name at the top of such a package matches this. Only then is its reader loaded and asked. */
  hint: RegExp
  /** A name that by itself shows its folder to be such a package. */
  mark: RegExp
  /** Of its manifest, if that can be read by itself. */
  rootElement?: string
  /** Whether a zip or tar of it holds one folder: always, or only where it is restored. */
  enclosure?: 'always' | 'restored'
  /** It has an OPEX file beside it, by which even an empty one is known. */
  hasSidecar?: boolean
  reader: () => Promise<TreeReader>
  writer: () => Promise<TreeWriter<WriterOptions>>
}

export type TreeFormat = Format & { tree: TreeTraits }
