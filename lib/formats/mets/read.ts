import { classOf } from '../../manifests/class-types.js'
import type { Reading, Surroundings } from '../../manifests/format.js'
import { isRemote, isUnencoded, percentDecoded } from '../../manifests/hrefs.js'
import { joinedCheck } from '../../manifests/joined-check.js'
import type { Claim, Listing, Reference } from '../../manifests/listing.js'
import { guessMediaType } from '../../manifests/media-types.js'
import { foundRecord } from '../../manifests/wrapped-metadata.js'
import {
  wholePiece,
  type Entry,
  type JointCheck,
  type MetadataRecord,
  type Relation,
  type Representation,
} from '../../model/model.js'
import { baseName, joinPath, parentOf } from '../../text/names.js'
import { fromArray } from '../../streams/stage.js'
import type { Element } from '../../xml/element.js'
import { readXml } from '../../xml/parse.js'
import { combined, MetsCollector, type Division, type MetsFile, type Section } from './collector.js'
import { elsewhere, relocated } from './locate.js'
import { referencesIn, structureOf, type Located } from './structure.js'
import { DIV } from './vocabulary.js'

export async function readMets(
  listing: Listing,
  { within = '', manifest }: Surroundings,
): Promise<Reading | undefined> {
  const path =
    manifest ?? (await listing.findDocument(within, 'mets', /^mets(\.[0-9a-f-]{36})?\.xml$/i, /\.(xml|mets)$/i))
  if (path === undefined) return undefined
  const gathered: Gathered = { visited: new Set(), structure: [], metadata: [], relations: [], checks: [] }
  const { root, record } = await readDocument(listing, path, gathered)
  const { structure, metadata, relations, checks } = gathered
  const identifier = root.attribute('OBJID')
  return {
    profile: {
      title: root.attribute('LABEL'),
      ...classOf(root.attribute('TYPE')),
      owner: root
        .all('metsHdr', 'agent')
        .find((it) => it.attribute('ROLE') === 'IPOWNER')
        ?.value('name'),
      identifiers: [
        ...(identifier === undefined ? [] : [{ type: 'OBJID', value: identifier }]),
        ...root.all('metsHdr', 'altRecordID').map((it) => ({ type: it.attribute('TYPE'), value: it.text })),
      ],
      structure,
      metadata,
      relations,
    },
    record: record && foundRecord(path, record),
    checks,
  }
}

interface Gathered {
  visited: Set<string>
  structure: Representation[]
  metadata: MetadataRecord[]
  relations: Relation[]
  checks: JointCheck[]
}

/** One of ours from which someone has taken the record is read again, as any other tool's. */
async function collect(listing: Listing, path: string): Promise<{ root: Element; handlers: MetsCollector }> {
  const parsed = await listing.parse(path, 'mets', () => new MetsCollector())
  if (!parsed.handlers.awaitsRecord || parsed.handlers.record) return parsed
  return readXml(
    path,
    () => listing.body(path),
    () => new MetsCollector(false),
  )
}

async function readDocument(
  listing: Listing,
  path: string,
  gathered: Gathered,
): Promise<{ root: Element; record?: Element }> {
  gathered.visited.add(path)
  const { root, handlers: mets } = await collect(listing, path)
  const how = { base: parentOf(path), encoded: !mets.files.some(({ hrefs }) => hrefs.some(isUnencoded)) }

  const moved = relocated(listing, mets.files, how)
  const isHere = (file: MetsFile): boolean =>
    moved.has(file) || file.hrefs.some((href) => listing.find(href, how) !== undefined)
  // HathiTrust lists the pages, and the zip that they are in. That is checked as one file.
  const arePacked = mets.files.some(
    (file) => /\bzip\b/i.test(file.group.use ?? '') && file.hrefs.some((href) => /\.zip$/i.test(href)) && isHere(file),
  )

  const located = mets.files.flatMap((file): Located[] => {
    const claim = claimFor(file, mets.premis)
    // After a reingest, Archivematica still lists what it has removed.
    const mayBeAbsent = (arePacked && !/\bzip\b/i.test(file.group.use ?? '')) || /^deleted$/i.test(file.group.use ?? '')
    if (mayBeAbsent && !isHere(file)) return []
    if (file.inline && !isHere(file)) {
      gathered.checks.push(inlineCheck(listing.files.get(path) as Entry, path, file, claim))
      return []
    }
    if (file.hrefs.length === 0) listing.warn(path, `its file ${file.id} has no location`)
    const place = moved.get(file)
    const found = place === undefined ? listing.require(file.hrefs, claim, how) : listing.require([place], claim)
    // A carried record gives the structure itself.
    return found === undefined || mets.record !== undefined ? [] : [Object.assign(file, { path: found })]
  })
  const dangling = [...mets.pointers].filter((id) => !mets.ids.has(id))
  if (dangling.length > 0)
    listing.warn(path, `its structMap points to IDs that it does not have: ${dangling.slice(0, 3).join(', ')}`)
  const references = referencesIn(mets.sections.length > 0 ? located : [], mets.sections.length > 0 ? mets.maps : [])
  for (const section of mets.sections)
    for (const record of references.placed(recordsOf(listing, section, how), section.ids))
      gathered.metadata.push(record)

  const nested = mets.maps.flatMap((map) => pointedTo(listing, map, how, gathered.relations))
  // An E-ARK package need not point to the METS of a representation, or even list it. In one of ours, that would be content.
  const isRoot = gathered.visited.size === 1 && mets.record === undefined
  if (isRoot) nested.push(...representationsIn(listing, how.base))
  const documents = new Set(nested)
  gathered.structure.push(
    ...structureOf(
      located.filter((file) => !documents.has(file.path)),
      mets.maps,
    ),
  )
  for (const inner of nested) {
    if (listing.files.has(inner) && !gathered.visited.has(inner)) await readDocument(listing, inner, gathered)
  }
  return { root, record: mets.record }
}

const representationsIn = ({ folders, files }: Listing, base: string): string[] =>
  [...folders.keys()].flatMap((folder) =>
    parentOf(folder) === joinPath(base, 'representations') && files.has(`${folder}/METS.xml`)
      ? [`${folder}/METS.xml`]
      : [],
  )

/** Fixity may be in the file's attributes, in PREMIS that it refers to, or in both. */
function claimFor(file: MetsFile, premis: ReadonlyMap<string, Claim>): Claim {
  const claims = file.about.flatMap((id) => premis.get(id) ?? [])
  const { size, digests, created, identifiers, mediaType } = file
  return { ...claims.reduce(combined, { size, digests, created, identifiers }), mediaType }
}

function inlineCheck(
  manifest: Entry,
  path: string,
  { id, inline }: MetsFile,
  { size, digests = [] }: Claim,
): JointCheck {
  const part: Entry = { path, kind: 'file', size: inline?.length ?? 0 }
  const joined = { subject: `inline file ${id}`, path, parts: [part], decoders: [], size, digests }
  return joinedCheck(joined, [manifest], () => fromArray([[wholePiece(part, inline)]]))
}

function recordsOf(
  listing: Listing,
  { kind, reference, records }: Section,
  how: Required<Reference>,
): MetadataRecord[] {
  const place =
    reference && listing.find(reference.href, how) === undefined ? elsewhere(listing, reference.href, how) : undefined
  const path =
    reference &&
    (place === undefined ? listing.mention(reference.href, reference, how) : listing.mention(place, reference))
  if (path === undefined) return records
  return [
    ...records,
    { kind, name: baseName(path), mediaType: reference?.mediaType ?? guessMediaType(path), body: path },
  ]
}

/** The paths of the METS documents that are part of this package. Pointers to other packages become relations. */
function pointedTo(listing: Listing, division: Division, how: Reference, relations: Relation[]): string[] {
  const own = division.documents.flatMap((href) => {
    if (division.type === DIV.class || division.type === DIV.related) {
      relations.push({
        role: division.type === DIV.class ? 'class' : 'related',
        target: division.label ?? percentDecoded(href),
      })
    } else if (isRemote(href) || /^\d+(\.\d+)*\/[^/.]+$/.test(href)) {
      // The second form is a bare handle, by which DSpace names the parent of an item.
      relations.push({ role: 'related', target: href })
    } else if (/^DSpace /i.test(division.type ?? '')) {
      // The members of a collection are packages of their own.
      relations.push({ role: 'related', target: href })
    } else return listing.require([href], {}, how) ?? []
    return []
  })
  return [...own, ...division.divisions.flatMap((child) => pointedTo(listing, child, how, relations))]
}
