import { createRequire } from 'node:module'
import { dirname } from 'node:path'

/** From dist/lib, as from dist/bin. */
const MANIFEST = '../../package.json'
const require = createRequire(import.meta.url)

export const { version: VERSION } = require(MANIFEST) as { version: string }
export const PACKAGE_ROOT = dirname(require.resolve(MANIFEST))
