/** What a killed job leaves in a bucket: uploads that were never completed, and prefixes that are marked as partial. */
import { ArcpipeError } from '../../errors.js'
import type { Debris } from '../place.js'
import { PARTIAL_MARK, prefixOf, WRITER, type Address } from './address.js'
import { Bucket, keyIn } from './bucket.js'
import { forAll } from './keeping.js'

async function* uploadsUnder(bucket: Bucket, Prefix: string): AsyncGenerator<{ key: string; id: string }> {
  for (let from = {}; ;) {
    const asked = { Bucket: bucket.name, Prefix, EncodingType: 'url', ...from } as const
    const page = await bucket.call(Prefix, ({ s3 }) => s3.listMultipartUploads(asked))
    const uploads = (page.Uploads ?? []).map(({ Key, UploadId = '' }) => ({ key: keyIn(page, Key), id: UploadId }))
    yield* uploads
    const last = uploads.at(-1)
    if (!page.IsTruncated || !last) return
    from = { KeyMarker: last.key, UploadIdMarker: last.id }
  }
}

/** What cannot be listed shows no debris, and so none is removed. */
const unlessRefused = (error: unknown): void => {
  if (!(error instanceof ArcpipeError)) throw error
}

export async function removeIfBy(bucket: Bucket, key: string, writer: string): Promise<void> {
  if ((await bucket.head(key))?.metadata[WRITER] === writer) await bucket.delete(key)
}

/** The mark goes last, so that what is left never looks whole. */
export async function removeWork(bucket: Bucket, prefix: string, writer = ''): Promise<void> {
  const mark = prefix + PARTIAL_MARK
  await forAll(bucket, bucket.under(prefix), async ({ key }) => key === mark || removeIfBy(bucket, key, writer))
  await removeIfBy(bucket, mark, writer)
}

export async function debrisOf(folder: Address, names: readonly string[]): Promise<Debris[]> {
  const bucket = new Bucket(folder.bucket, {}, 'write')
  const prefix = prefixOf(folder)
  const wanted = new Set(names)
  const isWanted = (key: string): boolean => wanted.has(key.slice(prefix.length).split('/')[0] ?? '')
  // One job's package and companions begin alike, which spares a listing of all the others.
  const [first = ''] = names
  const narrowed = prefix + (names.every((name) => name.startsWith(first)) ? first : '')
  const found: Debris[] = []
  async function findUploads(): Promise<void> {
    for await (const { key, id } of uploadsUnder(bucket, narrowed))
      if (isWanted(key)) found.push({ remove: () => bucket.abort(key, id) })
  }
  async function findPrefixes(): Promise<void> {
    for await (const { folders } of bucket.pages(narrowed, { Delimiter: '/' }))
      await forAll(bucket, folders.filter(isWanted), async (inner) => {
        const mark = await bucket.head(inner + PARTIAL_MARK)
        // Any other mark is on a prefix that held something before, and may be all that is left of that.
        if (mark?.size === 0) found.push({ remove: () => removeWork(bucket, inner, mark.metadata[WRITER]) })
      })
  }
  await findUploads().catch(unlessRefused)
  await findPrefixes().catch(unlessRefused)
  return found
}
