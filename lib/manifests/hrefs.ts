/** Paths as manifests write them. */
import { hasRawBytes, nameFromBytes, nameToBytes } from '../text/names.js'
import { decodeText, LEGACY_ENCODING, withLegacyBytes } from '../text/encodings.js'

export const toHref = (path: string): string => path.split('/').map(encodeURIComponent).join('/')

export const percentDecoded = (text: string): string =>
  text.replace(/(?:%[0-9a-f]{2})+/gi, (run) => nameFromBytes(Buffer.from(run.replaceAll('%', ''), 'hex')))

/** A URL, or a persistent identifier. A single letter before the colon is a drive, or just a name. */
export const isRemote = (href: string): boolean =>
  /^(?!file:)([a-z][a-z0-9+.-]+:\/\/|(urn|hdl|doi|ark|info):)/i.test(href)

/** A manifest with such an href does not percent-encode, so that its `%20` is three characters of a name. */
export const isUnencoded = (href: string): boolean => /\s|%(?![0-9a-f]{2})/i.test(href)

/** Each path that a reference may mean, likeliest first. */
export function* readingsOf(reference: string, encoded: boolean): Generator<string> {
  // `file://data/x` is wrong, and common: its first segment is no host.
  for (const text of new Set([
    reference,
    reference.trim(),
    reference.trim().replace(/^file:(\/\/localhost)?\/*/i, ''),
  ])) {
    const decoded = percentDecoded(text)
    const formDecoded = percentDecoded(text.replaceAll('+', ' '))
    for (const path of encoded ? [decoded, text, formDecoded] : [text, decoded, formDecoded]) {
      yield path
      if (path.includes('\\')) yield path.replaceAll('\\', '/')
    }
  }
}

/** The path from the package's root; undefined if it leads outside. */
export function resolvePath(base: string, path: string): string | undefined {
  if (path.startsWith('/')) return undefined
  const segments: string[] = []
  for (const segment of `${base}/${path}`.split('/')) {
    if (segment === '..' && segments.pop() === undefined) return undefined
    if (segment !== '..' && segment !== '.' && segment !== '') segments.push(segment)
  }
  return segments.join('/')
}

/** The forms under which a name may have been written down: either Unicode form, or read in a legacy code page. */
export function looseForms(path: string): string[] {
  if (!hasRawBytes(path)) return [path.normalize('NFC')]
  const inCodePages = [LEGACY_ENCODING, 'cp437', 'cp850'].map((encoding) => decodeText(nameToBytes(path), encoding))
  return [withLegacyBytes(path), ...inCodePages]
}
