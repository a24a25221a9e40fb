/** A prefix as a tree. Keys are not paths, so some cannot be files, and some only stand for folders. */
import { ArcpipeError, failure, warning, type Finding } from '../../errors.js'
import { enforce } from '../../limits.js'
import { takeInventory } from '../../model/inventory.js'
import { folderEntry, type Entry, type EntryStream } from '../../model/model.js'
import { piecesOf, type Tree } from '../../streams/tree.js'
import { baseName, parentOf, safePath } from '../../text/names.js'
import { PARTIAL_MARK } from './address.js'
import type { Bucket, Listed } from './bucket.js'
import { unlessForbidden } from './faults.js'
import { changed, fetched, objectSource, rangesOf, type Range } from './ranges.js'

/** Hadoop's way to mark a folder. Others end a key in a slash, or leave an empty object of the folder's name. */
export const HADOOP_MARK = /_\$folder\$$/

export const unfinished = (label: string): ArcpipeError =>
  new ArcpipeError(
    'TRUNCATED',
    label,
    `it holds ${PARTIAL_MARK}: a job is still writing it, or was killed while it did`,
  )

/** A job that writes a prefix marks only its top. Keys that may not look further up cannot know. */
export async function checkNoMarkAbove(bucket: Bucket, prefix: string): Promise<void> {
  const ends = Array.from(prefix.slice(0, -1).matchAll(/\//g), ({ index }) => index + 1)
  const outer = (prefix === '' ? [] : [0, ...ends]).map((end) => prefix.slice(0, end))
  const marks = await Promise.all(outer.map((it) => bucket.head(it + PARTIAL_MARK).catch(unlessForbidden)))
  const marked = outer.find((_, at) => marks[at])
  if (marked !== undefined) throw unfinished(bucket.labelOf(marked))
}

export async function listPrefix(bucket: Bucket, prefix: string, skips?: (path: string) => boolean): Promise<Tree> {
  const label = bucket.labelOf(prefix)
  const objects = new Map<Entry, Listed>()
  const folders = new Set([''])
  const skipped = new Set<string>()
  const findings: Finding[] = []
  const tags = new Map<string, string>()

  /** Says whether what lies in it is wanted. */
  function enter(path: string): boolean {
    if (folders.has(path)) return !skipped.has(path)
    if (!enter(parentOf(path))) return false
    folders.add(path)
    return !(skips?.(path) && skipped.add(path))
  }
  function add(object: Listed): void {
    const given = object.key.slice(prefix.length)
    const isMark = given === '' || given.endsWith('/') || (object.size === 0 && HADOOP_MARK.test(given))
    if (given.split('/').includes('..'))
      return void findings.push(failure('UNSAFE_PATH', given, 'its key would reach outside the package'))
    const path = safePath((isMark ? given.replace(HADOOP_MARK, '') : given).replace(/^\/+/, ''))
    if (!enter(isMark ? path : parentOf(path))) return
    if (baseName(path) === PARTIAL_MARK) throw unfinished(label + parentOf(path))
    if (object.size > 0 && (isMark || path === ''))
      findings.push(
        failure('READ_FAILED', given || label, 'it holds data, but its key names a folder; copy it to another key'),
      )
    if (isMark || path === '') return
    if (path !== given) findings.push(warning('NAME_RISKY', path, `its key has "${given}", which no path can`))
    objects.set({ path, kind: 'file', size: object.size, modified: object.modified }, object)
  }

  await checkNoMarkAbove(bucket, prefix)
  for await (const page of bucket.pages(prefix)) {
    enforce('entries', tags.size + page.objects.length, label, 'the number of its entries')
    for (const object of page.objects) {
      tags.set(object.key, object.etag)
      add(object)
    }
    bucket.context.onListed?.(tags.size)
  }
  const files = [...objects.keys()].filter(({ path, size }) => size > 0 || !folders.has(path))
  const objectOf = (file: Entry): Listed => objects.get(file) as Listed
  return {
    ...takeInventory([...Array.from(folders, folderEntry), ...files]),
    findings,
    skipped: [...skipped],
    hasNoOrder: true,
    read: (wanted) => readObjects(bucket, wanted, objectOf),
    sliceOf: (file) => Promise.resolve(objectSource(bucket, objectOf(file))),
    // An object that arrived after the listing is in no package, and its owner may be about to delete it.
    async checkUnchanged() {
      const isSkipped = (path: string): boolean => path !== '' && (skipped.has(path) || isSkipped(parentOf(path)))
      for await (const { key, etag } of bucket.under(prefix))
        if (tags.get(key) !== etag && !isSkipped(key.slice(prefix.length))) throw changed(bucket.labelOf(key))
    },
  }
}

async function* readObjects(bucket: Bucket, files: readonly Entry[], objectOf: (file: Entry) => Listed): EntryStream {
  const [first] = files
  // One file alone may be wanted only for its first bytes.
  if (files.length === 1 && first?.size) {
    yield* piecesOf(first, objectSource(bucket, objectOf(first)).read())
    return
  }
  function* ranges(): Generator<Range & { entry: Entry }> {
    for (const entry of files) for (const range of rangesOf(objectOf(entry))) yield { ...range, entry }
  }
  for await (const [{ entry, start, end, object }, bytes] of fetched(bucket, ranges()))
    yield [{ entry, offset: start, bytes, last: end === object.size }]
}
