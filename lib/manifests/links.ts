/** Where the symbolic links of a package lead, within it. */
import { createMultiHasher, matches } from '../checksums/compare.js'
import type { Digest, Entry } from '../model/model.js'
import { bodiesOf, type Tree } from '../streams/tree.js'
import { nameFromBytes, parentOf } from '../text/names.js'
import { resolvePath } from './hrefs.js'

type ByPath<Value> = ReadonlyMap<string, Value>

const MOST_HOPS = 40

export async function linkTargets(tree: Tree, files: ByPath<Entry>): Promise<ByPath<Buffer>> {
  const targets = new Map<string, Buffer>()
  const paths = new Map([...files].filter(([, { kind }]) => kind === 'link').map(([path, link]) => [link, path]))
  for await (const [link, body] of bodiesOf(tree, [...paths.keys()])) targets.set(paths.get(link) as string, body)
  return targets
}

/** Undefined if the link leads out of the package, to a folder, to nothing, or in a circle. */
export function fileBehind(link: string, targets: ByPath<Buffer>, files: ByPath<Entry>): Entry | undefined {
  let path: string | undefined = link
  for (let hops = 0; path !== undefined && targets.has(path) && hops < MOST_HOPS; hops++)
    path = resolvePath(parentOf(path), nameFromBytes(targets.get(path) as Buffer))
  const entry = files.get(path ?? '')
  return entry?.kind === 'file' ? entry : undefined
}

/** A few tools take a link's own text for its content. */
export async function isOfItsText(
  { digests = [], size }: { digests?: Digest[]; size?: number },
  text: Buffer,
): Promise<boolean> {
  const hasher = await createMultiHasher(digests.map(({ algorithm }) => algorithm))
  hasher.update(text)
  const computed = hasher.finish()
  return digests.length > 0
    ? digests.some((digest) => matches(digest, computed))
    : (size ?? text.length) === text.length
}
