/** Opens an address as whatever it turns out to be. */
import { createHash } from 'node:crypto'
import { ArcpipeError, warning } from '../../errors.js'
import { enforce } from '../../limits.js'
import { gather } from '../../streams/bytes.js'
import type { Context } from '../../streams/stage.js'
import type { Opened } from '../place.js'
import { labelOf, prefixOf, type Address } from './address.js'
import { Bucket, isSameTag, type Listed } from './bucket.js'
import { isRefusal } from './faults.js'
import { listPrefix } from './prefix-tree.js'
import { changed, objectSource } from './ranges.js'

/** An object goes before a prefix of the same name, unless it is empty, and so only marks that. */
export async function find(bucket: Bucket, address: Address): Promise<Listed | 'folder' | undefined> {
  const object = address.isFolder ? undefined : await bucket.head(address.key)
  if (object?.size) return object
  return (await bucket.holdsAny(prefixOf(address))) || address.key === '' ? 'folder' : object
}

export async function open(address: Address, context: Context): Promise<Opened> {
  const bucket = new Bucket(address.bucket, context)
  const found = await find(bucket, address)
  if (!found) throw new ArcpipeError('SOURCE_NOT_FOUND', labelOf(address), 'there is no such object or prefix')
  if (found === 'folder') return { kind: 'folder', list: (skips) => listPrefix(bucket, prefixOf(address), skips) }
  return {
    kind: 'file',
    source: objectSource(bucket, found),
    attributes: { modified: found.modified },
    async checkUnchanged() {
      if (!isSameTag((await bucket.head(found.key))?.etag, found.etag)) throw changed(labelOf(address))
    },
  }
}

export async function loadIfThere(address: Address, context: Context): Promise<Buffer | undefined> {
  const bucket = new Bucket(address.bucket, context)
  const object = await bucket.head(address.key).catch((error: Error) => {
    // Keys that may not list a bucket get this for what is not there, too.
    if (!isRefusal(error, 403) || !context.report) throw error
    const message = 'the keys may not look at it; if there is such an object, nothing is checked by it'
    context.report(warning('METADATA_MISSING', labelOf(address), message))
  })
  if (!object) return undefined
  enforce('structureSize', object.size, labelOf(address), 'its size')
  return gather(objectSource(bucket, object).read(0, object.size))
}

export async function stampOf(address: Address): Promise<string | undefined> {
  const bucket = new Bucket(address.bucket)
  try {
    const found = await find(bucket, address)
    if (found !== 'folder') return found ? `${found.size} ${found.etag}` : ''
    const digest = createHash('sha256')
    const prefix = prefixOf(address)
    for await (const { key, size, etag } of bucket.under(prefix))
      digest.update(JSON.stringify([key.slice(prefix.length), size, etag]))
    return `tree ${digest.digest('hex').slice(0, 32)}`
  } catch (error) {
    if (error instanceof ArcpipeError) return undefined
    throw error
  }
}
