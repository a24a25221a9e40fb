/** Where the files are that a METS names, as other systems write their hrefs. */
import { percentDecoded } from '../../manifests/hrefs.js'
import type { Listing, Reference } from '../../manifests/listing.js'
import { isWithin, joinPath } from '../../text/names.js'
import type { MetsFile } from './collector.js'

const isAbsolute = (href: string): boolean => /^(file:)?([/\\]|[a-z]:[/\\])/i.test(href)

/** The paths of those that are not where their hrefs say. */
export function relocated(
  listing: Listing,
  files: readonly MetsFile[],
  how: Required<Reference>,
): Map<MetsFile, string> {
  const found = new Map<MetsFile, string>()
  const taken = new Set<string>()
  const absolute: MetsFile[] = []
  for (const file of files) {
    const direct = file.hrefs.flatMap((href) => listing.find(href, how) ?? [])
    const [other] = direct.length > 0 ? [] : file.hrefs.flatMap((href) => elsewhere(listing, href, how) ?? [])
    if (other !== undefined) found.set(file, other)
    else if (direct.length === 0 && file.hrefs.some(isAbsolute)) absolute.push(file)
    for (const path of direct) taken.add(path)
  }
  const free =
    absolute.length > 0 ? [...listing.files.keys()].filter((path) => isWithin(path, how.base) && !taken.has(path)) : []
  for (const [file, path] of byTails(absolute, free)) found.set(file, path)
  return found
}

export function elsewhere(listing: Listing, href: string, { base, encoded }: Required<Reference>): string | undefined {
  // Some E-ARK representations count from the root of the whole package.
  const fromRoot = base === '' ? undefined : listing.find(href, { encoded })
  if (fromRoot !== undefined && isWithin(fromRoot, base)) return fromRoot
  const streams = joinPath(base, 'streams')
  // Rosetta keeps its files there.
  return listing.folders.has(streams) ? listing.find(href, { base: streams, encoded }) : undefined
}

const DEEPEST_TAIL = 32

/** Longest first. */
const tailsOf = (segments: readonly string[]): string[] => segments.map((_, at) => segments.slice(at).join('/'))

/** The one item with the highest score, if there is just one. */
function best<Item extends { score: number }>(items: readonly Item[]): Item | undefined {
  const [first, second] = items.toSorted((a, b) => b.score - a.score)
  return first?.score === second?.score ? undefined : first
}

/** Goobi and Kitodo give the paths of their own server. No file stands for two of them, since one would then be missing unseen. */
function* byTails(files: readonly MetsFile[], paths: readonly string[]): Generator<[MetsFile, string]> {
  // Null for a tail that several paths have.
  const byTail = new Map<string, string | null>()
  for (const path of paths)
    for (const tail of tailsOf(path.normalize('NFC').split('/').slice(-DEEPEST_TAIL)))
      byTail.set(tail, byTail.has(tail) ? null : path)
  const suitors = new Map<string, Map<string, { score: number; files: MetsFile[] }>>()
  for (const file of files) {
    const href = file.hrefs.find(isAbsolute) ?? ''
    const candidates = [...new Set([href, percentDecoded(href)])].flatMap((text) => {
      const tails = tailsOf(text.normalize('NFC').split(/[/\\]/).slice(-DEEPEST_TAIL))
      const at = tails.findIndex((tail) => byTail.has(tail))
      return at < 0 ? [] : [{ path: byTail.get(tails[at] as string), score: tails.length - at }]
    })
    // Of a path that both spellings find, the better match counts.
    const match = best([...new Map(candidates.sort((a, b) => a.score - b.score).map((it) => [it.path, it])).values()])
    if (!match?.path) continue
    const byHref = suitors.get(match.path) ?? new Map<string, { score: number; files: MetsFile[] }>()
    if (!byHref.get(href)?.files.push(file)) byHref.set(href, { score: match.score, files: [file] })
    suitors.set(match.path, byHref)
  }
  for (const [path, byHref] of suitors) for (const file of best([...byHref.values()])?.files ?? []) yield [file, path]
}
