/** Every container. Suffixes, and the search for packages, derive from this. */
import type { Container } from './container.js'
import { gzippedTar, tar } from './tar/index.js'
import { zip } from './zip/index.js'

/** In the order in which they are tried. */
export const CONTAINERS: readonly Container[] = [tar, zip, gzippedTar]
