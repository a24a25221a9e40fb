import type { Finding } from '../errors.js'
import type { Entry } from '../model/model.js'
import type { GeneratedFile, Sidecar } from './format.js'

/** Added to a restored tree only to record damage that the tree's own manifest would not reveal. */
export const DAMAGE_FILE = 'arcpipe-damage.json'

/** How content goes into a folder, zip or tar: wrapped in a fresh package, or restored as it first was. */
export interface Packaging {
  /** As they are to be stored, parents first. The root, if it is to be stored, has the path ''. */
  folders: Entry[]
  /** Each content file as it is to be stored. One that is absent is left out. */
  stored: Map<Entry, Entry>
  /** The files to add once the content has passed. */
  finish: (findings: readonly Finding[]) => GeneratedFile[]
  sidecar?: Sidecar
  /** The folder that encloses it all in a zip or tar. */
  enclosure: string
  warnings: Finding[]
}
