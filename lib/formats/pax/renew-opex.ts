/** Restores a carried sidecar, changing nothing in it but the digest of the whole container. */
import { asBuffer } from '../../streams/bytes.js'
import { algorithmName } from '../../checksums/algorithms.js'
import type { HasherName } from '../../checksums/hashers.js'
import type { Sidecar } from '../../manifests/format.js'
import { evidentEncoding } from '../../text/encodings.js'

/** Comments and the descriptive metadata are matched only so that they are passed over. */
const FIXITY =
  /<!--[^]*?-->|<(?:[\w.-]+:)?DescriptiveMetadata[\s>][^]*DescriptiveMetadata\s*>|<((?:[\w.-]+:)?Fixity)((?:\s+[\w:]+\s*=\s*(?:"[^"]*"|'[^']*'))*)\s*(?:\/>|>\s*<\/\1\s*>)/g

const attribute = (name: string): RegExp => new RegExp(`(\\s${name}\\s*=\\s*)(["'])(.*?)\\2`, 's')

export function renewedOpex(sidecar: Uint8Array): Sidecar {
  const original = asBuffer(sidecar)
  const encoding = evidentEncoding(original)
  // Latin-1 maps each byte to one character and back, whatever the real encoding.
  const units = encoding?.startsWith('utf-16') && original.length % 2 === 0 ? 'utf16le' : 'latin1'
  const inOrder = (bytes: Buffer): Buffer =>
    encoding === 'utf-16be' && units === 'utf16le' ? Buffer.from(bytes).swap16() : bytes
  const text = inOrder(original).toString(units)

  const algorithmOf = (attributes: string | undefined): string | undefined =>
    attributes === undefined || attribute('path').exec(attributes)?.[3]?.trim()
      ? undefined
      : algorithmName(attribute('type').exec(attributes)?.[3] ?? '')

  return {
    algorithms: Array.from(text.matchAll(FIXITY)).flatMap(([, , attributes]) => algorithmOf(attributes) ?? []),
    render(container) {
      const renewed = text.replace(FIXITY, (element, _name, attributes?: string) => {
        const algorithm = algorithmOf(attributes)
        if (algorithm === undefined) return element
        // A folder has no digest of the whole, and a stale one would fail the ingest.
        const digest = container?.[algorithm as HasherName]
        if (digest === undefined) return ''
        return element.replace(attribute('value'), (_all, start: string, quote: string, old: string) =>
          [start, quote, /^[\dA-F\s]+$/.test(old) && /[A-F]/.test(old) ? digest.toUpperCase() : digest, quote].join(''),
        )
      })
      return [inOrder(Buffer.from(renewed, units))]
    },
  }
}
