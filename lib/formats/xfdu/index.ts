import { ALGORITHMS } from '../../checksums/algorithms.js'
import type { Format } from '../format.js'

export const xfdu: Format = {
  name: 'xfdu',
  words: ['xfdu'],
  folderSuffixes: ['safe', 'sen3'],
  algorithms: ALGORITHMS,
  document: { suffix: 'xfdu.xml', stage: 'write-xfdu-document' },
  tree: {
    hint: /\.(xml|xfdu|safe)$/i,
    mark: /^(manifest\.safe|xfdumanifest\.xml)$/i,
    rootElement: 'XFDU',
    enclosure: 'restored',
    reader: async () => (await import('./read.js')).readXfdu,
    writer: async () => (await import('./write.js')).xfduWriter,
  },
}
