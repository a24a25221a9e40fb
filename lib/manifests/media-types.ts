import type * as MimeTypes from 'mime-types'
import type { Entry } from '../model/model.js'
import { packageOnDemand } from '../installed/packages.js'

const mimeTypes = packageOnDemand<typeof MimeTypes>('mime-types')

export const extensionFor = (mediaType: string): string | false => mimeTypes().extension(mediaType)

export const guessMediaType = (name: string): string =>
  mimeTypes().lookup(`x${/\.\w+$/.exec(name)?.[0]}`) || 'application/octet-stream'

/** What the source declared, or else what the name suggests. */
export const mediaTypeOf = ({ kind, mediaType, path }: Entry): string =>
  kind === 'link' ? 'inode/symlink' : (mediaType ?? guessMediaType(path))
