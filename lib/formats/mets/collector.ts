/** Gathers a METS 1 or METS 2 document's files, metadata and divisions as it is parsed. */
import { isDeepStrictEqual } from 'node:util'
import { compact } from '../../model/compact.js'
import { mergeDigests, parseDigest, unnamedDigests } from '../../checksums/algorithms.js'
import type { Claim } from '../../manifests/listing.js'
import { isCarriedRecord, unwrapMetadata } from '../../manifests/wrapped-metadata.js'
import type { Digest, MetadataKind, MetadataRecord } from '../../model/model.js'
import { declaredSize, wholeNumber, type Element } from '../../xml/element.js'
import type { XmlHandlers } from '../../xml/parse.js'
import { SECTION_KINDS } from './vocabulary.js'

export interface Group {
  id?: string
  use?: string
  /** The IDs of its metadata, and of that of the groups around it. */
  about?: string[]
}

export interface MetsFile extends Claim {
  id: string
  digests: Digest[]
  hrefs: string[]
  /** The IDs of its metadata. */
  about: string[]
  /** Those of its streams, and of the files in it. */
  aboutParts?: string[]
  group: Group
  /** Files that share this are versions of one thing. */
  family?: string
  inline?: Buffer
}

export interface Section {
  /** Its own ID, and that of the section around it. */
  ids: string[]
  kind: MetadataKind
  reference?: Claim & { href: string }
  records: MetadataRecord[]
}

export interface Division {
  type?: string
  label?: string
  order?: number
  /** The IDs of its metadata. */
  about: string[]
  /** IDs of files, or of file groups. */
  pointers: string[]
  /** Other METS documents. */
  documents: string[]
  divisions: Division[]
}

const NO_GROUP: Group = {}

const hrefOf = (element: Element): string | undefined => element.attribute('href') ?? element.attribute('LOCREF')
const idsIn = (text: string | undefined): string[] => text?.split(/\s+/) ?? []

const metadataIdsOf = (element: Element): string[] =>
  compact(['ADMID', 'MDID', 'DMDID'].flatMap((name) => idsIn(element.attribute(name))))

const inheritedIdsOf = (group: Element | undefined): string[] =>
  group ? [...metadataIdsOf(group), ...inheritedIdsOf(group.ancestor('fileGrp'))] : []

function claimOf(element: Element, unnamed: (text: string) => Digest | undefined): Claim & { digests: Digest[] } {
  const value = element.attribute('CHECKSUM')
  const type = element.attribute('CHECKSUMTYPE')
  const digestOf = (text: string): Digest =>
    (type === undefined ? unnamed(text) : undefined) ?? parseDigest(type ?? 'unnamed', text)
  return {
    size: declaredSize(element.attribute('SIZE')),
    mediaType: element.attribute('MIMETYPE'),
    digests: value === undefined ? [] : [digestOf(value)],
  }
}

/** Only the outermost layer of a PREMIS file object describes the bytes as they are stored. */
function premisOf(section: Element, withFacts: boolean): Claim | undefined {
  const level = (it: Element): number => wholeNumber(it.value('compositionLevel')) ?? 0
  const [outermost] = section
    .descendants('objectCharacteristics')
    .filter(({ parent }) => !/(bitstream|representation)$/i.test(parent?.attribute('type') ?? ''))
    .sort((a, b) => level(b) - level(a))
  if (!outermost) return undefined
  const digests = outermost.children('fixity').flatMap((fixity) => {
    const value = fixity.value('messageDigest')
    return value === undefined ? [] : [parseDigest(fixity.value('messageDigestAlgorithm') ?? 'unnamed', value)]
  })
  const claim = { digests: compact(digests), size: declaredSize(outermost.value('size')) }
  if (!withFacts) return claim
  const identifiers = (outermost.parent?.children('objectIdentifier') ?? []).flatMap((it) => {
    const type = it.value('objectIdentifierType')
    const value = it.value('objectIdentifierValue')
    return value === undefined || /^local$/i.test(type ?? '') ? [] : [{ type, value }]
  })
  const created = outermost.value('creatingApplication', 'dateCreatedByApplication')
  return identifiers.length > 0 || created !== undefined
    ? { ...claim, created, identifiers: compact(identifiers) }
    : claim
}

/** Rosetta's DNX: sections of records of keys. */
function dnxOf(section: Element): Claim | undefined {
  const recordsIn = (id: string): Element[] =>
    section
      .all('mdWrap', 'xmlData', 'dnx', 'section')
      .flatMap((it) => (it.attribute('id') === id ? it.children('record') : []))
  const valueOf = (record: Element | undefined, id: string): string | undefined =>
    record?.children('key').find((key) => key.attribute('id') === id)?.text || undefined
  const digests = recordsIn('fileFixity').flatMap((record) => {
    const value = valueOf(record, 'fixityValue')
    return value === undefined ? [] : [parseDigest(valueOf(record, 'fixityType') ?? 'unnamed', value)]
  })
  const size = declaredSize(valueOf(recordsIn('generalFileCharacteristics')[0], 'fileSizeBytes'))
  return digests.length > 0 || size !== undefined ? { digests, size } : undefined
}

/** The first size and date count, and every digest and identifier. */
export function combined(first: Claim | undefined, second: Claim): Claim {
  if (!first) return second
  const { identifiers: known = [] } = first
  const further = second.identifiers?.filter(({ value }) => !known.some((it) => it.value === value)) ?? []
  return {
    size: first.size ?? second.size,
    digests: mergeDigests(first.digests, second.digests),
    created: first.created ?? second.created,
    identifiers: further.length > 0 ? [...known, ...further] : first.identifiers,
  }
}

export class MetsCollector implements XmlHandlers {
  readonly files: MetsFile[] = []
  /** Those that hold or refer to a record. */
  readonly sections: Section[] = []
  /** By a section's ID: what its PREMIS or DNX says of a file, unless a later section has replaced it. */
  readonly premis = new Map<string, Claim>()
  /** The outermost division of each structMap. */
  readonly maps: Division[] = []
  /** Of files and file groups, and those that divisions have pointed to before they were seen. */
  readonly ids = new Set<string | undefined>()
  readonly pointers = new Set<string>()
  record: Element | undefined
  readonly #unnamed = unnamedDigests()
  readonly #groups = new Map<Element, Group>()
  readonly #openDivisions: Division[] = []
  #aboutParts: string[] | undefined
  /** A document of ours ends in a carried record that says all of each file, which then need not be held twice. */
  awaitsRecord = false

  constructor(private readonly mayAwaitRecord = true) {}

  readonly open = (element: Element): void => {
    if (['file', 'fileGrp', 'stream'].includes(element.name)) this.ids.add(element.attribute('ID'))
    if ((element.name === 'stream' || element.name === 'file') && element.ancestor('file'))
      (this.#aboutParts ??= []).push(...metadataIdsOf(element))
    if (element.name === 'amdSec' && this.mayAwaitRecord)
      this.awaitsRecord ||= /^arcpipe /.test(element.parent?.value('metsHdr', 'agent', 'name') ?? '')
    if (element.name !== 'div' || element.ancestor('xmlData')) return
    const [type, label, order] = ['TYPE', 'LABEL', 'ORDER'].map((name) => element.attribute(name))
    const division = {
      type,
      label,
      order: wholeNumber(order),
      about: metadataIdsOf(element),
      pointers: [],
      documents: [],
      divisions: [],
    }
    ;(this.#openDivisions.at(-1)?.divisions ?? this.maps).push(division)
    this.#openDivisions.push(division)
  }

  readonly close = (element: Element): boolean => {
    const { name } = element
    const isSection = name === 'md' || SECTION_KINDS.has(name)
    if ((!isSection && name !== 'file' && name !== 'div') || element.ancestor('xmlData')) return false
    if (isSection) this.#addSection(element)
    else if (name === 'div') this.#closeDivision(element)
    // A file inside a file is a member of it, and is not in the package by itself.
    else if (!element.ancestor('file')) this.#addFile(element)
    return true
  }

  #addSection(element: Element): void {
    const use = element.attribute('USE') ?? element.parent?.attribute('USE') ?? ''
    const kind = SECTION_KINDS.get(element.name) ?? SECTION_KINDS.get(use.toUpperCase()) ?? 'other'
    const ids = [element.attribute('ID'), element.parent?.parent && element.parent.attribute('ID')].filter(
      (id) => id !== undefined,
    )
    const reference = element.child('mdRef')
    const wrapper = element.child('mdWrap')
    const href = reference && hrefOf(reference)
    const premis = premisOf(element, !this.awaitsRecord) ?? dnxOf(element)
    const isCurrent = !/^(superseded|deleted)$/i.test(element.attribute('STATUS') ?? '')
    const about = { kind, category: wrapper?.attribute('MDTYPE'), name: ids[0] ?? kind }
    this.record ??= wrapper?.child('xmlData')?.children().find(isCarriedRecord)
    if (premis && isCurrent) for (const id of ids) this.premis.set(id, combined(this.premis.get(id), premis))
    const section = {
      ids: compact(ids),
      kind,
      reference: reference && href !== undefined ? { ...claimOf(reference, this.#unnamed), href } : undefined,
      records:
        wrapper && !premis && !/^PREMIS/.test(about.category ?? '')
          ? unwrapMetadata(wrapper, about, wrapper.attribute('MIMETYPE'))
          : [],
    }
    if (section.reference || section.records.length > 0) this.sections.push(section)
  }

  #addFile(element: Element): void {
    const holder = element.ancestor('fileGrp')
    const use = element.attribute('USE') ?? holder?.attribute('USE') ?? holder?.ancestor('fileGrp')?.attribute('USE')
    if (holder && !this.#groups.has(holder))
      this.#groups.set(holder, {
        id: holder.attribute('ID'),
        use: holder.attribute('USE') ?? use,
        about: inheritedIdsOf(holder),
      })
    const { size, mediaType, digests } = claimOf(element, this.#unnamed)
    const base64 = element.value('FContent', 'binData')
    const about = metadataIdsOf(element)
    const inPremis = this.premis.get(about[0] ?? '')?.digests
    const owned = element.attribute('OWNERID')
    const facts = {
      created: element.attribute('CREATED'),
      identifiers: owned === undefined ? undefined : [{ type: 'OWNERID', value: owned }],
    }
    const file: MetsFile = {
      size,
      mediaType,
      // Most say the same twice.
      digests: inPremis && isDeepStrictEqual(inPremis, digests) ? inPremis : digests,
      id: element.attribute('ID') ?? '',
      hrefs: compact(element.children('FLocat').flatMap((location) => hrefOf(location) ?? [])),
      about,
      group: (holder && this.#groups.get(holder)) ?? NO_GROUP,
      family: element.attribute('GROUPID'),
      inline: base64 === undefined ? undefined : Buffer.from(base64, 'base64'),
    }
    if (!this.record && (facts.created ?? owned) !== undefined) Object.assign(file, facts)
    if (this.#aboutParts) file.aboutParts = this.#aboutParts
    this.#aboutParts = undefined
    this.files.push(file)
  }

  #closeDivision(element: Element): void {
    const division = this.#openDivisions.pop() as Division
    const pointers = element.children('fptr').flatMap((pointer) => [pointer, ...pointer.descendants('area')])
    division.pointers = compact(pointers.flatMap((pointer) => pointer.attribute('FILEID') ?? []))
    division.about = compact([...division.about, ...pointers.flatMap(metadataIdsOf)])
    for (const id of division.pointers) if (!this.ids.has(id)) this.pointers.add(id)
    division.documents = compact(element.children('mptr').flatMap((pointer) => hrefOf(pointer) ?? []))
    if (division.divisions.every(({ order }) => order !== undefined)) {
      division.divisions.sort((a, b) => (a.order ?? 0) - (b.order ?? 0))
    }
    division.divisions = compact(division.divisions)
    // A carried record gives the structure itself.
    if (this.record && division.divisions.length + division.documents.length === 0)
      this.#openDivisions.at(-1)?.divisions.pop()
  }
}
