/** What is at an address, and whether it may be written. */
import { consume } from 'streaming-iterables'
import { ArcpipeError } from '../../errors.js'
import type { Entry } from '../../model/model.js'
import { formatSize } from '../../sizes.js'
import { workAhead } from '../../streams/stage.js'
import { byCodeUnit } from '../../text/names.js'
import type { ObjectOptions, Store } from '../place.js'
import { labelOf, PARTIAL_MARK, prefixOf, type Address } from './address.js'
import { Bucket } from './bucket.js'
import { isRefusal } from './faults.js'
import { checkNoMarkAbove, HADOOP_MARK, unfinished } from './prefix-tree.js'
import { find } from './reading.js'

const LONGEST_KEY = 1024

export async function look(address: Address): ReturnType<Store['look']> {
  const found = await find(new Bucket(address.bucket), address)
  if (found === 'folder') return { isFolder: true, size: 0, identity: 'folder' }
  return found && { isFolder: false, size: found.size, identity: found.etag }
}

export async function objectOptions({ bucket, key }: Address): Promise<ObjectOptions> {
  const found = await new Bucket(bucket).head(key)
  return { s3Metadata: found?.metadata, storageClass: found?.storageClass }
}

export async function list(address: Address): ReturnType<Store['list']> {
  const prefix = prefixOf(address)
  const sizes = new Map<string, number>()
  const folders = new Set<string>()
  const bucket = new Bucket(address.bucket)
  await checkNoMarkAbove(bucket, prefix)
  for await (const page of bucket.pages(prefix, { Delimiter: '/' })) {
    for (const { key, size } of page.objects) if (key !== prefix) sizes.set(key.slice(prefix.length), size)
    for (const key of page.folders) folders.add(key.slice(prefix.length, -1))
  }
  if (sizes.has(PARTIAL_MARK)) throw unfinished(labelOf(address))
  const files = [...sizes].filter(([name, size]) => size > 0 || !(folders.has(name) || HADOOP_MARK.test(name)))
  const entries = [
    ...files.map(([name]) => ({ name, isFolder: false })),
    ...Array.from(folders, (name) => ({ name, isFolder: true })),
  ]
  const odd = entries.find(
    ({ name, isFolder }) => /^\.\.?$/.test(name) || prefix + name === '' || (!isFolder && folders.has(name)),
  )
  if (odd) {
    const reason =
      'it is named by dots or nothing, or is both an object and a prefix, so nothing beside it is searched; name those sources one by one'
    throw new ArcpipeError('NAME_COLLISION', `s3://${address.bucket}/${prefix}${odd.name}/`, reason)
  }
  return entries.sort((a, b) => byCodeUnit(a.name, b.name))
}

export const alreadyExists = (label: string, what: string): ArcpipeError =>
  new ArcpipeError('DESTINATION_EXISTS', label, `it exists already; choose another name, or --force would ${what}`)

export function checkKey(bucket: Bucket, key: string): void {
  if (/(^|\/)(\/|\.\.?(\/|$))/.test(key))
    throw new ArcpipeError(
      'USAGE',
      bucket.labelOf(key),
      'a key with "//", "./" or "../" would not be found again by its path',
    )
  if (key.isWellFormed() && Buffer.byteLength(key) <= LONGEST_KEY) return
  const reason = `a key is at most ${LONGEST_KEY} bytes of UTF-8; AXF, a zip or a tar can hold this name`
  throw new ArcpipeError('UNSUPPORTED', bucket.labelOf(key), reason)
}

export async function checkVacant(address: Address, kind: 'file' | 'folder', force: boolean): Promise<void> {
  const label = labelOf(address)
  const bucket = new Bucket(address.bucket, {}, 'write')
  checkKey(bucket, address.key)
  if (address.key === '') throw new ArcpipeError('USAGE', label, 'it is a whole bucket; name a key in it')
  const found = await find(bucket, kind === 'folder' ? address : { ...address, isFolder: false }).catch(
    (error: Error) => {
      if (!isRefusal(error, 403) || kind === 'folder') throw error
      if (force) return undefined
      throw new ArcpipeError(error.code, label, `${error.reason}; keys that may only write need --force`)
    },
  )
  if (kind === 'file' && (found === 'folder' || address.isFolder))
    throw new ArcpipeError('DESTINATION_EXISTS', label, 'it is a prefix; name the object to be written')
  if (!found || force) return
  if (found !== 'folder') throw alreadyExists(label, `replace that object of ${formatSize(found.size)}`)
  const isPartial = await bucket.head(prefixOf(address) + PARTIAL_MARK)
  throw alreadyExists(label, `delete every object under it${isPartial ? ', which a job is writing or has left' : ''}`)
}

export async function checkMerge(
  address: Address,
  folders: readonly Entry[],
  files: readonly Entry[],
  force: boolean,
): Promise<void> {
  const bucket = new Bucket(address.bucket, {}, 'write')
  const prefix = prefixOf(address)
  const kinds = new Map([...folders, ...files].map(({ path, kind }) => [path, kind]))
  for await (const { key, size } of bucket.under(prefix)) {
    const path = key.slice(prefix.length)
    const conflict = (what: string): ArcpipeError =>
      new ArcpipeError('DESTINATION_EXISTS', bucket.labelOf(key), `${what}; move it away first`)
    if (path === PARTIAL_MARK && !force) throw alreadyExists(bucket.labelOf(key), 'go on over a job that has not ended')
    if (kinds.get(path) === 'file' && !force) throw alreadyExists(bucket.labelOf(key), 'replace it')
    if (kinds.get(path) === 'folder' && size > 0) throw conflict('an object stands where the package has a folder')
    for (const { index } of path.matchAll(/\//g))
      if (kinds.get(path.slice(0, index)) === 'file') throw conflict('a prefix stands where the package has a file')
  }
}

/** Does the same to many keys, as many at once as the bucket allows. */
export const forAll = <Item>(
  bucket: Bucket,
  items: AsyncIterable<Item> | Iterable<Item>,
  work: (item: Item) => Promise<unknown>,
): Promise<void> => consume(workAhead(items, bucket.connections, work))

export async function remove(address: Address): Promise<void> {
  const bucket = new Bucket(address.bucket, {}, 'write')
  const found = await find(bucket, address)
  if (found === 'folder') await forAll(bucket, bucket.under(prefixOf(address)), ({ key }) => bucket.delete(key))
  else if (found) await bucket.delete(address.key)
}
