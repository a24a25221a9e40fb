import { lookup } from 'mime-types'
import type { Entry } from '../model.js'

export const guessMediaType = (name: string): string =>
  lookup(`x${/\.\w+$/.exec(name)?.[0]}`) || 'application/octet-stream'

/** What the source declared, or else what the name suggests. */
export const mediaTypeOf = ({ kind, mediaType, path }: Entry): string =>
  kind === 'link' ? 'inode/symlink' : (mediaType ?? guessMediaType(path))
