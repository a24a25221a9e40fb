/** Writes every field that either the vendor's page or the XSD demands, in the XSD's order. */
import { v5 as nameBasedUuid } from 'uuid'
import type { ArrangedGeneration, ArrangedObject, ArrangedRepresentation } from '../../manifests/arrangement.js'
import type { Wrapped } from '../../manifests/format.js'
import { detached } from '../../model/compact.js'
import type { Use } from '../../model/model.js'
import { baseName, parentOf } from '../../text/names.js'
import { formatTime, nowInMicroseconds, parseTime } from '../../text/time.js'
import { block, document, each, tag, textTag, type Lines } from '../../xml/write.js'
import { DEFAULT_SECURITY_TAG } from './options.js'

export interface Fragment {
  schema: string
  lines: Lines
  /** What it is about, if not the asset. */
  object?: ArrangedObject
}

export const typeOf = ({ use }: ArrangedRepresentation): string => (use === 'preservation' ? 'Preservation' : 'Access')

export function xipFor(
  wrapped: Wrapped,
  representations: readonly ArrangedRepresentation[],
  version: string,
  fragments: Fragment[],
): Lines {
  const { description, pathOf, digestsOf } = wrapped
  const { uuid, title = description.name, summary = title, securityTag = DEFAULT_SECURITY_TAG } = description
  // Derived from the package's own, so that two copies of a package agree.
  const namespace = Buffer.from(uuid.replaceAll('-', ''), 'hex')
  const refFor = (name: string): string => nameBasedUuid(Buffer.from(name), namespace)
  const refs = new Map<ArrangedObject, string>()
  for (const { objects } of representations)
    for (const object of objects) refs.set(object, detached(refFor(`object ${refs.size}`)))
  const eachObject = (render: (object: ArrangedObject, use: Use) => string | Lines): Lines =>
    each(representations, ({ use, objects }) => each(objects, (object) => render(object, use)))
  const security = textTag('SecurityTag', securityTag)
  const created = parseTime(description.created) ?? nowInMicroseconds()

  const representationElements = each(representations, (representation) =>
    block(
      'Representation',
      {},
      textTag('InformationObject', uuid),
      textTag('Name', representation.use === 'preview' ? 'Preview' : (representation.name ?? typeOf(representation))),
      textTag('Type', typeOf(representation)),
      block(
        'ContentObjects',
        {},
        each(representation.objects, (object) => `<ContentObject>${refs.get(object)}</ContentObject>`),
      ),
    ),
  )
  const objectElements = eachObject((object) =>
    tag(
      'ContentObject',
      {},
      `<Ref>${refs.get(object)}</Ref>${textTag('Title', object.title)}${security}<Parent>${uuid}</Parent>`,
    ),
  )
  const generationElements = eachObject((object, use) => {
    const dates = effectiveDates(object.generations, created)
    return object.generations.map(({ label, files, original, active = true }, at) => {
      const bitstreams = tag('Bitstreams', {}, files.map((file) => textTag('Bitstream', pathOf(file))).join(''))
      const about = `<ContentObject>${refs.get(object)}</ContentObject>${textTag('Label', label)}<EffectiveDate>${dates[at]}</EffectiveDate>`
      return tag(
        'Generation',
        { original: original ?? (at === 0 && use === 'preservation'), active },
        about + bitstreams,
      )
    })
  })
  const bitstreamElements = each(description.files, (file) => {
    const fixities = digestsOf(file).map(
      ({ algorithm, value }) =>
        `<Fixity><FixityAlgorithmRef>${algorithm.replace('-', '')}</FixityAlgorithmRef><FixityValue>${value}</FixityValue></Fixity>`,
    )
    const place = `${textTag('Filename', baseName(pathOf(file)))}<FileSize>${file.size}</FileSize>${textTag('PhysicalLocation', parentOf(pathOf(file)))}`
    return tag('Bitstream', {}, place + tag('Fixities', {}, fixities.join('')))
  })
  const metadataElements = each(fragments, ({ schema, lines, object }, at) =>
    block(
      'Metadata',
      { schemaUri: schema },
      textTag('Ref', refFor(`metadata ${at}`)),
      textTag('Entity', object ? refs.get(object) : uuid),
      block('Content', {}, lines),
    ),
  )
  return document(
    block(
      'XIP',
      { xmlns: `http://preservica.com/XIP/v${version}` },
      block(
        'InformationObject',
        {},
        textTag('Ref', uuid),
        textTag('Title', title),
        textTag('Description', summary),
        security,
      ),
      ...[representationElements, objectElements, generationElements, bitstreamElements, metadataElements],
    ),
  )
}

/** Preservica orders generations by their dates, so each is at least a second after the one before. */
function effectiveDates(generations: readonly ArrangedGeneration[], fallback: number): string[] {
  let previous = -Infinity
  return generations.map(({ date }) => formatTime((previous = Math.max(parseTime(date) ?? fallback, previous + 1e6))))
}
