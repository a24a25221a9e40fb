/** The formats that live in a folder, zip or tar. Each is loaded only when it may be needed. */
import { ALGORITHMS } from '../checksums/algorithms.js'
import { BAG_ALGORITHMS } from './bagit/algorithms.js'
import { PAX_ALGORITHMS, type PaxOptions } from './pax/options.js'
import type { TreeReader, TreeWriter } from '../manifests/format.js'
import type { FormatName } from '../model/model.js'

export type TreeFormatName = Exclude<FormatName, 'axf' | 'plain'>

interface TreeFormat {
  /** Some name at the top of a package of this format matches this. */
  hint: RegExp
  reader: () => Promise<TreeReader>
  writer: () => Promise<TreeWriter<PaxOptions>>
}

/** In the order in which they are tried. */
export const TREE_FORMATS: Record<TreeFormatName, TreeFormat> = {
  bagit: {
    hint: /^(bagit|manifest-.*)\.txt$/,
    reader: async () => (await import('./bagit/read.js')).readBag,
    writer: async () => (await import('./bagit/write.js')).bagWriter,
  },
  xfdu: {
    hint: /\.(xml|xfdu|safe)$/i,
    reader: async () => (await import('./xfdu/read.js')).readXfdu,
    writer: async () => (await import('./xfdu/write.js')).xfduWriter,
  },
  pax: {
    hint: /\.xip$|^Representation_/i,
    reader: async () => (await import('./pax/read.js')).readPax,
    writer: async () => (await import('./pax/write.js')).paxWriter,
  },
  mets: {
    hint: /\.(xml|mets)$/i,
    reader: async () => (await import('./mets/read.js')).readMets,
    writer: async () => (await import('./mets/write.js')).metsWriter,
  },
}

/** A target needs one of these for its readers to check. */
export const ACCEPTED_ALGORITHMS: Partial<Record<FormatName, readonly string[]>> = {
  axf: ['CRC32', 'CRC64', 'MD5', 'SHA-1', 'SHA-224', 'SHA-256', 'SHA-384', 'SHA-512', 'SHA3-256'],
  pax: PAX_ALGORITHMS,
  bagit: BAG_ALGORITHMS,
  xfdu: ALGORITHMS,
  mets: ALGORITHMS,
}
