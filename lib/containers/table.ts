/** Every container. Suffixes, and the search for packages, derive from this. */
import type { Container } from './container.js'
import { sevenZip } from './seven-zip/index.js'
import { tar, tarBzip2, tarGzip, tarXz, tarZstd } from './tar/index.js'
import { prefixedZip, zip } from './zip/index.js'

/** In the order in which they are tried. */
export const CONTAINERS: readonly Container[] = [tar, zip, tarGzip, tarBzip2, tarXz, tarZstd, sevenZip, prefixedZip]
