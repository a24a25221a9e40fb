import { ArcpipeError } from '../../errors.js'
import type { ObjectOptions } from '../place.js'

/** Each becomes a header, or part of the name of one. */
export function checkObjectOptions({ s3Metadata = {}, storageClass }: ObjectOptions): void {
  const names = Object.keys(s3Metadata).map((name) => name.toLowerCase())
  if (new Set(names).size < names.length)
    throw new ArcpipeError('USAGE', undefined, 'two keys of S3 metadata differ only in case, which S3 does not keep')
  const odd = [...Object.keys(s3Metadata), storageClass].find((it) => it !== undefined && !/^[\w.-]+$/.test(it))
  if (odd === undefined) return
  const reason = `a storage class or a key of S3 metadata has only letters, digits, "_", "." and "-", unlike "${odd}"`
  throw new ArcpipeError('USAGE', undefined, reason)
}
