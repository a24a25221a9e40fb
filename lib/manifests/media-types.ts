import type * as MimeTypes from 'mime-types'
import type { Entry } from '../model/model.js'
import { packageOnDemand } from '../installed/packages.js'

const mimeTypes = packageOnDemand<typeof MimeTypes>('mime-types')

export const extensionFor = (mediaType: string): string | false => mimeTypes().extension(mediaType)

const types = packageOnDemand<Map<string, string>>('types-by-suffix')

export function typeBySuffix(name: string): string | undefined {
  const suffix = name.slice(Math.max(name.lastIndexOf('.'), name.lastIndexOf('/'), 0))
  return /^\.\w+$/.test(suffix) ? types().get(suffix.slice(1).toLowerCase()) : undefined
}

export const guessMediaType = (name: string): string => typeBySuffix(name) ?? 'application/octet-stream'

/** What the source declared, or else what the name suggests. */
export const mediaTypeOf = ({ kind, mediaType, path }: Entry): string =>
  kind === 'link' ? 'inode/symlink' : (mediaType ?? guessMediaType(path))
