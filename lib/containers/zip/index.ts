import type { SeekableSource } from '../../streams/byte-source.js'
import type { Container } from '../container.js'

const SIGNATURES = ['PK\x03\x04', 'PK\x05\x06']

export const zip: Container = {
  suffixes: ['zip'],
  stages: ['pack-zip'],
  async open(source, head, { blocks }) {
    // Its directory is at its end.
    if (source.size === undefined || !SIGNATURES.includes(head.toString('latin1', 0, 4))) return undefined
    return (await import('./read.js')).openZip(source as SeekableSource, blocks)
  },
}
