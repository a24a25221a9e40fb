/** Media Hash Lists: version 1, and the ASC's version 2 with its generations. */
import { byteSwapped, parseDigest } from '../../checksums/algorithms.js'
import type { Digest } from '../../model/model.js'
import { globMatcher } from '../../text/globs.js'
import { declaredSize, type Element } from '../../xml/element.js'
import type { ChecksumList, Listed } from './list.js'

function digestOf({ name, text }: Element): Digest | undefined {
  if (text === '') return undefined
  if (name === 'xxhash64') {
    const { algorithm, value } = parseDigest('XXH64', text)
    return { algorithm, value: /^[0-9a-f]{16}$/.test(value) ? byteSwapped(value) : value }
  }
  // The first xxHash is written as a decimal number.
  if (name === 'xxhash') return parseDigest('XXH32', /^\d+$/.test(text) ? Number(text).toString(16) : text)
  return /^(md5|sha\d+|c4|xxh)/.test(name) ? parseDigest(name, text) : undefined
}

const digestsIn = (elements: readonly Element[]): Digest[] => elements.flatMap((element) => digestOf(element) ?? [])

export const isAscMhl = (root: Element): boolean =>
  root.child('hashes') !== undefined || root.child('processinfo') !== undefined

export function mhlOf(root: Element): ChecksumList {
  const hashes = root.children('hash')
  const items = hashes.flatMap((hash): Listed[] => {
    const name = hash.child('file')?.rawText
    return name ? [{ name, size: declaredSize(hash.value('size')), digests: digestsIn(hash.children()) }] : []
  })
  const faults = items.length < hashes.length ? ['a hash in it names no file'] : []
  return { items, faults: hashes.length === 0 ? ['it lists nothing'] : faults }
}

/** `ascmhl_chain.xml` has a digest of each generation. */
export const chainOf = (root: Element): ChecksumList => ({
  items: root.children('hashlist').map((it) => ({ name: it.value('path'), digests: digestsIn(it.children()) })),
  faults: [],
})

/** As in .gitignore, the last pattern that matches decides. */
function ignoring(patterns: readonly string[]): (path: string) => boolean {
  const rules = patterns.map((it) => ({ ignores: !it.startsWith('!'), matches: globMatcher([it.replace(/^!/, '')]) }))
  return (path) => rules.findLast(({ matches }) => matches(path))?.ignores ?? false
}

/**
 * What the generations of one history, oldest first, say of each file. A hash that failed records damage, and never
 * replaces the first.
 */
export function historyOf(generations: readonly Element[]): ChecksumList & { isIgnored: (path: string) => boolean } {
  const files = new Map<string, Required<Pick<Listed, 'name' | 'digests'>> & Listed>()
  const faults: string[] = []
  for (const root of generations) {
    for (const hash of [...root.all('hashes', 'hash'), ...root.all('references', 'hashlistreference')]) {
      const name = hash.child('path')?.rawText
      if (!name) faults.push('a hash in it names no file')
      if (!name) continue
      const previous = hash.value('previousPath') ?? name
      const { digests = [], size } = files.get(previous) ?? files.get(name) ?? {}
      const hasFailed = hash.children().some((it) => it.attribute('action') === 'failed')
      const fresh = hasFailed
        ? []
        : digestsIn(hash.children()).filter(({ algorithm }) => !digests.some((it) => it.algorithm === algorithm))
      if (hasFailed && digests.length === 0)
        faults.push(`it records that ${name} failed, and its first hash is not at hand`)
      files.delete(previous)
      files.set(name, {
        name,
        digests: [...digests, ...fresh],
        size: size ?? (hasFailed ? undefined : declaredSize(hash.child('path')?.attribute('size'))),
      })
    }
  }
  const isIgnored = ignoring(
    generations
      .at(-1)
      ?.all('processinfo', 'ignore', 'pattern')
      .map(({ text }) => text)
      .filter(Boolean) ?? [],
  )
  // The generations of a nested history are ignored as files, and still referred to.
  const items = [...files.values()].filter(({ name }) => !isIgnored(name) || /(^|\/)ascmhl\/[^/]*\.mhl$/.test(name))
  return { items, faults, isIgnored }
}
