import { createRequire } from 'node:module'
import type * as MimeTypes from 'mime-types'
import type { Entry } from '../model/model.js'

let loaded: typeof MimeTypes | undefined

/** Its table takes longer to load than a small package does to read. */
const mimeTypes = (): typeof MimeTypes => (loaded ??= createRequire(import.meta.url)('mime-types') as typeof MimeTypes)

export const guessMediaType = (name: string): string =>
  mimeTypes().lookup(`x${/\.\w+$/.exec(name)?.[0]}`) || 'application/octet-stream'

/** What the source declared, or else what the name suggests. */
export const mediaTypeOf = ({ kind, mediaType, path }: Entry): string =>
  kind === 'link' ? 'inode/symlink' : (mediaType ?? guessMediaType(path))
