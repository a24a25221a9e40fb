import { createHash } from 'node:crypto'
import { encodeInChunks } from '../../streams/bytes.js'
import type { Computed } from '../../checksums/compare.js'
import type { GeneratedFile, Wrapped } from '../../manifests/format.js'
import { folderEntry, type Profile } from '../../model/model.js'
import { decodeText } from '../../text/encodings.js'
import { parentOf } from '../../text/names.js'
import { xmlEncoding } from '../../xml/parse.js'
import { takeInventory } from '../../model/inventory.js'
import type { Element } from '../../xml/element.js'
import { block, document, each, serialise, tag, textTag, type Lines } from '../../xml/write.js'
import { DEFAULT_SECURITY_TAG } from './options.js'

export const OPEX_ROOT = { xmlns: 'http://www.openpreservationexchange.org/opex/v1.2' }
export const CONTAINER_ALGORITHM = 'SHA-256'

/** White space, the declaration and the encoding do not count, so that merely saving the file again is no edit. */
function sealOf(lines: Iterable<string>): string {
  const digest = createHash('sha256')
  for (const line of lines) digest.update(line.replace(/<\?xml.*?\?>|\s+/g, ''))
  return digest.digest('hex')
}

/** A sidecar of ours says nothing that the package does not, and need not be carried unless someone has edited it. */
export function isUntouched(bytes: Buffer): boolean {
  const text = decodeText(bytes, xmlEncoding(bytes))
  const found = /<!-- arcpipe seal ([0-9a-f]{64}) -->\s*$/.exec(text.slice(-200))
  return found !== null && sealOf([text.slice(0, -found[0].length)]) === found[1]
}

function sealed(...sections: (string | Lines)[]): Uint8Array[] {
  const chunks = [...encodeInChunks(document(block('OPEXMetadata', OPEX_ROOT, ...sections)))]
  return [...chunks, Buffer.from(`<!-- arcpipe seal ${sealOf(each(chunks, String))} -->\n`)]
}

function properties({ title, name, summary, securityTag, identifiers }: Profile): Lines {
  const listed = identifiers.map(({ type = 'identifier', value }) => textTag('Identifier', value, { type }))
  return block(
    'Properties',
    {},
    textTag('Title', title ?? name),
    textTag('Description', summary),
    textTag('SecurityDescriptor', securityTag ?? DEFAULT_SECURITY_TAG),
    listed.length > 0 ? block('Identifiers', {}, listed) : '',
  )
}

/** The least that marks a folder as a PAX. */
export const minimalOpex = (profile: Profile): Uint8Array[] => sealed(properties(profile))

export interface OpexParts {
  /** Absent if the PAX has none; then the files' digests go here. */
  xip: GeneratedFile | undefined
  fragments: Lines[]
  container: Computed | undefined
}

export function opexFor(
  { description, pathOf, digestsOf }: Wrapped,
  { xip, fragments, container }: OpexParts,
): Uint8Array[] {
  const { files, uuid } = description
  const manifest = (): Lines => {
    const { folders } = takeInventory(Array.from(new Set(files.map((file) => parentOf(pathOf(file)))), folderEntry))
    const content = each(files, (file) => textTag('File', pathOf(file), { type: 'content', size: file.size }))
    const own = xip ? textTag('File', xip.path, { type: 'metadata', size: xip.size }) : ''
    return block(
      'Manifest',
      {},
      block('Files', {}, own, content),
      block(
        'Folders',
        {},
        each(folders, ({ path }) => textTag('Folder', path)),
      ),
    )
  }
  const whole = container ? tag('Fixity', { type: CONTAINER_ALGORITHM, value: container[CONTAINER_ALGORITHM] }) : ''
  const byPath = each(xip ? [] : files, (file) =>
    digestsOf(file).map(({ algorithm, value }) => tag('Fixity', { path: pathOf(file), type: algorithm, value })),
  )
  return sealed(
    block(
      'Transfer',
      {},
      textTag('SourceID', uuid),
      container ? '' : manifest(),
      container || !xip ? block('Fixities', {}, whole, byPath) : '',
    ),
    properties(description),
    fragments.length > 0 ? block('DescriptiveMetadata', {}, ...fragments) : '',
  )
}

/** What another tool's OPEX says of its subject, in the order that the schema wants, which such files often lack. */
export function describingSections(root: Element): (string | Lines)[] {
  const found = root.child('Properties')
  const identifiers =
    found
      ?.all('Identifiers', 'Identifier')
      .map((it) => textTag('Identifier', it.text, { type: it.attribute('type') ?? 'identifier' })) ?? []
  const fields = ['Title', 'Description', 'SecurityDescriptor'].map((name) => textTag(name, found?.value(name)))
  const fragments = root.child('DescriptiveMetadata')?.children().map(serialise) ?? []
  return [
    found ? block('Properties', {}, fields, identifiers.length > 0 ? block('Identifiers', {}, identifiers) : '') : '',
    fragments.length > 0 ? block('DescriptiveMetadata', {}, fragments) : '',
  ]
}
