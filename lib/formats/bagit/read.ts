/** BagIt 0.93 to 1.0 (RFC 8493). */
import { parseDigest } from '../../checksums/algorithms.js'
import { failure, warning } from '../../errors.js'
import { enforce } from '../../limits.js'
import { recordText } from '../../record/read.js'
import type { TreeReader } from '../../manifests/format.js'
import { resolvePath } from '../../manifests/hrefs.js'
import type { Listing } from '../../manifests/listing.js'
import { totalSize, type Entry } from '../../model/model.js'
import { hasRawBytes } from '../../text/names.js'
import { evidentEncoding, knowsEncoding, NOT_UTF8, withLegacyBytes } from '../../text/encodings.js'
import { decodePath, furtherTags, linesOf, OUR_TAGS, OWNER_TAG, parseTags, RECORD_FILE } from './tag-files.js'

const DECLARATION = 'bagit.txt'
/** For one manifest, which has as much room again for faults. More would tell nobody anything. */
const MOST_WARNINGS = 100
const MANIFEST = /^(tag)?manifest-([\w-]+)\.txt$/

interface Bag {
  listing: Listing
  /** Version 1.0 is stricter than the drafts before it. */
  isStrict: boolean
  encoding: string
}

const inPayload = (path: string): boolean => path.startsWith('data/')

/** Of a file that is held whole. */
function tagLines(path: string, bytes: Buffer, encoding: string): string[] {
  enforce('xmlText', bytes.length, path, 'its size')
  return [...linesOf(path, bytes, encoding)]
}

export const readBag: TreeReader = async (listing) => {
  const tagFiles = listing.filesIn('')
  const manifests = tagFiles.filter((path) => MANIFEST.test(path))
  if (!tagFiles.includes(DECLARATION) && !(manifests.length > 0 && listing.folders.has('data'))) return undefined

  const bag = await readDeclaration(listing)
  const payload = [...listing.files].filter(([path]) => inPayload(path))
  const payloadManifests = manifests.filter((path) => path.startsWith('manifest'))
  if (payloadManifests.length === 0) listing.fail('manifest-*.txt', 'the bag has no payload manifest')
  if (!listing.folders.has('data')) listing.warn('data', 'the bag has no payload folder')
  await readFetchFile(bag)

  const listedIn = new Map<string, Set<string>>()
  for (const manifest of manifests) listedIn.set(manifest, await readManifest(bag, manifest))
  for (const [path] of payloadManifests.length > 0 ? payload : []) {
    const lacking = payloadManifests.filter((manifest) => !listedIn.get(manifest)?.has(path))
    if (lacking.length === payloadManifests.length) {
      listing.findings.push(failure('FILE_UNLISTED', path, "it is in the bag's payload, but in no manifest"))
    } else if (lacking.length > 0 && bag.isStrict)
      listing.fail(lacking[0], `it does not list ${path}, as each manifest must`)
  }
  await listing.followLinks()
  // Tag files need be in no manifest.
  for (const [path, file] of listing.files) if (!inPayload(path)) listing.listed.add(file)

  const infoPath = ['bag-info.txt', 'package-info.txt'].find((path) => tagFiles.includes(path))
  const info = infoPath ? await listing.load(infoPath) : undefined
  const infoLines = info ? tagLines(infoPath ?? '', info, bag.encoding) : []
  if (infoLines.some(hasRawBytes)) listing.findings.push(warning('ENCODING_GUESSED', infoPath, NOT_UTF8))
  const tags = parseTags(infoLines.map(withLegacyBytes))
  // In a bag of ours the file is not content, so one that someone has added to is carried as a record.
  const added = tagFiles.includes(RECORD_FILE) ? tags.filter(([label]) => !OUR_TAGS.includes(label)) : []
  const isAddedTo = added.length > 0
  const valuesOf = (label: string): string[] =>
    tags.flatMap(([it, value]) => (it.toLowerCase() === label && value ? [value] : []))
  checkOxum(
    listing,
    infoPath,
    valuesOf('payload-oxum')[0],
    payload.map(([, file]) => listing.behind(file)),
  )
  return {
    profile: {
      title: valuesOf('title')[0],
      summary: valuesOf('external-description')[0],
      owner: valuesOf(OWNER_TAG.toLowerCase())[0],
      tags: isAddedTo ? added.map(([label, value]) => ({ label, value })) : undefined,
      identifiers: valuesOf('external-identifier').map((value) => ({ type: 'External-Identifier', value })),
      metadata: infoPath
        ? [{ kind: 'descriptive', name: infoPath, mediaType: 'text/plain', body: (isAddedTo && info) || infoPath }]
        : [],
    },
    tagsNow: infoPath ? (written) => furtherTags(tags, written) : undefined,
    record: tagFiles.includes(RECORD_FILE)
      ? { label: RECORD_FILE, text: recordText(RECORD_FILE, await listing.load(RECORD_FILE)) }
      : undefined,
  }
}

async function readDeclaration(listing: Listing): Promise<Bag> {
  const bag = { listing, isStrict: false, encoding: 'utf-8' }
  const fail = (message: string): Bag => {
    listing.fail(DECLARATION, message)
    return bag
  }
  if (!listing.files.has(DECLARATION)) return fail('the bag lacks this file, which every bag must have')
  const bytes = await listing.load(DECLARATION)
  const lines = tagLines(DECLARATION, bytes, 'utf-8')
  const tags = new Map(parseTags(lines).map(([label, value]) => [label.toLowerCase(), value]))
  const version = tags.get('bagit-version') ?? ''
  const encoding = tags.get('tag-file-character-encoding')
  bag.isStrict = parseInt(version) >= 1
  if (encoding && knowsEncoding(encoding)) bag.encoding = encoding

  if (evidentEncoding(bytes)) fail('it must be UTF-8 with no byte-order mark; save it again as that')
  if (!/^\d+\.\d+$/.test(version)) fail(`its BagIt-Version, "${version}", is not of the form M.N`)
  else if (!/^(0\.9[3-7]|1\.0)$/.test(version))
    listing.warn(DECLARATION, `version ${version} is unknown, and is read as the nearest`)
  if (bag.isStrict && lines.some((line) => /^[^:]*\s:/.test(line))) fail('it has white space before a colon')
  if (!encoding) return fail('it has no Tag-File-Character-Encoding')
  return knowsEncoding(encoding) ? bag : fail(`its Tag-File-Character-Encoding, ${encoding}, is unknown`)
}

/** Version 1.0 encodes `%` in paths, and many tools that claim it do not. */
function spellingOf({ listing, isStrict }: Bag, written: string): string {
  const spellings = isStrict ? [decodePath(written), written] : [written, decodePath(written)]
  return spellings.find((path) => listing.files.has(path)) ?? (spellings[0] as string)
}

/** Returns the paths that it lists. */
async function readManifest(bag: Bag, manifest: string): Promise<Set<string>> {
  const { listing, isStrict, encoding } = bag
  const [, isTagManifest, algorithm = ''] = MANIFEST.exec(manifest) ?? []
  const seen = new Map<string, string>()
  const paths = new Set<string>()
  const reported = new Set<string>()
  function report(message: string, isFault = true): void {
    const key = `${isFault} ${message}`
    const isTooMany = reported.size >= MOST_WARNINGS * (isFault ? 2 : 1)
    if (!isTooMany && !reported.has(key)) listing[isFault ? 'fail' : 'warn'](manifest, message)
    if (!isTooMany) reported.add(key)
  }
  function readLine(line: string, number: number): void {
    const [, value, written] = /^\s*(\S+)[ \t]+\*?(.+)$/s.exec(line) ?? []
    if (value === undefined || written === undefined) return report(`line ${number} is not a checksum and a path`)
    const digest = parseDigest(algorithm, value)
    const path = listing.require([spellingOf(bag, written)], { digests: [digest] })
    if (path === undefined) return void (/^[\w+.-]+:/.test(written) && report(`${written} is not a path in the bag`))
    if (!isTagManifest && !inPayload(path)) report(`it lists ${path}, which is outside the payload`)
    if (seen.has(written)) {
      const differs = seen.get(written) !== digest.value
      report(`it lists ${path} twice${differs ? ', with different checksums' : ''}`, differs || isStrict)
    }
    enforce('entries', seen.set(written, digest.value).size, manifest, 'the number of its entries')
    paths.add(path)
  }
  let number = 0
  for (const line of linesOf(manifest, await listing.load(manifest), encoding)) {
    number++
    if (line.trim() !== '') readLine(line, number)
  }
  return paths
}

async function readFetchFile(bag: Bag): Promise<void> {
  const { listing, encoding } = bag
  if (!listing.files.has('fetch.txt')) return
  for (const line of linesOf('fetch.txt', await listing.load('fetch.txt'), encoding)) {
    const [, url, written] = /^(\S+)\s+\S+\s+(.+)$/s.exec(line) ?? []
    if (written === undefined || listing.find(spellingOf(bag, written)) !== undefined) continue
    const path = resolvePath('', spellingOf(bag, written))
    if (path === undefined || !inPayload(path))
      listing.fail('fetch.txt', `it names ${written}, which is outside the payload`)
    else listing.missing(path, `it is still to be fetched from ${url}, which arcpipe never does`)
  }
}

function checkOxum(listing: Listing, infoPath: string | undefined, oxum: string | undefined, payload: Entry[]): void {
  const actual = `${totalSize(payload)}.${payload.length}`
  // Where files are missing or unlisted, that has been said already.
  if (oxum === undefined || oxum === actual || listing.findings.some(({ severity }) => severity === 'error')) return
  listing[/^\d+\.\d+$/.test(oxum) ? 'fail' : 'warn'](
    infoPath,
    `its Payload-Oxum is ${oxum}, but the payload's is ${actual}`,
  )
}
