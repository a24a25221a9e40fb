/** XIP 6 to 8. Elements may come in any order, so they are gathered first and linked after. */
import { addTo } from '../../groups.js'
import { compact, NONE } from '../../model/compact.js'
import { parseDigest } from '../../checksums/algorithms.js'
import type { Reading } from '../../manifests/format.js'
import type { Claim, Listing } from '../../manifests/listing.js'
import { References } from '../../manifests/subjects.js'
import { foundRecord, isCarriedRecord, recordsFrom } from '../../manifests/wrapped-metadata.js'
import type { ContentObject, Generation, MetadataRecord, Representation } from '../../model/model.js'
import { baseName, joinPath } from '../../text/names.js'
import { parseTime } from '../../text/time.js'
import { declaredSize, type Element } from '../../xml/element.js'
import type { XmlHandlers } from '../../xml/parse.js'

const flag = (text: string | undefined): boolean | undefined =>
  text === undefined ? undefined : /^(true|1)$/i.test(text)

interface XipObject {
  ref: string
  title: string | undefined
  /** Their `files` are still as the XIP spells them. */
  generations: Generation[]
}

class XipCollector implements XmlHandlers {
  readonly #objects = new Map<string, XipObject>()
  /** The content objects of each Representation, in order. */
  readonly members = new Map<Element, XipObject[]>()
  #lastDate: string | undefined
  readonly bitstreams: (Claim & { reference: string })[] = []

  readonly close = (element: Element): boolean => {
    const representation = element.parent?.name === 'ContentObjects' ? element.parent.parent : undefined
    if (
      element.name === 'ContentObject' &&
      representation?.name === 'Representation' &&
      !representation.parent?.parent
    ) {
      const object = this.#objectOf(element.text)
      addTo(this.members, representation, object)
      return true
    }
    if (!element.parent || element.parent.parent) return false
    if (element.name === 'ContentObject') this.#objectOf(element.value('Ref')).title = element.value('Title')
    else if (element.name === 'Generation') this.#addGeneration(element)
    else if (element.name === 'Bitstream') this.#addBitstream(element)
    else return false
    return true
  }

  get objects(): Iterable<XipObject> {
    return this.#objects.values()
  }

  #objectOf(ref = ''): XipObject {
    const object = this.#objects.get(ref) ?? { ref, title: undefined, generations: NONE }
    this.#objects.set(object.ref, object)
    return object
  }

  #addGeneration(element: Element): void {
    const owner = this.#objectOf(element.value('ContentObject'))
    const date = element.value('EffectiveDate')
    if (date !== this.#lastDate) this.#lastDate = date
    const generation = {
      files: element.all('Bitstreams', 'Bitstream').map(({ text }) => text),
      label: element.value('Label'),
      original: flag(element.attribute('original')),
      active: flag(element.attribute('active')),
      date: this.#lastDate,
    }
    if (owner.generations === NONE) owner.generations = [generation]
    else owner.generations.push(generation)
  }

  #addBitstream(element: Element): void {
    const folder = (element.value('PhysicalLocation') ?? '').replace(/^[/\\]+|[/\\]+$/g, '')
    this.bitstreams.push({
      reference: joinPath(folder, element.value('Filename') ?? ''),
      size: declaredSize(element.value('FileSize')),
      digests: compact(
        element.all('Fixities', 'Fixity').flatMap((fixity) => {
          const value = fixity.value('FixityValue')
          return value === undefined ? [] : [parseDigest(fixity.value('FixityAlgorithmRef') ?? 'unnamed', value)]
        }),
      ),
    })
  }
}

export async function readXip(listing: Listing, path: string): Promise<Reading> {
  const { root, handlers: xip } = await listing.parse(path, 'XIP', () => new XipCollector())
  const assets = root.children('InformationObject')
  if (assets.length !== 1) listing.warn(path, `it has ${assets.length} InformationObjects, and a PAX has exactly one`)
  if (!/^http:\/\/preservica\.com\/XIP\/v[678]\.\d+$/.test(root.namespace)) {
    listing.warn(path, `its namespace, "${root.namespace}", is not that of XIP 6 to 8`)
  }
  for (const { ref, title = ref, generations } of [...xip.members.values()].flat()) {
    if (generations.length === 0) listing.warn(path, `its content object "${title}" has no generation, and so no file`)
  }
  const contents = root.all('Metadata', 'Content').flatMap((content) => content.children())
  const record = contents.find(isCarriedRecord)
  const find = claimBitstreams(listing, xip)
  // A carried record gives the structure itself, but what the generations mention must still be there.
  if (record) for (const { generations } of xip.objects) for (const { files } of generations) files.forEach(find)
  return {
    profile: {
      title: assets[0]?.value('Title'),
      summary: assets[0]?.value('Description'),
      securityTag: assets[0]?.value('SecurityTag'),
      identifiers: root.children('Identifier').flatMap((identifier) => {
        const value = identifier.value('Value')
        return value === undefined ? [] : [{ type: identifier.value('Type'), value }]
      }),
      metadata: metadataOf(root, xip, find),
      structure: record ? [] : linkStructure(root, xip, find),
    },
    record: record && foundRecord(path, record),
  }
}

function metadataOf(root: Element, xip: XipCollector, find: (mention: string) => string | undefined): MetadataRecord[] {
  const references = new References()
  const elements = root.children('Metadata')
  const entities = new Set(elements.map((element) => element.value('Entity')))
  for (const { ref, generations } of xip.objects) {
    const mention = entities.has(ref) ? generations[0]?.files[0] : undefined
    if (mention !== undefined) references.add([ref], [{ level: 'object', path: find(mention) }])
  }
  return elements.flatMap((element) =>
    references.placed(
      recordsFrom(
        element.children('Content').flatMap((content) => content.children()),
        { kind: 'descriptive' },
      ),
      [element.value('Entity') ?? ''],
    ),
  )
}

/** Preservica's other SIP: metadata.xml beside content/. It may hold any number of assets, and is no PAX. */
export async function readSip(listing: Listing, path: string): Promise<void> {
  const { handlers } = await listing.parse(path, 'XIP', () => new XipCollector())
  const base = listing.folders.has('content') ? 'content' : ''
  for (const bitstream of handlers.bitstreams) listing.require([bitstream.reference], bitstream, { base })
}

/** Claims every bitstream, and returns how to find one from a Generation's mention of it. */
function claimBitstreams(listing: Listing, { bitstreams }: XipCollector): (mention: string) => string | undefined {
  const key = (reference: string): string =>
    reference
      .replaceAll('\\', '/')
      .replace(/^(\.?\/)+/, '')
      .normalize('NFC')
  const exact = new Map<string, string | undefined>()
  const loose = new Map<string, (string | undefined)[]>()
  for (const bitstream of bitstreams.splice(0))
    exact.set(bitstream.reference, listing.require([bitstream.reference], bitstream))
  return (mention) => {
    if (exact.has(mention)) return exact.get(mention)
    for (const [reference, path] of loose.size === 0 ? exact : [])
      for (const form of new Set([key(reference), baseName(key(reference))])) addTo(loose, form, path)
    const matches = loose.get(key(mention))
    return matches?.length === 1 ? matches[0] : listing.require([mention], {})
  }
}

function linkStructure(
  root: Element,
  xip: XipCollector,
  find: (mention: string) => string | undefined,
): Representation[] {
  const objectOf = ({ ref, ...object }: XipObject): ContentObject[] => {
    const generations = inDateOrder(object.generations).map((generation) => ({
      ...generation,
      files: generation.files.flatMap((mention) => find(mention) ?? []),
    }))
    const title = object.title ?? baseName(generations[0]?.files[0] ?? ref)
    return generations.length > 0 ? [{ title, generations }] : []
  }
  return root.children('Representation').map((representation) => {
    const name = representation.value('Name')
    const isAccess = /^access$/i.test(representation.value('Type') ?? '')
    const kindOfAccess = /^preview$/i.test(name ?? '') ? 'preview' : 'access'
    return {
      use: isAccess ? kindOfAccess : 'preservation',
      name,
      objects: xip.members.get(representation)?.flatMap(objectOf) ?? [],
    }
  })
}

/** Dates repeat and may be absent; then the original comes first, and otherwise the document's order stands. */
function inDateOrder(generations: Generation[]): Generation[] {
  const isDated = generations.every(({ date }) => parseTime(date) !== undefined)
  const time = ({ date }: Generation): number => (isDated ? (parseTime(date) ?? 0) : 0)
  return generations.toSorted((a, b) => time(a) - time(b) || Number(b.original === true) - Number(a.original === true))
}
