import { createRequire } from 'node:module'
import { dirname } from 'node:path'

const require = createRequire(import.meta.url)

export const { version: VERSION } = require('#package') as { version: string }
export const PACKAGE_ROOT = dirname(require.resolve('#package'))
