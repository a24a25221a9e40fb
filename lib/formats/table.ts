/** Every format. Suffixes, the schema of definitions and the search for packages all derive from this. */
import { axf } from './axf/index.js'
import { bagit } from './bagit/index.js'
import type { Format, TreeFormat } from './format.js'
import { mets } from './mets/index.js'
import { pax } from './pax/index.js'
import { xfdu } from './xfdu/index.js'

/** In the order in which they are tried. */
export const FORMATS: readonly Format[] = [axf, bagit, xfdu, pax, mets]

export const TREE_FORMATS = FORMATS.filter((format): format is TreeFormat => format.tree !== undefined)

/** Undefined for `plain`, which is content with no format. */
export const formatNamed = (name: string): Format | undefined => FORMATS.find((format) => format.name === name)

/** What the repackage stage can write. */
export const REPACKAGE_FORMATS = [...TREE_FORMATS.map(({ name }) => name), 'plain']

export const marksPackage = (name: string): boolean => TREE_FORMATS.some(({ tree }) => tree.mark.test(name))
