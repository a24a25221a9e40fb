/** Which files a list means. People run md5sum from anywhere, and then move what it wrote. */
import { resolvePath } from '../../manifests/hrefs.js'
import type { Listing } from '../../manifests/listing.js'
import { onDemand } from '../../installed/packages.js'
import { baseName, joinPath, parentOf } from '../../text/names.js'
import type { ChecksumList } from './list.js'
import { stemOfSidecar } from './names.js'

/** Folders that hold the records of the one around them. */
const FOR_RECORDS = /^(metadata|checksums?|hashes|fixity|md5|mhl|logs?|reports?|index|document(s|ation)?)$/i
const SAMPLED = 200

interface Reading {
  base: string
  /** How many leading segments of each name are the place where the list was made. */
  dropped: number
}

const segmentsOf = (name: string): string[] => name.split(/[/\\]/)

const isAbsolute = (name: string): boolean => /^([/\\]|[a-z]:[/\\])/i.test(name)

/** It keeps the separators as they are, since a backslash may also be part of a name. */
const without = (name: string, count: number): string =>
  count === 0 ? name : name.replace(new RegExp(`^([^/\\\\]*[/\\\\]){${count}}`), '')

function commonFolders(names: readonly string[]): string[] {
  const common = segmentsOf(names[0] ?? '').slice(0, -1)
  for (const name of names) {
    const folders = segmentsOf(name).slice(0, -1)
    while (common.some((segment, at) => segment !== folders[at])) common.pop()
  }
  return common
}

/** The reading under which most names are found. Another than the plain one must explain most of them. */
function readingOf(listing: Listing, folder: string, names: readonly string[], folderName: string): Reading {
  const sample = names.filter((_, at) => at % Math.ceil(names.length / SAMPLED) === 0)
  const hitsOf = ({ base, dropped }: Reading): number =>
    sample.filter((name) => listing.find(without(name, dropped), { base }) !== undefined).length
  let best = { base: folder, dropped: 0 }
  let most = hitsOf(best)
  if (most === sample.length) return best
  const outer = parentOf(folder)
  // Archivematica's lists are in metadata/, and are about objects/.
  const bases =
    folder !== '' && FOR_RECORDS.test(baseName(folder)) ? [folder, joinPath(outer, 'objects'), outer] : [folder]
  const common = commonFolders(names)
  for (let dropped = 0; dropped <= common.length; dropped++) {
    for (const base of bases) {
      // One name that is found without its folder may well be another file.
      const isLikely =
        dropped === 0 ||
        names.length > 1 ||
        isAbsolute(names[0] ?? '') ||
        common[dropped - 1] === (baseName(base) || folderName)
      const hits = isLikely ? hitsOf({ base, dropped }) : 0
      if (hits <= most || hits < sample.length / 2) continue
      best = { base, dropped }
      most = hits
    }
  }
  return best
}

/** Claims the files that the list at `path` names. `rootName` is the name of the folder that the listing is of. */
export function claimListed(
  listing: Listing,
  path: string,
  { items, faults }: ChecksumList,
  rootName: string,
  folder = parentOf(path),
): void {
  for (const fault of faults) listing.fail(path, fault)
  const stem = stemOfSidecar(baseName(path))
  const [only] = items.length === 1 ? items : []
  // A sidecar is for the file of its name, whatever that was called when the sidecar was made.
  const isForStem =
    only && stem !== undefined && (only.name === undefined || listing.find(only.name, { base: folder }) === undefined)
  const own = isForStem ? fileOfStem(listing, folder, stem, only.name === undefined) : undefined
  if (own !== undefined) return void listing.claim(own, only)

  const names = items.flatMap(({ name }) => name ?? [])
  const { base, dropped } = readingOf(listing, folder, names, rootName)
  const exact = onDemand(() => new Set(names.map((name) => listing.find(without(name, dropped), { base }))))
  /** Lists from Windows and macOS may differ in that. */
  function inOtherCase(name: string): string | undefined {
    const found = listing.findInAnyCase(resolvePath(base, name.replaceAll('\\', '/')) ?? '')
    if (found === undefined || exact().has(found)) return undefined
    listing.warn(found, `${path} spells it ${name}`)
    return found
  }
  for (const item of items) {
    const name = item.name === undefined ? stem : without(item.name, dropped)
    const found = name === undefined ? undefined : (listing.find(name, { base }) ?? inOtherCase(name))
    // A list that names itself was hashed while it was being written.
    if (found === path) continue
    if (found !== undefined) listing.claim(found, item)
    else if (name === undefined) listing.fail(path, 'it has a checksum with no name')
    else listing.missing(resolvePath(base, name) ?? name, `${path} lists it, but it is not there`)
  }
}

/** `a.md5` may be for `a`, or if it is bare, for the only `a.tif`. */
function fileOfStem(listing: Listing, folder: string, stem: string, isBare: boolean): string | undefined {
  const exact = listing.find(stem, { base: folder })
  if (exact !== undefined || !isBare) return exact
  const others = listing.filesWithStem(joinPath(folder, stem)).filter((it) => stemOfSidecar(baseName(it)) === undefined)
  return others.length === 1 ? others[0] : undefined
}
