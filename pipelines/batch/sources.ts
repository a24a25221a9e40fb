/** The packages of a batch: named, listed in a file, or searched for in a folder. */
import { readdir, readFile, stat } from 'node:fs/promises'
import { join, relative, resolve } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { ArcpipeError, failure, ioError, warning, type Finding } from '../../lib/errors.js'
import { holdingOfFile } from '../../lib/formats/axf/holding.js'
import { fileOnDemand, notOpened } from '../../lib/places/disk/file-source.js'
import { PARTIAL_PREFIX } from '../../lib/places/disk/staging.js'
import { readText } from '../../lib/text/encodings.js'
import { readFolderOpex } from './opex-folders.js'

export interface BatchSource {
  place: string
  /** For one that was searched for: the folder that was searched, and the way from there to the folder that it is in. */
  found?: { root: string; folder: string }
}

export interface Gathered {
  sources: BatchSource[]
  findings: Finding[]
}

const PACKAGE_FILE = /\.(axf|zip|tar|tar\.gz|tgz|xfdu\.xml)$/i
const MARKS_PACKAGE =
  /^(bagit\.txt|manifest\.safe|xfdumanifest\.xml|mets(\.[0-9a-f-]{36})?\.xml|.*\.xip|Representation_(Preservation|Access)(_\d+)?)$/i
const COMPANION = /\.(opex|parity|axf[mi])$|^\.DS_Store$|^\._|^Thumbs\.db$/i

/** Adds the packages under a folder, and returns the files that are part of none. */
async function search(root: string, folder: string, gathered: Gathered, out: string | undefined): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true }).catch(
    (error) => void gathered.findings.push(ioError('read', folder, error).toFinding()),
  )
  const names = new Set(entries?.map(({ name }) => name))
  const found = { root, folder: relative(root, folder) }
  if ([...names].some((name) => MARKS_PACKAGE.test(name))) {
    gathered.sources.push({
      place: folder,
      found: { root, folder: relative(root, join(folder, folder === root ? '.' : '..')) },
    })
    return []
  }
  await checkOpexManifest(folder, names, gathered)
  const isLaterFragment = async (name: string): Promise<boolean> =>
    /\.(?!1\.)\d+\.axf$/i.test(name) &&
    names.has(name.replace(/\d+(?=\.axf$)/i, '1')) &&
    (await fileOnDemand(join(folder, name), {})
      .then(holdingOfFile)
      .then(
        ({ fragment }) => fragment > 1,
        () => false,
      ))
  const loose: string[] = []
  for (const entry of entries?.sort((a, b) => (a.name < b.name ? -1 : 1)) ?? []) {
    const place = join(folder, entry.name)
    if (
      entry.name.startsWith(PARTIAL_PREFIX) ||
      COMPANION.test(entry.name) ||
      (await isLaterFragment(entry.name)) ||
      resolve(place) === out
    )
      continue
    if (entry.isDirectory()) loose.push(...(await search(root, place, gathered, out)))
    else if (PACKAGE_FILE.test(entry.name) || names.has(`${entry.name}.opex`)) gathered.sources.push({ place, found })
    else loose.push(place)
  }
  return loose
}

/** An OPEX folder lists what it must hold, so that a transfer that lost something shows it. */
async function checkOpexManifest(folder: string, names: ReadonlySet<string>, { findings }: Gathered): Promise<void> {
  try {
    const opex = await readFolderOpex(folder)
    findings.push(...(opex?.findings ?? []))
    const manifest = opex?.root.child('Transfer', 'Manifest')
    const present = new Set([...names].map((name) => name.normalize('NFC')))
    for (const { text: name } of [
      ...(manifest?.all('Files', 'File') ?? []),
      ...(manifest?.all('Folders', 'Folder') ?? []),
    ]) {
      if (!present.has(name.normalize('NFC')))
        findings.push(
          failure('FILE_MISSING', join(folder, name), "its folder's OPEX manifest lists it, but it is not there"),
        )
    }
  } catch (error) {
    if (!(error instanceof ArcpipeError)) throw error
    findings.push(error.toFinding())
  }
}

async function listed(path: string, { findings }: Gathered): Promise<string[]> {
  const bytes =
    path === '-'
      ? await buffer(process.stdin)
      : await readFile(path).catch((error) => Promise.reject(notOpened(path, error)))
  const { text, findings: guesses } = readText(path, bytes)
  findings.push(...guesses)
  const lines = text.split(/\r\n?|\n|\0/)
  // Windows' "Copy as path" puts quotes around each.
  return lines
    .map((line) => line.trim().replace(/^"(.*)"$/, '$1'))
    .filter((line) => line !== '' && !line.startsWith('#'))
}

/** A named folder is searched too, if it is no package and holds nothing but packages. */
export async function gatherSources(
  named: readonly string[],
  { list = [], find = [], out }: { list?: string[]; find?: string[]; out?: string },
): Promise<Gathered> {
  const gathered: Gathered = { sources: [], findings: [] }
  const output = out === undefined ? undefined : resolve(out)
  for (const place of named) {
    const inside: Gathered = { sources: [], findings: [] }
    const isFolder = await stat(place).then(
      (stats) => stats.isDirectory(),
      () => false,
    )
    const isCollection =
      isFolder && (await search(place, place, inside, output)).length === 0 && inside.sources.length > 0
    gathered.sources = gathered.sources.concat(isCollection ? inside.sources : { place })
    if (isCollection) gathered.findings.push(...inside.findings)
  }
  for (const path of list) for (const place of await listed(path, gathered)) gathered.sources.push({ place })
  for (const folder of find) {
    await stat(folder).catch((error) => Promise.reject(notOpened(folder, error)))
    for (const path of await search(folder, folder, gathered, output))
      gathered.findings.push(warning('ENTRY_SKIPPED', path, 'it is part of no package, and is left out'))
  }
  return gathered
}
