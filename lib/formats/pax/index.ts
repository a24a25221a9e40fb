import type { Format } from '../format.js'
import { PAX_ALGORITHMS } from './options.js'

export const pax: Format = {
  name: 'pax',
  words: ['pax'],
  algorithms: PAX_ALGORITHMS,
  tree: {
    hint: /\.xip$|^Representation_/i,
    mark: /\.xip$|^Representation_(Preservation|Access)(_\d+)?$/i,
    rootElement: 'XIP',
    hasSidecar: true,
    reader: async () => (await import('./read.js')).readPax,
    writer: async () => (await import('./write.js')).paxWriter,
  },
}
