/** The files under a package's root, and what its manifests say of them. Format readers work through this. */
import { mergeDigests } from '../checksums/algorithms.js'
import { ArcpipeError, failure, warning, type Finding } from '../errors.js'
import { addTo } from '../groups.js'
import type { ByteStream, Digest, Entry, Identifier } from '../model/model.js'
import { onDemand } from '../installed/packages.js'
import { baseName, isWithin, parentOf } from '../text/names.js'
import { formatTime, parseTime, plausibleTime } from '../text/time.js'
import { bodyOf, headOf, loadFile, type Tree } from '../streams/tree.js'
import type { Element } from '../xml/element.js'
import { readXml, rootName, type XmlHandlers } from '../xml/parse.js'
import { isRemote, looseForms, readingsOf, resolvePath } from './hrefs.js'
import { fileBehind, isOfItsText, linkTargets } from './links.js'

export interface Claim {
  size?: number
  digests?: Digest[]
  mediaType?: string
  /** When the file was made, as the manifest spells that. */
  created?: string
  identifiers?: Identifier[]
}

export interface Reference {
  /** The folder that the reference is relative to. */
  base?: string
  /** Whether to try percent-decoding first. */
  encoded?: boolean
}

/** Files with other names are looked into as well, but not without end. */
const MOST_SNIFFED = 32

const folded = (path: string): string => path.normalize('NFC').toLowerCase()

export class Listing {
  /** By path from the root. */
  readonly files = new Map<string, Entry>()
  readonly folders = new Map<string, Entry>()
  readonly findings: Finding[] = []
  /** Files that a manifest mentions. */
  readonly listed = new Set<Entry>()
  /** The manifests themselves, and what else belongs to the format rather than to its payload. */
  readonly own = new Set<Entry>()
  readonly #missing = new Set<string>()
  readonly #rootNames = new Map<Entry, string | undefined>()
  /** What is claimed of symbolic links, until it is known what they lead to. */
  readonly #linkClaims: [path: string, claim: Claim][] = []
  readonly #followed = new Map<Entry, Entry>()
  /** Which files a claim counts for. Of the others, a manifest further out has the say. */
  accepts: (file: Entry) => boolean = () => true
  /** A claim has counted. */
  hasClaimed = false
  readonly #stems = this.#indexBy((path) => [path.replace(/\.[^./]*$/, '')])
  readonly #folded = this.#indexBy((path) => [folded(path)])
  readonly #looseIndex = this.#indexBy(looseForms)

  constructor(
    readonly tree: Tree,
    readonly root = '',
    /** The source is this one document, and no folder or container. */
    readonly isDocument = false,
  ) {
    for (const file of tree.files) if (isWithin(file.path, root)) this.files.set(this.pathOf(file), file)
    for (const folder of tree.folders) {
      if (folder.path !== root && isWithin(folder.path, root)) this.folders.set(this.pathOf(folder), folder)
    }
  }

  /** The path from the root of one of the tree's entries. */
  pathOf({ path }: Entry): string {
    return this.root === '' ? path : path.slice(this.root.length + 1)
  }

  filesIn(folder: string): string[] {
    return [...this.files].flatMap(([path, { kind }]) => (kind === 'file' && parentOf(path) === folder ? [path] : []))
  }

  /** The files whose paths are this and a suffix. */
  filesWithStem(stem: string): string[] {
    return this.#stems().get(stem) ?? []
  }

  /** The only file whose path is this but for the case of its letters. */
  findInAnyCase(path: string): string | undefined {
    const found = this.#folded().get(folded(path))
    return found?.length === 1 ? found[0] : undefined
  }

  /**
   * Finds the XML document in a folder that has a certain root element. One under a `reserved` name must have it;
   * failing those, the only other document with that root is taken.
   */
  async findDocument(folder: string, root: string, reserved: RegExp, others?: RegExp): Promise<string | undefined> {
    const paths = this.filesIn(folder).sort()
    const named = paths.filter((path) => reserved.test(baseName(path)))
    const sniffed = paths.filter((path) => this.isDocument || others?.test(path)).slice(0, MOST_SNIFFED)
    const found: string[] = []
    for (const path of named.length > 0 ? named : sniffed) if ((await this.#rootOf(path)) === root) found.push(path)
    if (named.length === 0 && found.length > 1) {
      this.tree.findings.push(
        warning('MANIFEST_UNUSED', found[0], `${found[1]} is a manifest too, so the folder is taken as plain files`),
      )
    }
    if (named.length === 0) return found.length === 1 ? found[0] : undefined
    if (found.length > 1) this.warn(found[0], `${found[1]} is a manifest too, and is taken as an ordinary file`)
    const path = found[0] ?? named[0] ?? ''
    const actual = await this.#rootOf(path)
    // With no root element in sight, the parser will either find it further on or say what is wrong.
    if (actual === root || actual === undefined) return path
    throw notManifest(path, actual, root)
  }

  load(path: string): Promise<Buffer> {
    return loadFile(this.tree, this.#adopt(path))
  }

  body(path: string): ByteStream {
    return bodyOf(this.tree, this.#adopt(path))
  }

  async parse<Handlers extends XmlHandlers>(
    path: string,
    expectedRoot: string,
    createHandlers: () => Handlers,
  ): Promise<{ root: Element; handlers: Handlers; encoding?: string }> {
    const parsed = await readXml(path, () => this.body(path), createHandlers)
    if (parsed.root.name !== expectedRoot) throw notManifest(path, parsed.root.name, expectedRoot)
    this.findings.push(...parsed.findings)
    return parsed
  }

  /** The path of the file that a reference means, if it is there. */
  find(reference: string, { base = '', encoded = false }: Reference = {}): string | undefined {
    if (base === '' && this.files.has(reference) && !(encoded && reference.includes('%'))) return reference
    const paths: string[] = []
    for (const reading of readingsOf(reference, encoded)) {
      const path = resolvePath(base, reading)
      if (path !== undefined && this.files.has(path)) return path
      if (path !== undefined) paths.push(path)
    }
    const candidates = paths.flatMap(looseForms).map((form) => this.#looseIndex().get(form))
    return candidates.find((found) => found?.length === 1)?.[0]
  }

  claim(path: string, claim: Claim = {}): Entry {
    const entry = this.files.get(path) as Entry
    this.listed.add(entry)
    if (entry.kind === 'link') this.#linkClaims.push([path, claim])
    else this.#apply(entry, claim)
    return entry
  }

  /**
   * Tools that make manifests read through links. What is claimed of a link to a file of the package is claimed of
   * that file. Any other link is never followed, and is left to `unfollowed`.
   */
  async followLinks(unfollowed = (link: Entry, claim: Claim) => this.#apply(link, claim)): Promise<void> {
    if (this.#linkClaims.length === 0) return
    const targets = await linkTargets(this.tree, this.files)
    for (const [path, claim] of this.#linkClaims.splice(0)) {
      const link = this.files.get(path) as Entry
      const file = fileBehind(path, targets, this.files)
      if (await isOfItsText(claim, targets.get(path) as Buffer)) this.#apply(link, claim)
      else if (!file) unfollowed(link, claim)
      else {
        this.#followed.set(link, file)
        this.#apply(file, claim)
      }
    }
  }

  /** The file that a link was found to lead to, or else the entry itself. */
  behind(entry: Entry): Entry {
    return this.#followed.get(entry) ?? entry
  }

  #apply(entry: Entry, { size, digests, mediaType, created, identifiers }: Claim): void {
    if (!this.accepts(entry)) return
    this.hasClaimed = true
    if (digests?.length) entry.declared = mergeDigests(entry.declared, digests)
    if (size !== undefined && size !== entry.size) entry.declaredSize = size
    entry.mediaType ??= mediaType
    if (identifiers?.length) entry.identifiers ??= identifiers
    const time = plausibleTime(parseTime(created) ?? NaN)
    if (time !== undefined) entry.attributes = { creation_time: formatTime(time), ...entry.attributes }
  }

  /**
   * Claims a file that must be at one of these places. Where it is at none, it is reported as missing, or as
   * remote. Returns its path, also if it is missing.
   */
  require(references: readonly string[], claim: Claim, how: Reference = {}): string | undefined {
    const found = references.flatMap((reference) => this.find(reference, how) ?? [])
    for (const path of found) this.claim(path, claim)
    if (found.length > 0) return found[0]
    const local = references.find((reference) => !isRemote(reference))
    if (local === undefined) return void references.slice(0, 1).forEach((url) => this.remote(url))
    const path = intendedPath(local, how)
    if (path === undefined)
      this.findings.push(failure('UNSAFE_PATH', local, 'it lies outside the package, and is not read'))
    else this.missing(path)
    return path
  }

  /** Claims a metadata file, whose absence is only a warning. */
  mention(reference: string, claim: Claim, how: Reference = {}): string | undefined {
    const path = this.find(reference, how)
    if (path !== undefined) this.claim(path, claim)
    else if (isRemote(reference)) this.remote(reference)
    else {
      const message = 'the manifest refers to this metadata, which is not in the package'
      this.findings.push(warning('METADATA_MISSING', intendedPath(reference, how) ?? reference, message))
    }
    return path
  }

  missing(path: string, message = 'the manifest lists it, but it is not in the package'): void {
    if (!this.#missing.has(path)) this.findings.push(failure('FILE_MISSING', path, message))
    this.#missing.add(path)
  }

  /** Gives what has been found so far, and forgets it. */
  takeFindings(): Finding[] {
    this.#missing.clear()
    return this.findings.splice(0)
  }

  remote(url: string): void {
    this.findings.push(
      warning('REMOTE_REFERENCE', url, 'it lies outside the package, and is neither fetched nor checked'),
    )
  }

  warn(path: string | undefined, message: string): void {
    this.findings.push(warning('MANIFEST_IRREGULAR', path, message))
  }

  fail(path: string | undefined, message: string): void {
    this.findings.push(failure('MANIFEST_INVALID', path, message))
  }

  #adopt(path: string): Entry {
    const entry = this.files.get(path) as Entry
    this.own.add(entry)
    return entry
  }

  async #rootOf(path: string): Promise<string | undefined> {
    const entry = this.files.get(path) as Entry
    if (!this.#rootNames.has(entry)) this.#rootNames.set(entry, await this.#sniff(entry))
    return this.#rootNames.get(entry)
  }

  /** A file that is to be left out may yet be the manifest, but is not taken for it if it cannot be read. */
  async #sniff(entry: Entry): Promise<string | undefined> {
    try {
      return rootName(await headOf(this.tree, entry))
    } catch (error) {
      if (error instanceof ArcpipeError && error.code === 'READ_FAILED' && this.tree.isUnwanted?.(entry.path))
        return undefined
      throw error
    }
  }

  /** The paths by their keys, once they are first asked for. */
  #indexBy(keysOf: (path: string) => string[]): () => Map<string, string[]> {
    return onDemand(() => {
      const index = new Map<string, string[]>()
      for (const path of this.files.keys()) for (const key of new Set(keysOf(path))) addTo(index, key, path)
      return index
    })
  }
}

function intendedPath(reference: string, { base = '', encoded = false }: Reference): string | undefined {
  const [path = ''] = readingsOf(reference.replace(/^file:\/*/i, '').replaceAll('\\', '/'), encoded)
  return resolvePath(base, path)
}

const notManifest = (path: string, actual: string, expected: string): ArcpipeError =>
  new ArcpipeError(
    'MANIFEST_INVALID',
    path,
    `its root element is <${actual}>, not <${expected}>, so this is no such package; --plain takes it as plain files`,
  )
