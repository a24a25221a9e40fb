import { ALGORITHMS } from '../../checksums/algorithms.js'
import type { Format } from '../format.js'

export const mets: Format = {
  name: 'mets',
  words: ['mets'],
  algorithms: ALGORITHMS,
  tree: {
    hint: /\.(xml|mets)$/i,
    mark: /^mets(\.[0-9a-f-]{36})?\.xml$/i,
    rootElement: 'mets',
    enclosure: 'restored',
    reader: async () => (await import('./read.js')).readMets,
    writer: async () => (await import('./write.js')).metsWriter,
  },
}
