import type { Format } from '../format.js'
import { BAG_ALGORITHMS } from './algorithms.js'

export const bagit: Format = {
  name: 'bagit',
  words: ['bag', 'bagit'],
  algorithms: BAG_ALGORITHMS,
  tree: {
    hint: /^(bagit|manifest-.*)\.txt$/,
    mark: /^bagit\.txt$/i,
    // Tools expect a serialised bag to unpack into one folder.
    enclosure: 'always',
    reader: async () => (await import('./read.js')).readBag,
    writer: async () => (await import('./write.js')).bagWriter,
  },
}
