import type * as MimeTypes from 'mime-types'
import type { Entry } from '../model/model.js'
import { packageOnDemand } from '../installed/packages.js'

const mimeTypes = packageOnDemand<typeof MimeTypes>('mime-types')

export const extensionFor = (mediaType: string): string | false => mimeTypes().extension(mediaType)

const MOST_SUFFIXES = 1000
const types = new Map<string, string | undefined>()

export function typeBySuffix(name: string): string | undefined {
  const suffix = name.slice(Math.max(name.lastIndexOf('.'), name.lastIndexOf('/'), 0))
  if (types.has(suffix)) return types.get(suffix)
  const type = (/^\.\w+$/.test(suffix) && mimeTypes().lookup(`x${suffix}`)) || undefined
  if (types.size < MOST_SUFFIXES) types.set(suffix, type)
  return type
}

export const guessMediaType = (name: string): string => typeBySuffix(name) ?? 'application/octet-stream'

/** What the source declared, or else what the name suggests. */
export const mediaTypeOf = ({ kind, mediaType, path }: Entry): string =>
  kind === 'link' ? 'inode/symlink' : (mediaType ?? guessMediaType(path))
